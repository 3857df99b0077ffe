package e2e_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
)

func TestQueryErrIsAboutTheQueryAlone(t *testing.T) {
	t.Parallel()
	type book struct {
		Title string
		Links struct{ Author struct{ Name string } } `json:"$links"`
	}
	const (
		noBook   = `{"message": "No book.", "code": "NOT_FOUND", "location": {"query": "dune"}}`
		noAuthor = `{"message": "No author.", "code": "NOT_FOUND", "location": {"query": "dune", "link": "author"}}`
		noTitle  = `{"message": "No title.", "code": "NOT_FOUND", "path": ["dune", "title"]}`
		fatal    = `{"message": "Halted.", "meta": {"severity": "fatal"}}`
		holes    = `{"dune": {"title": null, "$links": {"author": null}}}`
	)
	for _, c := range []struct {
		errors, data string
		says         string // empty for a nil error
		notFound     bool
	}{
		{noBook, `{"dune": null}`, "No book.", true},
		{noAuthor, holes, "", false},
		{noAuthor + "," + noTitle, holes, "", false},
		{noAuthor, `{"dune": null}`, "No author.", false},
		{noAuthor + "," + noBook, `{"dune": null}`, "No book.", true},
		{noAuthor + "," + fatal, holes, "Halted.", false},
		{noAuthor, `null`, "No author.", false},
		{noBook, `null`, "No book.", true},
		{"", `{}`, "not in the response", false},
		{"", `{"dune": {"title": []}}`, "", false},
	} {
		_, err := sage.Fetch[book](t.Context(), answering(t, 200, `{"errors": [`+c.errors+`], "data": `+c.data+`}`), read)
		require.Error(t, err, c)
		for _, own := range []error{sage.QueryErr(err), sage.QueryErr(fmt.Errorf("loading: %w", err))} {
			if c.says == "" {
				assert.NoError(t, own, c)
			} else {
				assert.ErrorContains(t, own, c.says, c)
			}
			assert.Equal(t, c.notFound, errors.Is(own, sage.ErrNotFound), c)
		}
	}
	assert.NoError(t, sage.QueryErr(nil))
	assert.NoError(t, sage.QueryErr(parse(t, `{"errors": [`+noAuthor+`], "data": `+holes+`}`).Err()))
	refusal := sage.UserErrors{{Message: "Too short."}}
	assert.Equal(t, refusal, sage.QueryErr(refusal))
	assert.ErrorIs(t, sage.QueryErr(io.EOF), io.EOF)
}

func TestActRan(t *testing.T) {
	t.Parallel()
	for body, want := range map[string]bool{
		`{"data": {"loan": {"due": "May"}}}`: true,
		`{"data": {"loan": {"due": []}}}`:    true,
		`{"data": {"loan": {"due": null}}, "errors": [{"message": "x", "path": ["loan", "due"]}]}`:                                true,
		`{"data": {"loan": {"due": null}}, "errors": [{"message": "x", "path": ["loan", "due"], "meta": {"severity": "fatal"}}]}`: true,
		`{"data": {"loan": null}, "errors": [{"message": "x", "location": {"query": "loan", "act": "open"}}]}`:                    false,
		`{"errors": [{"message": "x", "code": "validation"}]}`:                                                                    false,
		`{"data": {}}`: false,
		`<html>`:       false,
	} {
		_, err := sage.Fetch[struct{ Due string }](t.Context(), answering(t, 200, body), act)
		assert.Equal(t, want, sage.ActRan(err), body)
	}

	refuse := func(sage.Handler) sage.Handler {
		return func(context.Context, *sage.Call) (*sage.Result, error) { return nil, &sage.FieldError{} }
	}
	_, err := answering(t, 200, "", sage.WithMiddleware(refuse)).Do(t.Context(), act)
	assert.False(t, sage.ActRan(err))
	assert.False(t, sage.ActRan(io.EOF))
}

func TestFieldOr(t *testing.T) {
	t.Parallel()
	assert.Equal(t, 0, sage.PresentField(0).Or(7))
	for _, f := range []sage.Field[int]{{}, sage.NullField[int](), sage.FailedField[int](nil)} {
		assert.Equal(t, 7, f.Or(7), f.State())
	}
}

func TestFetchFillsAValue(t *testing.T) {
	t.Parallel()
	client, sent := recording(t, `{"data": {"dune": {"title": "Dune", "subtitle": null}}}`)
	book, err := sage.Fetch[sage.Value](t.Context(), client, builder.Query("dune", "Book"))
	require.NoError(t, err)
	assert.JSONEq(t, `{"dune": {"typ": "Book", "atr": "*"}}`, (*sent)[0].body)
	assert.Equal(t, `"Dune"`, book.Get("title").String())
	assert.Equal(t, []string{"null", "absent"}, []string{stateOf(book.Get("subtitle")), stateOf(book.Get("pages"))})
}

func TestFailureInADecodedValueIsNotLost(t *testing.T) {
	t.Parallel()
	res := parse(t, `{"errors": [{"message": "No.", "path": ["a", "x"]}, {"message": "No.", "path": ["b"]}, {"message": "No.", "path": ["c", "x"]}],
		"data": {"a": {"x": null}, "b": null, "c": {"x": null}}}`)
	var got struct {
		A, B sage.Value
		C    sage.Field[sage.Value]
	}
	assert.Equal(t, []string{"a.x", "b"}, failedPaths(res.Decode(&got)))
	assert.Equal(t, sage.Failed, got.C.State())
}

func TestAnEmptyListLeavesTheSelectionToTheStruct(t *testing.T) {
	t.Parallel()
	type book struct {
		Title string
		Links struct{ Author struct{ Name string } } `json:"$links"`
	}
	dune := builder.Query("dune", "Book")
	for _, req := range []sage.Request{dune.Attrs(), dune.Link("author"), sage.Document{{Name: "dune", Type: "Book", Attrs: []string{}}}} {
		client, sent := recording(t, `{"data": {"dune": {}}}`)
		_, err := sage.Fetch[book](t.Context(), client, req)
		require.NoError(t, err)
		assert.JSONEq(t, `{"dune": {"typ": "Book", "atr": ["title"], "lnk": {"author": ["name"]}}}`, (*sent)[0].body)
	}
}

func TestTheGoNameIsTheFallbackOfAGraphQLTag(t *testing.T) {
	t.Parallel()
	type repo struct {
		Count int `graphql:"done: count(states: [CLOSED])"`
	}
	for _, data := range []string{`{"count": 9, "done": 2}`, `{"done": 2, "count": 9}`, `{"Count": 2}`, `{"count": 2}`} {
		client, sent := recording(t, `{"data": {"repo": `+data+`}}`)
		got, err := sage.Fetch[repo](t.Context(), client, builder.Query("repo", "Repo"))
		require.NoError(t, err)
		assert.Equal(t, 2, got.Count, data)
		assert.JSONEq(t, `{"repo": {"typ": "Repo", "atr": ["count"]}}`, (*sent)[0].body, "Sage has no aliases")
	}
}
