package e2e_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
)

type hero struct{ Name string }

type limitError struct{ Limit int }

func (*limitError) Error() string { return "limit reached" }

func TestPayload(t *testing.T) {
	t.Parallel()
	for payload, want := range map[string]sage.UserErrors{
		`{"name":"Paul","ok":true,"errors":{}}`:                                                 nil,
		`{"name":"Paul","succeeded":true,"rowErrors":["a"]}`:                                    nil,
		`{"name":"Paul","succeeded":7,"errors":[],"hasErrors":true}`:                            nil,
		`{"name":"Paul","errors":null,"account_errors":[],"nightTerrors":["a"]}`:                nil,
		`{"name":"Paul","ok":null,"accountErrors":["a"]}`:                                       {{Message: "a", Code: sage.CodeUnknown}},
		`{"name":"Paul","succeeded":false,"messages":["a","b"]}`:                                {{Message: "a", Code: sage.CodeUnknown}, {Message: "b", Code: sage.CodeUnknown}},
		`{"name":"Paul","errors":[{"field":"x","messages":["a","b"]}]}`:                         {{Message: "a", Code: sage.CodeUnknown, Path: sage.Path{"x"}}, {Message: "b", Code: sage.CodeUnknown, Path: sage.Path{"x"}}},
		`{"name":"Paul","errors":[],"success":{"ids":[1]}}`:                                     nil,
		`{"name":"Paul","ok":false,"error":"Taken."}`:                                           {{Message: "Taken.", Code: sage.CodeUnknown}},
		`{"name":"Paul","success":true,"media_user_errors":[{"message":"a"}]}`:                  {{Message: "a", Code: sage.CodeUnknown}},
		`{"name":"Paul","errors":{"message":"a"}}`:                                              {{Message: "a", Code: sage.CodeUnknown}},
		`{"name":"Paul","errors":{"name":["a"],"age":null}}`:                                    {{Message: "a", Code: sage.CodeUnknown, Path: sage.Path{"name"}}},
		`{"name":"Paul","didSucceed":true,"inputErrors":null,"userErrors":[]}`:                  nil,
		`{"name":"Paul","didSucceed":0,"message":"No."}`:                                        {{Message: "No.", Code: sage.CodeUnknown}},
		`{"name":"Paul","didSucceed":true,"userErrors":[{"message":"a","field":["in",0]},"b"]}`: {{Message: "a", Code: sage.CodeUnknown, Path: sage.Path{"in", 0}}, {Message: "b", Code: sage.CodeUnknown}},
		`{"name":"Paul","inputErrors":[{"message":"a","code":"SHORT","path":"name"}]}`:          {{Message: "a", Code: "SHORT", Path: sage.Path{"name"}}},
	} {
		got, err := sage.Payload[hero](failing(t, `{"q":`+payload+`}`).Get("q"))
		found, _ := errors.AsType[sage.UserErrors](err)
		assert.Equal(t, want, found, payload)
		assert.Equal(t, want == nil, err == nil, payload)
		assert.Equal(t, "Paul", got.Name)
	}
}

func TestPayloadInDoubtIsNoSuccess(t *testing.T) {
	t.Parallel()
	res := failing(t, `{"null":null,"failed":null,"flag":{"didSucceed":null},"list":{"userErrors":null},"item":{"userErrors":[null]},"odd":{"didSucceed":"maybe"},"number":1}`,
		`["failed"]`, `["flag","didSucceed"]`, `["list","userErrors"]`, `["item","userErrors",0]`)
	for _, query := range []string{"null", "failed", "flag", "list", "item", "odd", "number", "absent"} {
		_, err := sage.Payload[hero](res.Get(query))
		require.Error(t, err, query)
		_, err = sage.Union[hero](res.Get(query), "Hero")
		require.Error(t, err, query)
	}
}

func TestPayloadWithoutAMarkerSaysWhatToSelect(t *testing.T) {
	t.Parallel()
	for _, payload := range []string{`{"name":"Paul"}`, `{"name":"Paul","success":null}`, `{"name":"Paul","ok":null,"errors":null,"rowErrors":null}`} {
		got, err := sage.Payload[hero](failing(t, `{"q":`+payload+`}`).Get("q"))
		require.ErrorContains(t, err, "select its didSucceed, success or ok")
		require.NotErrorAs(t, err, new(sage.UserErrors))
		assert.Equal(t, "Paul", got.Name)
	}
	res := parse(t, `{"errors":[{"message":"cut short","meta":{"severity":"dataloss"}}],"data":{"q":{"userErrors":[]}}}`)
	_, err := sage.Payload[hero](res.Get("q"))
	require.ErrorContains(t, err, "cut short", "a flag may have been left out")
}

func TestUnion(t *testing.T) {
	t.Parallel()
	union := func(value string) (hero, error) {
		return sage.Union[hero](failing(t, `{"q":`+value+`}`).Get("q"), "Hero", sage.Case[*limitError]("Limit"))
	}
	for _, key := range []string{"__typename", "@type"} {
		got, err := union(`{"` + key + `":"Hero","name":"Paul"}`)
		require.NoError(t, err)
		assert.Equal(t, hero{"Paul"}, got)
	}

	_, err := union(`{"@type":"Limit","message":"Too many.","limit":3}`)
	require.EqualError(t, err, "sage: Too many. (Limit)")
	var limit *limitError
	require.ErrorAs(t, err, &limit)
	assert.Equal(t, 3, limit.Limit)

	_, err = union(`{"@type":"Limit","message":"Too many.","limit":"lots"}`)
	require.NotErrorAs(t, err, &limit, "its Limit would be a silent zero")
	require.ErrorContains(t, err, "Too many.")

	got, err := union(`{"@type":"NotFound","message":"Gone.","name":"Paul"}`)
	require.ErrorIs(t, err, sage.ErrNotFound)
	assert.Zero(t, got)

	_, err = union(`{"name":"Paul"}`)
	require.ErrorContains(t, err, "no __typename or @type to tell its type by; select one")
	require.NotErrorAs(t, err, new(*sage.UserError), "it may be a success")

	_, err = union(`{"message":"Too many."}`)
	require.ErrorAs(t, err, new(sage.UserErrors))

	_, err = union(`{"@type":"Limit","limit":3}`)
	require.EqualError(t, err, "sage: limit reached (Limit)")
}

func TestAnErrorOnAMarkerIsNoSuccess(t *testing.T) {
	t.Parallel()
	for _, marker := range []string{"ok", "userErrors"} {
		res := parse(t, `{"data": {"p": {"ok": true, "userErrors": []}}, "errors": [{"message": "db down", "path": ["p", "`+marker+`"]}]}`)
		_, err := sage.Payload[any](res.Get("p"))
		assert.ErrorContains(t, err, "db down", marker)
	}
}
