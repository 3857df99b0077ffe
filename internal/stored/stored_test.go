package stored_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/internal/graphql"
	"github.com/sage/sage/internal/judge"
	"github.com/sage/sage/internal/reply"
	"github.com/sage/sage/internal/stored"
	"github.com/sage/sage/transport"
)

func restore(t *testing.T, text string) (*reply.Reply, *stored.Facts, error) {
	t.Helper()
	r := reply.Read(&transport.Response{Body: []byte(text)}, nil, nil)
	require.NoError(t, r.Err)
	facts, err := stored.Restore(r)
	return r, facts, err
}

func TestRestoreReadsWhatWriteWrote(t *testing.T) {
	t.Parallel()
	facts := stored.Facts{
		Asked: &reply.Asked{Queries: []string{"loan"}, Acts: []string{"loan"}},
		Acts:  judge.Acts{ByQuery: map[string]judge.Act{"loan": {Outcomes: judge.ActFailed, Errors: []int{0}}}, Default: judge.Unknown},
	}
	record := reply.Record{
		Message: "No.", Code: "LOCKED", Names: []string{"BACKEND"}, Kinds: reply.Unavailable, Harmless: true,
		Places: []reply.Place{{Query: "loan", Field: "act", Name: "open"}}, Meta: map[string]any{"code": "LOCKED"},
	}
	text, err := stored.Write([]byte(`{"loan":null}`), []reply.Record{record}, map[string]any{"cost": 3, "stackTrace": "x"}, facts)
	require.NoError(t, err)
	r, got, err := restore(t, string(text))
	require.NoError(t, err)
	assert.Equal(t, &facts, got)
	assert.Equal(t, []reply.Record{record}, r.Errors)
	assert.Equal(t, map[string]any{"cost": 3.0}, r.Meta)
}

func TestASelectionIsStoredOnlyIfItMatters(t *testing.T) {
	t.Parallel()
	write := func(operation string) string {
		text, err := stored.Write([]byte(`{}`), nil, nil, stored.Facts{Asked: &reply.Asked{Selection: graphql.Inspect(operation, "").Root}})
		require.NoError(t, err)
		return string(text)
	}
	assert.NotContains(t, write(`{ a { b } }`), "selections")

	text := write(`{ a(password: "secret") { ...F } } fragment F on T { next { ...F } }`)
	assert.NotContains(t, text, "secret")
	_, facts, err := restore(t, text)
	require.NoError(t, err)
	next := facts.Asked.Selection.Field("a").Beneath.Field("next")
	assert.Equal(t, []string{"T"}, next.Beneath.Field("next").Beneath.Field("next").OnlyOn)
}

func TestAnOrdinaryResponseHasNoFacts(t *testing.T) {
	t.Parallel()
	_, facts, err := restore(t, `{"data":{},"extensions":{"cost":1}}`)
	require.NoError(t, err)
	assert.Nil(t, facts)
}

func TestDamageIsNamed(t *testing.T) {
	t.Parallel()
	for annex, want := range map[string]string{
		`[]`:              `"@sage" is a list, not a map`,
		`{"version":"1"}`: "no version that can be read",
		`{"version":1,"acts":{"a":{"errors":[null]}}}`:             "@sage/acts/a/errors/0 is null, not a number",
		`{"version":1,"acts":{"a":{"errors":[0.5]}}}`:              "refers to an error that it does not have",
		`{"version":1,"acts":{"a":null}}`:                          "@sage/acts/a is null, not a map",
		`{"version":1,"acts":{"a":{"failed":"yes"}}}`:              "failed is a string, not a boolean",
		`{"version":1,"acts":{"a":{"failed":true},"a":{}}}`:        "@sage/acts/a stands twice",
		`{"version":1,"errors":{"first":{}}}`:                      "@sage/errors/first refers to an error",
		`{"version":1,"errors":{"0":{"kinds":["ODD"]}}}`:           "is no kind of error",
		`{"version":1,"request":{"selections":[[{"beneath":1}]]}}`: "refers to a selection",
	} {
		_, _, err := restore(t, `{"data":{},"errors":["x"],"extensions":{"@sage":`+annex+`}}`)
		assert.ErrorContains(t, err, want, annex)
	}
}
