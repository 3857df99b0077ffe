package e2e_test

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/jarcoal/httpmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
)

// scripted returns a client that gets the replies in turn, and what it has sent.
func scripted(t *testing.T, replies []string, opts ...sage.Option) (*sage.Client, *[]string) {
	t.Helper()
	var sent []string
	return responding(t, func(req *http.Request) (*http.Response, error) {
		body, err := io.ReadAll(req.Body)
		if sent = append(sent, string(body)); len(sent) > len(replies) {
			return nil, errors.New("no reply is left")
		}
		return httpmock.NewStringResponse(200, replies[len(sent)-1]), err
	}, opts...), &sent
}

func TestRefetch(t *testing.T) {
	t.Parallel()
	dune := builder.Query("dune", "Book").Attrs("title", "pages", "year").Arg("id", 1)
	shelf := builder.Query("shelf", "Books").Attrs("pages")
	const (
		askPages = `{"dune":{"typ":"Book","atr":["pages"],"arg":{"id":1}}}`
		askShelf = `{"shelf":{"typ":"Books","atr":["pages"]}}`
		noPages  = `{"data": {"dune": {"title": "Dune", "pages": null, "year": null}}, "errors": [{"message": "old", "path": ["dune", "pages"]}]}`
		oneRow   = `{"data": {"shelf": [{"pages": 1}, {"pages": null}]}, "errors": [{"message": "old", "location": {"query": "shelf", "attribute": "pages"}}]}`
	)
	for name, c := range map[string]struct {
		request        sage.Request
		first, second  string
		asks           string // empty for no request
		states, errors string
	}{
		"an attribute": {
			dune, noPages, `{"data": {"dune": {"pages": 412, "title": "unasked"}}}`, askPages,
			`dune.title="Dune" dune.pages=412 dune.year=null`, "",
		},
		"an attribute that fails again": {
			dune, noPages, `{"data": {"dune": {"pages": null}}, "errors": [{"message": "new", "path": ["dune", "pages"]}]}`, askPages,
			`dune.title="Dune" dune.pages=failed dune.year=null`, "new",
		},
		"a new error at the root spares the old nulls": {
			dune, noPages, `{"data": {"dune": {"pages": null}}, "errors": ["new"]}`, askPages,
			`dune.title="Dune" dune.pages=ambiguous dune.year=null`, "new",
		},
		"so does one that failed nothing": {
			dune, noPages, `{"data": {"dune": {"pages": 412}}, "errors": ["new"]}`, askPages,
			`dune.title="Dune" dune.pages=412 dune.year=null`, "new",
		},
		"the entity now fails": {
			dune, noPages, `{"data": {"dune": null}, "errors": [{"message": "new", "path": ["dune"]}]}`, askPages,
			`dune.title="Dune" dune.pages=failed dune.year=null`, "new",
		},
		"the entity is now null": {dune, noPages, `{"data": {"dune": null}}`, askPages, `dune.title="Dune" dune.pages=failed dune.year=null`, "old"},
		"the answer is left out": {dune, noPages, `{"data": {"dune": {}}}`, askPages, `dune.title="Dune" dune.pages=failed dune.year=null`, "old"},
		"a doubted null proves intentional": {
			dune, `{"data": {"dune": {"title": "Dune", "pages": null, "year": 1965}}, "errors": [{"message": "old", "path": ["dune", "_entities", 0]}]}`,
			`{"data": {"dune": {"pages": null}}}`, askPages, `dune.title="Dune" dune.pages=null dune.year=1965`, "",
		},
		"one link, and all attributes": {
			dune.AllAttrs().Link("author", "name").Link("sequel", "title").Link("owner", "name"),
			`{"data": {"dune": {"title": "Dune", "$links": {"author": {"name": null}, "sequel": null, "owner": null}}}, "errors": [
				{"message": "old", "location": {"query": "dune", "link": "author"}},
				{"message": "hidden", "code": "FORBIDDEN", "location": {"query": "dune", "link": "owner"}}]}`,
			`{"data": {"dune": {"$links": {"author": {"name": "Frank"}}}}}`, `{"dune":{"typ":"Book","atr":[],"lnk":{"author":["name"]},"arg":{"id":1}}}`,
			`dune.title="Dune" dune.$links.author.name="Frank" dune.$links.sequel=null dune.$links.owner=failed`, "hidden",
		},
		"a collection": {
			builder.Document(read, shelf), strings.Replace(oneRow, `"shelf": [`, `"dune": {"title": "Dune"}, "shelf": [`, 1),
			`{"data": {"shelf": [{"pages": 7}]}}`, askShelf, `dune.title="Dune" shelf[0].pages=7`, "",
		},
		"a collection that now fails keeps its rows": {
			shelf, oneRow, `{"data": {"shelf": null}, "errors": [{"message": "new", "path": ["shelf"]}]}`, askShelf,
			`shelf[0].pages=1 shelf[1].pages=failed`, "old new",
		},
		"a loss": {
			read, `{"data": {"dune": {}}, "hasNext": true}`, `{"data": {"dune": {"title": "Dune"}}}`,
			`{"dune":{"typ":"Book","atr":["title"]}}`, `dune.title="Dune"`, "",
		},
		"a loss keeps what arrived": {
			dune, `{"data": {"dune": {"title": "Dune", "year": null}}, "hasNext": true, "errors": [{"message": "hidden", "code": 403, "path": ["dune", "year"]}]}`,
			`{"data": {"dune": {"title": null, "pages": 412}}}`, askPages, `dune.title="Dune" dune.year=failed dune.pages=412`, "hidden",
		},
		"a fatal error stays while old nulls do": {
			dune, strings.Replace(noPages, `"path"`, `"meta": {"severity": "fatal"}, "path"`, 1), `{"data": {"dune": {"pages": null}}}`, askPages,
			`dune.title="Dune" dune.pages=null dune.year=null`, "old",
		},
		"an error of two parts stays one error": {
			dune, noPages[:strings.Index(noPages, `"errors"`)] + `"errors": ["old"]}`, `{"data": {"dune": {"pages": null, "year": null}}, "errors": ["new"]}`,
			strings.Replace(askPages, `"pages"`, `"pages","year"`, 1), `dune.title="Dune" dune.pages=ambiguous dune.year=ambiguous`, "new",
		},
		"a context that cannot be filled": {
			builder.Document(builder.Resource("a", "user").ReadOnly().Share("c"), builder.Resource("c", "posts").ReadOnly().After("a").Share("c")),
			`{"a": 1, "c": {"error": 1}}`, `{"a": {"error": {"message": "new"}}, "c": {"data": null}}`,
			`{"a":{"res":"user","opt":{"ctx":"c"}},"c":{"res":"posts","opt":{"ctx":"c","wait":"a"}}}`, `a=1 c=failed`, "new",
		},
		"a read beside an act": {
			builder.Document(act, shelf), `{"data": {"loan": {"due": null}, "shelf": null}, "errors": ["old"]}`, `{"data": {"shelf": [{"pages": null}]}}`, askShelf,
			`loan.due=ambiguous shelf[0].pages=null`, "old",
		},
		"no data":        {builder.Document(act, shelf), `{"data": null}`, `{"data": {"shelf": [1]}}`, askShelf, `loan=failed shelf[0]=1`, "execution aborted"},
		"nothing failed": {request: read, first: `{"data": {"dune": {"title": null}}}`, states: `dune.title=null`},
		"only an act's attribute": {
			request: act, first: `{"data": {"loan": {"due": null}}, "errors": [{"message": "old", "path": ["loan", "due"]}]}`, states: `loan.due=failed`, errors: "old",
		},
		"only lasting failures": {
			request: dune, first: `{"data": {"dune": {"title": null, "pages": null, "year": null}}, "errors": [
				{"message": "a", "code": "NOT_FOUND", "path": ["dune", "title"]}, {"message": "b", "code": 403, "path": ["dune", "pages"]},
				{"message": "c", "code": "BAD_USER_INPUT", "path": ["dune", "year"]}]}`,
			states: `dune.title=failed dune.pages=failed dune.year=failed`, errors: "a b c",
		},
		"resources": {
			builder.Document(
				builder.Resource("a", "user").ReadOnly().Share("c"), builder.Resource("b", "log").After("a"),
				builder.Resource("c", "posts").ReadOnly().After("b").Share("c"),
				builder.Resource("d", "open").Share("w"), builder.Resource("e", "peek").ReadOnly().After("d").Share("w"),
			),
			`{"a": 1, "b": {"error": {"message": "b"}}, "c": {"error": 1}, "d": 4, "e": {"error": {"message": "e"}}}`, `{"a": "unasked", "c": {"data": 3}}`,
			`{"a":{"res":"user","opt":{"ctx":"c"}},"c":{"res":"posts","opt":{"ctx":"c","wait":"a"}}}`, `a=1 b=failed c=3 d=4 e=failed`, "b e",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			client, sent := scripted(t, []string{c.first, c.second})
			old, _ := client.Do(t.Context(), c.request)
			before := describe(old, "loan", "b", "d")
			res, err := client.Refetch(t.Context(), old)
			require.NoError(t, err)
			assert.Equal(t, c.asks, strings.Join((*sent)[1:], ""))
			assert.Equal(t, c.states, strings.Join(leafStates(res), " "))
			var messages []string
			for _, e := range res.Errors {
				messages = append(messages, e.Message)
			}
			assert.Equal(t, c.errors, strings.Join(messages, " "))
			for _, query := range []string{"loan", "b", "d"} {
				assert.ElementsMatch(t, matching(old.ActErr(query), outcomes), matching(res.ActErr(query), outcomes), query)
			}
			assert.Equal(t, before, describe(old, "loan", "b", "d"))
			requireStorable(t, res, "loan", "b", "d")
		})
	}
}

// leafStates lists the values that are no list or map, as path=value.
func leafStates(res *sage.Result) (found []string) {
	walk(res.Get(), nil, func(path sage.Path, v sage.Value) {
		if text := v.String(); v.State() != sage.Present {
			found = append(found, path.String()+"="+stateOf(v))
		} else if text[0] != '{' && text[0] != '[' {
			found = append(found, path.String()+"="+text)
		}
	})
	return found
}

func TestAFailedRefetchLosesNothing(t *testing.T) {
	t.Parallel()
	const partial = `{"data": {"dune": {"title": null}}, "errors": ["old"]}`
	client, _ := scripted(t, []string{partial, partial})
	fromSage, err := client.Do(t.Context(), read)
	require.NoError(t, err)
	fromGraphQL, err := client.GraphQL(t.Context(), sage.Operation{Query: "{dune{title}}"})
	require.NoError(t, err)
	for old, want := range map[*sage.Result]error{
		fromSage: sage.ErrNetwork, fromGraphQL: sage.ErrInvalidRequest, parse(t, partial): sage.ErrInvalidRequest, nil: sage.ErrInvalidRequest,
	} {
		res, err := client.Refetch(t.Context(), old)
		assert.ErrorIs(t, err, want)
		assert.Same(t, old, res)
	}
}

func TestRefetchRepeatsTheCallersOwnRequest(t *testing.T) {
	t.Parallel()
	prefixType := func(next sage.Handler) sage.Handler {
		return func(ctx context.Context, call *sage.Call) (*sage.Result, error) {
			call.Document[0].Type = "v2." + call.Document[0].Type
			return next(ctx, call)
		}
	}
	const failed = `{"data": {"dune": null}, "errors": ["old"]}`
	client, sent := scripted(t, []string{failed, failed, `{"data": {"dune": {}}}`}, sage.WithMiddleware(prefixType))
	ids := []int{1}
	doc := sage.Document{{Name: "dune", Type: "Book", Args: map[string]any{"ids": ids, "absent": sage.Field[int]{}}}}
	res, err := client.Do(t.Context(), doc)
	ids[0], doc[0].Type = 2, "Film"
	for range 2 {
		require.NoError(t, err)
		res, err = client.Refetch(t.Context(), res)
	}
	require.NoError(t, cmp.Or(err, res.Err()))
	assert.Equal(t, slices.Repeat([]string{`{"dune":{"typ":"v2.Book","arg":{"ids":[1]}}}`}, 3), *sent)
}

func TestRefetchDoesNotMultiplyErrors(t *testing.T) {
	t.Parallel()
	const count = 200
	var doc sage.Document
	data := map[string]any{}
	for i := range count {
		doc, data[fmt.Sprint("q", i)] = append(doc, sage.Query{Name: fmt.Sprint("q", i), Type: "T"}), nil
	}
	body, err := json.Marshal(map[string]any{"data": data, "errors": slices.Repeat([]string{"down"}, count)})
	require.NoError(t, err)
	client := answering(t, 200, string(body))
	res, err := client.Do(t.Context(), doc)
	require.NoError(t, err)
	res, err = client.Refetch(t.Context(), res)
	require.NoError(t, err)
	require.Len(t, res.Errors, count)
	locations := 0
	for i, e := range res.Errors {
		locations += len(e.Locations)
		assert.Equal(t, sage.Failed, res.Get(doc[i].Name).State())
	}
	assert.Less(t, locations, 10*count)
}

// Two responses are planted at random. Whatever Refetch makes of them, each null
// that it calls intentional is so in the response that it came from.
func TestRefetchNeverHidesAFailure(t *testing.T) {
	t.Parallel()
	var doc sage.Document
	for _, name := range someKeys[:4] {
		doc = append(doc, sage.Query{Name: name, Type: "T", Attrs: someKeys[:4]})
	}
	rapid.Check(t, func(rt *rapid.T) {
		shape := "m" + rapid.StringMatching(`[ml]{1,3}v`).Draw(rt, "shape")
		var replies []string
		for range 2 {
			g := &garden{t: rt, truth: map[string]sage.State{}}
			body, err := json.Marshal(map[string]any{"data": g.grow(shape, nil), "errors": g.errors})
			require.NoError(rt, err)
			replies = append(replies, string(body))
		}
		rt.Log(replies)
		client, sent := scripted(t, replies)
		old, err := client.Do(t.Context(), doc)
		require.NoError(rt, err)
		res, err := client.Refetch(t.Context(), old)
		require.NoError(rt, err)
		if res == old {
			return
		}
		again, err := sage.ParseDocument([]byte((*sent)[1]))
		require.NoError(rt, err)
		fresh, err := answering(t, 200, replies[1]).Do(t.Context(), again)
		require.NoError(rt, err)
		walk(res.Get(), nil, func(path sage.Path, v sage.Value) {
			asked := slices.ContainsFunc(again, func(q sage.Query) bool {
				return len(path) > 0 && path[0] == q.Name && (len(path) == 1 || old.Get(q.Name).String()[0] != '{' || slices.Contains(q.Attrs, fmt.Sprint(path[1])))
			})
			sources := []sage.State{old.Get(path...).State()}
			if asked {
				sources = append(sources, fresh.Get(path...).State())
			}
			if !slices.Contains(path, "unaliased") && !slices.Contains(path, "_entities") {
				require.Contains(rt, sources, v.State(), path)
			}
		})
		requireStorable(rt, res)
	})
}

func TestRefetchOnTheMockInEveryForm(t *testing.T) {
	t.Parallel()
	request := builder.Document(
		builder.Query("dune", "Book").Attrs("title", "subtitle", "pages").Link("sequel", "title").Arg("id", 1),
		builder.Query("shelf", "Books").Attrs("subtitle", "pages"),
	)
	for _, form := range []mock.Form{mock.MapForm, mock.ListForm, mock.PHPForm, mock.KeyedForm, mock.GraphQLForm} {
		srv := mock.NewServer(t, mock.WithForm(form), mock.Collection("Books", "Book"), mock.Entity("Book").Link("sequel", "Book", mock.By("next", "id")).Records(
			mock.Record{"id": 1, "title": "Dune", "subtitle": nil, "pages": 412, "next": 2},
			mock.Record{"id": 2, "title": "Messiah", "subtitle": nil, "pages": 256, "next": nil},
		))
		client := srv.Client(sage.WithBatching(0, 0))
		whole, err := client.Do(t.Context(), request)
		require.NoError(t, err)
		srv.FailAttr("Book", "pages", errors.New("down"))
		srv.FailLink("Book", "sequel", errors.New("down"))
		partial, err := client.Do(t.Context(), request)
		require.NoError(t, err)
		require.Error(t, partial.Err())
		srv.Heal()
		mended, err := client.Refetch(t.Context(), partial)
		require.NoError(t, err)
		assert.Equal(t, describe(whole), describe(mended), form)
	}
}

func TestRefetchInALoopPilesUpNoErrors(t *testing.T) {
	t.Parallel()
	const (
		first  = `{"data": {"shelf": [{"pages": 1, "year": null}, {"pages": null}]}, "errors": [{"message": "old", "path": ["shelf", 1, "pages"]}, %s]}`
		notice = `{"message": "notice", "meta": {"severity": "warn"}}`
		rows   = `{"data": {"shelf": [{"pages": 1}, {"pages": null}]}, "errors": [{"message": "N", "path": ["shelf", 1, "pages"]}, `
	)
	for again, want := range map[string]string{
		`{"data": {"shelf": null}, "errors": [{"message": "N", "path": ["shelf"]}]}`: "old notice 9",
		`{"data": {"shelf": null}, "errors": ["N"]}`:                                 "old notice 9",
		rows + `{"message": "noteN", "meta": {"severity": "warn"}}]}`:                "notice 9 note9",
		rows + `{"message": "lostN", "path": ["other"]}]}`:                           "notice 9 lost9",
	} {
		replies := []string{fmt.Sprintf(first, notice)}
		for round := range 10 {
			replies = append(replies, strings.ReplaceAll(again, "N", fmt.Sprint(round)))
		}
		client, _ := scripted(t, append(replies, `{"data": {"shelf": [{"pages": 1}]}}`))
		res, err := client.Do(t.Context(), builder.Query("shelf", "Books").Attrs("pages"))
		for range 10 {
			require.NoError(t, err)
			res, err = client.Refetch(t.Context(), res)
		}
		var messages []string
		for _, e := range res.Errors {
			messages = append(messages, e.Message)
		}
		assert.Equal(t, want, strings.Join(messages, " "), again)

		res, err = client.Refetch(t.Context(), res)
		assert.NoError(t, cmp.Or(err, res.Err()))
		assert.Len(t, res.Errors, 1, "only the first response's notice is left")
	}
}

func TestRefetchSharesNoMetaWithTheOldResult(t *testing.T) {
	t.Parallel()
	client, _ := scripted(t, []string{
		`{"data": {"dune": null}, "errors": [{"message": "old", "path": ["dune"], "meta": {"tries": {"n": 1}}}], "meta": {"cost": [{"n": 1}]}}`, `{"data": {}}`,
	})
	old, err := client.Do(t.Context(), read)
	require.NoError(t, err)
	res, err := client.Refetch(t.Context(), old)
	require.NoError(t, err)
	clear(res.Meta["cost"].([]any)[0].(map[string]any))
	clear(res.Errors[0].Meta["tries"].(map[string]any))
	assert.Equal(t, map[string]any{"cost": []any{map[string]any{"n": 1.0}}}, old.Meta)
	assert.Equal(t, map[string]any{"tries": map[string]any{"n": 1.0}}, old.Errors[0].Meta)
}

func TestRefetchTrustsAnErrorsKindOverTheStatus(t *testing.T) {
	t.Parallel()
	for code, asksAgain := range map[string]bool{"UNAVAILABLE": true, "OTHER": false} {
		client := answering(t, 403, `{"data": null, "errors": [{"message": "x", "code": "`+code+`"}]}`, noRetries)
		old, _ := client.Do(t.Context(), read)
		_, err := client.Refetch(t.Context(), old)
		assert.Equal(t, asksAgain, err != nil, code)
	}
}
