package e2e_test

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jarcoal/httpmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sage/sage"
)

// describe lists all that a caller can learn from a result, but for the headers,
// the status and the meta.
func describe(res *sage.Result, queries ...string) []string {
	lines := []string{fmt.Sprint("Err: ", res.Err()), fmt.Sprint("Decode: ", res.Decode(new(any)))}
	for _, e := range res.Errors {
		lines = append(lines, fmt.Sprint(e.Message, e.Code, e.Severity, e.ID, e.Path, e.Locations, e.Positions, slices.Sorted(slices.Values(matching(e, kinds)))))
	}
	for _, query := range queries {
		err := res.ActErr(query)
		lines = append(lines, fmt.Sprint("act ", query, ": ", err, slices.Sorted(slices.Values(matching(err, outcomes)))))
	}
	walk(res.Get(), nil, func(path sage.Path, v sage.Value) {
		lines = append(lines, fmt.Sprint(path, " ", stateOf(v), " ", stateOf(v.Get("other")), " ", v.Err(), " ", v.Errors()))
	})
	return lines
}

func walk(v sage.Value, path sage.Path, f func(sage.Path, sage.Value)) {
	f(path, v)
	for name, member := range v.Entries() {
		walk(member, append(slices.Clip(path), name), f)
	}
	for i, item := range v.Items() {
		walk(item, append(slices.Clip(path), i), f)
	}
}

// requireStorable checks that res comes back the same, and marshals the same again.
func requireStorable(t require.TestingT, res *sage.Result, queries ...string) {
	text, err := json.Marshal(res)
	require.NoError(t, err)
	back := parse(t, string(text))
	require.Equal(t, describe(res, queries...), describe(back, queries...), "%s", text)
	again, err := json.Marshal(back)
	require.NoError(t, err)
	require.JSONEq(t, string(text), string(again))
}

func TestEveryCaseCanBeStored(t *testing.T) {
	t.Parallel()
	stored := 0
	for _, c := range loadCases(t) {
		if res, _, _ := c.send(t, c.body(), cmp.Or(c.ContentType, "application/json"), nil); res != nil {
			stored++
			t.Run(c.Name, func(t *testing.T) {
				requireStorable(t, res, append(slices.Collect(maps.Keys(c.Want.Acts)), "dune", "loan")...)
			})
		}
	}
	assert.Greater(t, stored, 100)
}

func TestAStoredResultKeepsEveryState(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		res, _, _ := plant(t, "m"+rapid.StringMatching(`[ml]{0,4}v`).Draw(t, "shape"))
		requireStorable(t, res, someKeys...)
	})
}

func TestMarshalKeepsEveryState(t *testing.T) {
	t.Parallel()
	type row struct {
		A sage.Field[[]sage.Field[int]] `json:"a"`
		B sage.Field[[]sage.Field[int]] `json:"b"`
		C sage.Field[[]sage.Field[int]] `json:"c.d"`
		E sage.Field[[]sage.Field[int]] `json:"é"`
	}
	rapid.Check(t, func(t *rapid.T) {
		res, _, _ := plant(t, "mlmlv")
		var fields map[string]sage.Field[[]sage.Field[row]]
		require.NoError(t, res.Decode(&fields))
		for _, v := range []any{fields, res.Get(), res} {
			text, err := sage.Marshal(v)
			require.NoError(t, err)
			back := parse(t, string(text))
			walk(res.Get(), nil, func(path sage.Path, v sage.Value) {
				if _, inRow := fields[fmt.Sprint(append(path, "")[0])]; !inRow || slices.Contains(path, "unaliased") {
					return // a row has no room for a key that only an error names
				}
				require.Equal(t, stateOf(v), stateOf(back.Get(path...)), "%v in %s", path, text)
				require.Equal(t, stateOf(v.Get("b")), stateOf(back.Get(path, "b")), "%v in %s", path, text)
			})
		}
	})
}

const secretive = `{
	"errors": [{"message": "No pages.", "location": {"query": "dune", "attribute": "pages"}, "stack": "s3cret", "meta": {
		"code": "LOCKED", "id": "7f3a", "shelf": 4, "stacktrace": ["s3cret"], "causes": [{"Exception": "s3cret"}],
		"trace": [], "file": "s3cret.php"}}],
	"data": {"dune": {"title": "Dune", "pages": null}},
	"meta": {"cost": 3, "debug": "s3cret"}}`

func TestAStoredResultHasNoSecrets(t *testing.T) {
	t.Parallel()
	res, err := responding(t, httpmock.NewStringResponder(200, secretive).HeaderSet(http.Header{"Set-Cookie": {"s3cret"}})).Do(t.Context(), read)
	require.NoError(t, err)
	type cached struct{ Result *sage.Result }
	text, err := json.Marshal(cached{res})
	require.NoError(t, err)
	assert.NotContains(t, string(text), "s3cret")
	assert.Contains(t, res.Errors[0].Meta, "stacktrace", "the result itself keeps it")

	var back cached
	require.NoError(t, json.Unmarshal(text, &back))
	assert.Equal(t, map[string]any{"cost": 3.0}, back.Result.Meta)
	assert.InDelta(t, 4, back.Result.Errors[0].Meta["shelf"], 0)
	assert.Nil(t, back.Result.Header)
}

func TestAResultOfVersion1Opens(t *testing.T) {
	t.Parallel()
	text, err := os.ReadFile("../../testdata/result-v1.json")
	require.NoError(t, err)
	res := parse(t, string(text))
	for pointer, want := range map[string]string{
		"/dune/title": "present", "/dune/subtitle": "null", "/dune/pages": "failed", "/dune/year": "absent", "/dune/blurb": "failed",
		"/shelf/0/pages": "ambiguous", "/shelf/1/pages": "ambiguous", "/lost": "ambiguous", "/loan": "failed",
	} {
		assert.Equal(t, want, stateOf(res.Get(pathOf(pointer)...)), pointer)
	}
	pages := res.Get("dune", "pages").Err()
	assert.EqualError(t, pages, "sage: dune.pages: The catalogue did not answer. (SHELF_LOCKED, id 7f3a)")
	assert.ErrorIs(t, pages, sage.ErrUnavailable)
	assert.ErrorIs(t, pages, sage.Code("BACKEND"))
	assert.ElementsMatch(t, []string{"act_failed", "outcome_unknown"}, matching(res.ActErr("loan"), outcomes))
	assert.NoError(t, res.ActErr("hold"))
	assert.ErrorIs(t, res.Decode(new(struct{ Unanswered any })), sage.ErrAbsent)
	assert.Equal(t, map[string]any{"cost": 3.0}, res.Meta)
	requireStorable(t, res, "loan", "hold")
}

func TestAStoredResultOpensWholeHoweverManyItsErrors(t *testing.T) {
	t.Parallel()
	res := parse(t, `{"data": {"a": null}, "errors": [`+strings.Repeat(`"x",`, 20_000)+`"x"]}`)
	text, err := json.Marshal(res)
	require.NoError(t, err)
	assert.Len(t, parse(t, string(text)).Errors, len(res.Errors))
}

func TestMarshalKeepsErrorsThatFailedNoValue(t *testing.T) {
	t.Parallel()
	for errs, want := range map[string]string{
		`{"message": "x", "path": ["a", "items"]}`:                     `[{"message": "x", "path": ["a", "items"]}]`,
		`{"message": "x", "location": {"query": "a", "field": "atr"}}`: `[{"message": "x", "path": ["a", "items"]}]`,
		`{"message": "x", "meta": {"severity": "fatal"}}`:              `[{"message": "x", "extensions": {"severity": "fatal"}}]`,
		`{"message": "x", "meta": {"severity": "warn"}}`:               `null`,
	} {
		text, err := sage.Marshal(parse(t, `{"data": {"a": {"items": [], "n": 1}}, "errors": [`+errs+`]}`))
		require.NoError(t, err)
		var got struct{ Errors json.RawMessage }
		require.NoError(t, json.Unmarshal(text, &got))
		assert.JSONEq(t, want, cmp.Or(string(got.Errors), "null"), errs)
	}

	text, err := sage.Marshal(parse(t, `{"data": {"a": {}}, "hasNext": true}`).Get("a"))
	require.NoError(t, err)
	assert.Equal(t, "ambiguous", stateOf(parse(t, string(text)).Get("title")), "a loss above a value is its loss too")
}

func TestMarshalSeesThroughEmbedding(t *testing.T) {
	t.Parallel()
	type list struct{ sage.Field[[]sage.Field[int]] }
	type value struct{ sage.Value }
	text, err := sage.Marshal(map[string]any{
		"list": list{sage.PresentField([]sage.Field[int]{sage.FailedField[int](nil)})}, "value": value{parse(t, secretive).Get("dune")},
	})
	require.NoError(t, err)
	assert.Equal(t, []string{"list[0]=failed", `value.title="Dune"`, "value.pages=failed"}, leafStates(parse(t, string(text))))
}

func TestADamagedStoredResultIsRefused(t *testing.T) {
	t.Parallel()
	for annex, want := range map[string]string{
		`{"version": 2, "acts": []}`: "it has version 2",
		`{}`:                         "no version",
		`{"version": 1, "acts": 7}`:  "cannot be read",
		`{"version": 1, "acts": {"a": {"errors": [0]}}}`: "an error that it does not have",
		`{"version": 1, "otherActs": {"errors": [-1]}}`:  "an error that it does not have",
	} {
		_, err := sage.ParseResult([]byte(`{"data": {}, "extensions": {"@sage": ` + annex + `}}`))
		assert.ErrorIs(t, err, sage.ErrProtocol)
		assert.ErrorContains(t, err, want)
	}
	_, err := json.Marshal(&sage.Result{})
	assert.ErrorContains(t, err, "there is no result")
}

func TestAServiceCannotPassForAStoredResult(t *testing.T) {
	t.Parallel()
	_, err := answering(t, 200, `{"data": {}, "extensions": {"@sage": {"version": 1, "acts": {"loan": {}}}}}`).Do(t.Context(), act)
	assert.ErrorIs(t, err, sage.ErrOutcomeUnknown)
}

type price struct{ sage.Field[int] }

func (c price) MarshalJSON() ([]byte, error) { return fmt.Appendf(nil, `"%d¢"`, c.Or(0)), nil }

func TestMarshalFollowsEncodingJSON(t *testing.T) {
	t.Parallel()
	type Base struct{ Kind sage.Field[string] }
	type whole struct {
		Base
		Hidden  int               `json:"-"`
		Empty   []int             `json:"empty,omitempty"`
		Nil     []int             `json:"nil"`
		Quoted  int               `json:"quoted,string"`
		Field   sage.Field[int]   `json:"field,string"` //nolint:staticcheck // the option must have no effect
		List    sage.Field[[]any] `json:"list,string"`  //nolint:staticcheck // the option must have no effect
		Flag    sage.Field[*bool] `json:"flag,string"`  //nolint:staticcheck // the option must have no effect
		Zero    sage.Field[int]   `json:"zero,omitzero"`
		Null    sage.Field[int]   `json:"null,omitempty"`
		Pointer *sage.Field[int]  `json:"pointer"`
		Result  *sage.Result      `json:"result"`
		ByID    map[int]time.Time `json:"byId"`
		Own     price
		Any     []any
	}
	v := whole{
		Base: Base{sage.PresentField("é")}, Hidden: 1, Quoted: 2, Field: sage.PresentField(3), Null: sage.NullField[int](),
		List: sage.PresentField([]any{1, "a", true}), Flag: sage.PresentField(new(true)),
		ByID: map[int]time.Time{10: {}, 9: {}}, Own: price{sage.PresentField(4)},
		Any: []any{"<b>", time.Second, []byte("hi"), json.Number("1e3"), json.RawMessage(" [ ] "), parse(t, `{"data": {"a": [1, null]}}`).Get("a")},
	}
	want, err := json.Marshal(v)
	require.NoError(t, err)
	got, err := sage.Marshal(v)
	require.NoError(t, err)
	assert.Equal(t, `{"data":`+string(want)+`}`, string(got))

	type loop struct{ Next sage.Field[*loop] }
	cycle := &loop{}
	cycle.Next = sage.PresentField(cycle)
	for _, bad := range []any{make(chan int), math.NaN(), cycle} {
		_, err := sage.Marshal(bad)
		assert.Error(t, err)
	}
}

func TestMarshalWritesEachFailureWithItsPath(t *testing.T) {
	t.Parallel()
	res := parse(t, secretive)
	failed := sage.FailedField[int](errors.New("down"))
	_, gateway := answering(t, 502, "s3cret").Do(t.Context(), read)
	lossy := parse(t, `{"data": {"a": [1]}, "errors": [{"message": "Cut.", "path": ["a"], "extensions": {"severity": "dataloss", "type": "X", "category": "FORBIDDEN"}}]}`)
	const pages = `"message": "No pages.", "extensions": {"code": "LOCKED", "id": "7f3a"}`
	for want, v := range map[string]any{
		`{"data": null}`: sage.Field[int]{},
		`{"data": null, "errors": [{"message": "down"}]}`:                                                                                                          failed,
		`{"data": {"b": [null]}}`:                                                                                                                                  map[string]any{"a": sage.Value{}, "b": []sage.Field[int]{{}}},
		`{"data": {"7": [[0, null]]}, "errors": [{"message": "down", "path": ["7", 0, 1]}]}`:                                                                       map[int][][]any{7: {{0, &failed}}},
		`{"data": {"a/~b": null}, "errors": [{"message": "down", "path": ["a/~b"]}]}`:                                                                              map[string]price{"a/~b": {failed}},
		`{"data": [{"title": "Dune", "pages": null}], "errors": [{` + pages + `, "path": [0, "pages"]}]}`:                                                          []sage.Value{res.Get("dune")},
		`{"data": [null], "errors": [{"message": "not found", "path": [0], "extensions": {"code": "NOT_FOUND"}}]}`:                                                 []any{sage.FailedField[int](sage.ErrNotFound)},
		`{"data": null, "errors": [{"message": "unexpected HTTP status; HTTP 502", "extensions": {"code": "UNAVAILABLE"}}]}`:                                       sage.FailedField[int](gateway),
		`{"data": {"b": [1]}, "errors": [{"message": "Cut.", "path": ["b"], "extensions": {"code": "X", "classification": "FORBIDDEN", "severity": "dataloss"}}]}`: map[string]any{"b": lossy.Get("a")},
	} {
		got, err := sage.Marshal(v)
		require.NoError(t, err, want)
		assert.JSONEq(t, want, string(got))
	}
}
