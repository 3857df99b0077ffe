package e2e_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/jarcoal/httpmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/transport/sse"
)

func typed[T any](operation string, checks ...sage.RefusalCheck) sage.TypedOperation[T] {
	return sage.TypedOperation[T]{Operation: sage.Operation{Query: operation}, Checks: checks}
}

type typedHero struct {
	Name   string
	Age    sage.Field[int]
	Friend sage.Field[*typedHero]
	Punch  *struct{ Force int } `json:"on Punch,omitzero" graphql:"... on Punch"`
}

func TestTypedOperationSendsNothingIfAFieldIsNotSelected(t *testing.T) {
	t.Parallel()
	for operation, want := range map[string]string{
		`{ heroes { nam ... on Punch { force } } }`:                     `heroes.Name (did you mean "nam"?)`,
		`{ heroes { name force friend { force } } }`:                    "heroes.friend.Name",
		`{ heroes { name } }`:                                           "heroes.Force",
		`{ all: heroes { name force } }`:                                "select: Heroes",
		`{ heroes { ...H } } fragment H on H { force friend { ...H } }`: "heroes.Name",
	} {
		client, sent := recording(t, `{}`)
		_, err := typed[struct{ Heroes []typedHero }](operation).Do(t.Context(), client)
		require.ErrorIs(t, err, sage.ErrInvalidRequest, operation)
		require.ErrorContains(t, err, want)
		assert.True(t, sage.SafeToResend(err))
		assert.Empty(t, *sent)
	}
}

func TestTypedOperationLeavesNoSilentZero(t *testing.T) {
	t.Parallel()
	type data struct {
		Name    string
		Tags    []string
		Born    time.Time
		Extra   any
		Nick    *string
		Age     sage.Field[int]
		Details map[string]any
	}
	op := typed[struct{ Hero data }](`{ hero { name tags born extra nick age details } }`)
	const sound = `"name":"Paul","tags":[],"born":"2021-01-01T00:00:00Z","extra":1,"nick":null,"details":{"a":null}`
	for members, want := range map[string][]string{
		sound:                                  nil,
		sound + `,"age":null`:                  nil,
		sound + `,"tags":null`:                 {"hero.tags"},
		sound + `,"tags":[null]`:               {"hero.tags[0]"},
		sound + `,"born":null`:                 {"hero.born"},
		sound + `,"extra":null`:                {"hero.extra"},
		`"name":"Paul","extra":1,"details":{}`: {"hero.Tags", "hero.Born", "hero.Nick"},
	} {
		body := `{"data":{"hero":{` + members + `}}}`
		got, err := op.Do(t.Context(), answering(t, 200, body))
		assert.Equal(t, want, failedPaths(err), members)
		assert.Equal(t, "Paul", got.Hero.Name)
		require.NoError(t, parse(t, body).Decode(&got), "Decode stays lenient")
	}
	_, err := op.Do(t.Context(), answering(t, 200, `{"data":{}}`))
	require.ErrorIs(t, err, sage.ErrAbsent)
	assert.Len(t, failedPaths(err), 1)
}

func TestTypedOperationReadsAForwardedValue(t *testing.T) {
	t.Parallel()
	type data struct {
		Move struct {
			Typename string                 `json:"__typename"`
			Move     *struct{ Name string } `json:"on Move,omitzero" graphql:"... on Move"`
		} `json:"move"`
	}
	op := typed[data](`{ move { __typename ... on Move { __isMove: __typename name } } }`)
	got, err := op.Decode(parse(t, `{"data":{"move":{"__typename":"New","__isMove":"New","name":"Jab"}}}`))
	require.NoError(t, err)
	require.NotNil(t, got.Move.Move)
	text, err := sage.Marshal(got)
	require.NoError(t, err)
	again, err := op.Decode(parse(t, string(text)))
	require.NoError(t, err)
	assert.Equal(t, got, again)
}

func TestTypedOperationFindsRefusals(t *testing.T) {
	t.Parallel()
	type data struct {
		Create sage.Field[any]
		Rename sage.Field[*hero]
	}
	op := typed[data](`mutation($x: Boolean!) { create { __typename } rename @include(if: $x) { name ok } }`,
		sage.RefusalCheck{Key: "create", Successes: []string{"Hero", "Draft"}, Cases: []sage.ErrorCase{sage.Case[*limitError]("Limit")}},
		sage.RefusalCheck{Key: "rename"})
	do := func(body string) (data, []string, error) {
		got, err := op.Do(t.Context(), answering(t, 200, body))
		refusals, _ := errors.AsType[sage.UserErrors](err)
		var messages []string
		for _, e := range refusals {
			messages = append(messages, e.Message)
		}
		return got, messages, err
	}

	_, _, err := do(`{"data":{"create":{"__typename":"Draft"}}}`)
	require.NoError(t, err)

	got, messages, err := do(`{"data":{"create":{"__typename":"Limit","__message":"a","limit":3},"rename":{"name":"Paul","ok":false,"message":"b"}}}`)
	assert.Equal(t, []string{"a", "b"}, messages)
	limit, _ := errors.AsType[*limitError](err)
	assert.Equal(t, &limitError{3}, limit)
	assert.Equal(t, &hero{"Paul"}, got.Rename.Or(nil))

	_, messages, _ = do(`{"data":{"create":[{"__typename":"Hero"},{"__typename":"AddedLater","message":"a"}]}}`)
	assert.Equal(t, []string{"a"}, messages)

	got, messages, err = do(`{"data":{"create":null,"rename":{"name":"Paul","ok":false,"message":"b"}},"errors":[{"path":["create"]}]}`)
	require.ErrorIs(t, err, sage.ErrActFailed)
	assert.Equal(t, []string{"b"}, messages)
	assert.Equal(t, sage.Failed, got.Create.State())

	for _, body := range []string{`{"data":{"create":null}}`, `{"data":{"create":null},"errors":[{"path":["create","id"]}]}`} {
		_, messages, err = do(body)
		require.Error(t, err, "a Field does not hide that nothing says how it went")
		assert.Empty(t, messages)
		assert.False(t, sage.ActRan(err))
	}
}

func TestTypedSubscription(t *testing.T) {
	t.Parallel()
	streams := []string{
		`{"data":{"hero":{"name":"Paul"}}}`,
		`{"data":{"hero":{"name":null}}}|{"data":{"hero":{"name":"Leto"}}}`,
	}
	client := responding(t, func(*http.Request) (*http.Response, error) {
		body := "event: next\ndata: " + strings.ReplaceAll(streams[0], "|", "\n\nevent: next\ndata: ") + "\n\n"
		streams = streams[1:]
		if len(streams) == 0 {
			body += "event: complete\ndata:\n\n"
		}
		resp := httpmock.NewStringResponse(200, body)
		resp.Header.Set("Content-Type", "text/event-stream")
		return resp, nil
	}, quickRetries, sage.WithStreams(sse.Protocol{}))

	var seen []string
	for event, err := range typed[struct{ Hero hero }](`subscription { hero { name } }`).Subscribe(t.Context(), client) {
		seen = append(seen, fmt.Sprint(event.Hero.Name, "/", errors.Is(err, sage.ErrGap), failedPaths(err)))
	}
	assert.Equal(t, []string{"Paul/false []", "/true []", "/false [hero.name]", "Leto/false []"}, seen)

	seen = nil
	for _, err := range typed[struct{ Hero hero }](`subscription { hero { id } }`).Subscribe(t.Context(), client) {
		seen = append(seen, matching(err, outcomes)...)
	}
	assert.Equal(t, []string{"invalid_request"}, seen)
}

func TestAStrictPagerLeavesNoSilentZero(t *testing.T) {
	t.Parallel()
	res := parse(t, `{"data":{"heroes":[{"name":"Ada"},{"name":null},{"node":{"name":"Ada"}},null],"more":false}}`)
	for strict, want := range map[bool][]bool{false: {false, false, false, false}, true: {false, true, true, true}} {
		pager := sage.Pager[struct{ Name string }]{
			Fetch: func(context.Context, sage.Bookmark) (*sage.Result, error) { return res, nil },
			Items: sage.Path{"heroes"}, More: sage.Path{"more"}, Strict: strict,
		}
		var failed []bool
		for _, err := range pager.All(t.Context()) {
			failed = append(failed, err != nil)
		}
		assert.Equal(t, want, failed)
	}
}

type takenError struct{ Name string }

func (e *takenError) Error() string { return e.Name + " is taken" }

func TestARefusalCheckReadsPayloadsOfEveryShape(t *testing.T) {
	t.Parallel()
	payload := sage.RefusalCheck{Key: "add", Cases: []sage.ErrorCase{sage.Case[*takenError]("Taken")}}
	union := sage.RefusalCheck{Key: "add", Successes: []string{"Saved"}}
	for _, c := range []struct {
		check       sage.RefusalCheck
		value, want string
	}{
		{payload, `{"user":{"id":1},"errors":null}`, ""},
		{payload, `{"user":null,"errors":null,"__typename":"Payload"}`, "does not say how it went"},
		{payload, `{"user":{"id":1},"ok":null,"errors":null}`, "does not say how it went"},
		{payload, `{"user":{"id":1}}`, "does not say how it went"},
		{payload, `{"errors":[{"__typename":"Taken","name":"Ada"}]}`, "Ada is taken"},
		{payload, `{"ok":false,"accountErrors":[{"message":"Locked."}]}`, "Locked."},
		{union, `{"__typename":"Saved","userErrors":[]}`, ""},
		{union, `{"__typename":"Saved","userErrors":[{"message":"Too long."}]}`, "Too long."},
	} {
		_, err := typed[struct{}]("mutation { add }", c.check).Decode(parse(t, `{"data":{"add":`+c.value+`}}`))
		if c.want == "" {
			assert.NoError(t, err, c.value)
		} else {
			assert.ErrorContains(t, err, c.want, c.value)
		}
	}
}

func TestAnActThatWasRefusedAsDataDidNotRun(t *testing.T) {
	t.Parallel()
	op := typed[struct {
		Add struct{ User struct{ ID int } }
	}]("mutation { add { user { id } userErrors { message } } }")
	for userErrors, ran := range map[string]bool{`[{"message":"Taken."}]`: false, `[]`: true} {
		_, err := op.Do(t.Context(), answering(t, 200, `{"data":{"add":{"user":null,"userErrors":`+userErrors+`}}}`))
		require.Error(t, err)
		assert.Equal(t, ran, sage.ActRan(err))
	}
}
