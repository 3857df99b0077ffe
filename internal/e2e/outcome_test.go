package e2e_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/jarcoal/httpmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
)

func TestOutcomeOfAnAct(t *testing.T) {
	t.Parallel()
	const ran, plain = `"data":{"loan":{"due":"May"}}`, `"errors":[{"message":"x"}]`
	at := func(place string) string { return `"errors":[{"message":"x",` + place + `}]` }
	for _, c := range []struct {
		status  int
		members string
		want    string
		safe    bool
	}{
		{200, ran, "", false},
		{200, `"data":{"loan":null}`, "", false},
		{200, ran + "," + at(`"meta":{"severity":"warn"}`), "", false},
		{200, ran + "," + at(`"location":{"query":"other"}`), "", false},
		{200, ran + "," + at(`"path":["other"]`), "outcome_unknown", false},
		{500, ran + "," + at(`"path":["loan","due"]`), "", false},
		{200, ran + "," + at(`"path":["loan","due"],"meta":{"severity":"fatal"}`), "fatal", false},
		{200, ran + "," + at(`"path":["loan"]`), "outcome_unknown", false},
		{200, ran + "," + at(`"path":[0]`), "outcome_unknown", false},
		{200, ran + "," + at(`"locations":[{"query":"loan","field":"act","meta":null}]`), "act_failed", false},
		{200, `"data":{"loan":null},` + at(`"locations":[{"query":"loan","field":"attribute","meta":null}]`), "", false},
		{200, `"data":{"loan":null},` + at(`"location":{"query":"loan","act":"open"},"meta":{"severity":"warn"}`), "act_failed", false},
		{200, `"data":{"loan":null},"errors":{"loan":[{"message":"x"}]}`, "act_failed", false},
		{200, `"data":{},` + at(`"path":["loan"]`), "act_failed", false},
		{200, `"data":{},` + at(`"path":["loan","due"]`), "outcome_unknown", false},
		{200, `"nothing":1`, "protocol outcome_unknown", false},
		{200, plain, "outcome_unknown", false},
		{401, plain, "rejected", true},
		{429, plain, "rejected", true},
		{408, plain, "outcome_unknown", false},
		{501, plain, "outcome_unknown", false},
		{429, plain + `,"data":null`, "aborted outcome_unknown", false},
		{400, ran, "http", false},
		{502, ran, "http outcome_unknown", false},
		{302, ``, "http outcome_unknown", false},
		{307, ``, "http", true},
		{404, ``, "http", true},
		{429, ``, "http", true},
		{503, ``, "http outcome_unknown", false},
	} {
		name := fmt.Sprint(c.status, " ", c.members)
		res, err := answering(t, c.status, "{"+c.members+"}").Do(t.Context(), act)
		assert.ElementsMatch(t, strings.Fields(c.want), matching(err, outcomes), name)
		assert.Equal(t, c.safe, sage.SafeToResend(err), name)
		assert.Equal(t, strings.Contains(c.members, `"data"`) || strings.Contains(c.members, `"errors"`), res != nil, name)
		if res != nil {
			actErr := res.ActErr("loan")
			assert.Equal(t, errors.Is(err, sage.ErrOutcomeUnknown), errors.Is(actErr, sage.ErrOutcomeUnknown), name)
			assert.Equal(t, c.safe || errors.Is(err, sage.ErrActFailed), errors.Is(actErr, sage.ErrActFailed), name)
		}
	}
}

func TestDamagedReplyMayHideThatAnActRan(t *testing.T) {
	t.Parallel()
	for _, body := range []string{
		"{\"data\":{\"loan\":{\"who\":\"Ren\xe9\"}}}", `<b>Warning</b>: {"data":{"loan":{}}}`, `{"errors":[],"da`,
		`{"data":{"loan":` + strings.Repeat("[", 1000), `{"data":{"loan":{}},"data":null}`,
	} {
		_, err := answering(t, 401, body).Do(t.Context(), act)
		assert.ElementsMatch(t, []string{"http", "outcome_unknown"}, matching(err, outcomes), body)
		assert.False(t, sage.SafeToResend(err))
	}
}

func TestEachActIsJudgedOnItsOwn(t *testing.T) {
	t.Parallel()
	doc := builder.Document(read, act, builder.Query("fee", "Fee").Act("pay"), builder.Query("note", "Note").Act("add"))
	res, err := answering(t, 200, `{"errors":[{"message":"no funds","code":"FORBIDDEN","location":{"query":"fee","act":"pay"}}],"data":{"loan":{},"fee":null}}`).Do(t.Context(), doc)
	assert.ElementsMatch(t, []string{"act_failed", "outcome_unknown"}, matching(err, outcomes))
	require.NoError(t, res.ActErr("loan"))
	require.EqualError(t, res.ActErr("fee"), "sage: fee: no funds (FORBIDDEN) [act failed]")
	require.ErrorIs(t, res.ActErr("fee"), sage.ErrForbidden)
	require.EqualError(t, res.ActErr("note"), "sage: note: the response does not show that the act ran [act outcome unknown]")
	require.ErrorContains(t, res.ActErr("dune"), "no query of that name with an act")
}

func TestAnEarlierAttemptLeavesDoubt(t *testing.T) {
	t.Parallel()
	for last, want := range map[string]string{
		`{"data":{"loan":{}}}`:         "",
		`{"errors":[{"message":"x"}]}`: "outcome_unknown",
		`{"errors":[{"message":"x","location":{"query":"loan","act":"open"}}],"data":{"loan":null}}`: "outcome_unknown",
	} {
		script := httpmock.NewStringResponder(502, "").Then(httpmock.NewStringResponder(200, last))
		res, err := responding(t, script, quickRetries).Do(t.Context(), act, sage.IdempotencyKey("k"))
		assert.ElementsMatch(t, strings.Fields(want), matching(err, outcomes), last)
		assert.ElementsMatch(t, strings.Fields(want), matching(res.ActErr("loan"), outcomes), last)
		assert.False(t, sage.SafeToResend(err))
	}
}

func TestSafeToResend(t *testing.T) {
	t.Parallel()
	client := answering(t, 502, "")
	_, safe := client.Do(t.Context(), read)
	_, unsafe := client.Do(t.Context(), act)
	assert.True(t, sage.SafeToResend(fmt.Errorf("wrapped: %w", safe)))
	assert.True(t, sage.SafeToResend(errors.Join(errors.New("other"), safe)))
	assert.False(t, sage.SafeToResend(errors.Join(safe, unsafe)))
	assert.False(t, sage.SafeToResend(errors.New("other")))
	assert.False(t, sage.SafeToResend(nil))
}

func TestGraphQLRequest(t *testing.T) {
	t.Parallel()
	client, sent := recording(t, `{"data":{"a":1}}`)
	op := sage.Operation{Query: "query A { a }", Name: "A", Variables: map[string]any{"list": []int(nil), "gone": sage.Field[int]{}, "n": 0}}
	_, err := client.GraphQL(t.Context(), op)
	require.NoError(t, err)
	assert.JSONEq(t, `{"query":"query A { a }","operationName":"A","variables":{"list":null,"n":0}}`, (*sent)[0].body)

	_, err = client.GraphQL(t.Context(), sage.Operation{Query: " "})
	require.ErrorIs(t, err, sage.ErrInvalidRequest)
	_, err = client.GraphQL(t.Context(), sage.Operation{Query: "{a}", Variables: map[string]any{"f": func() {}}})
	require.ErrorContains(t, err, `variable "f"`)
	assert.Len(t, *sent, 1)
}

func TestOnlyAGraphQLMutationIsAnAct(t *testing.T) {
	t.Parallel()
	const both = "fragment F on T { a } query Read { ...F } mutation Write { ...F }"
	for op, attempts := range map[[2]string]int{
		{both, "Read"}: 3, {both, "Write"}: 1, {both, ""}: 1, {"# mutation\n{ a }", ""}: 3, {"query { a", ""}: 1,
	} {
		_, err := answering(t, 502, "", quickRetries).GraphQL(t.Context(), sage.Operation{Query: op[0], Name: op[1]})
		assert.Equal(t, attempts, callError(t, err).Attempts, op)
		assert.Equal(t, attempts == 1, errors.Is(err, sage.ErrOutcomeUnknown), op)
	}

	res, err := answering(t, 200, `{"data":{"a":1}}`).GraphQL(t.Context(), sage.Operation{Query: "mutation { a b c @skip(if: true) }"})
	require.ErrorIs(t, err, sage.ErrOutcomeUnknown)
	require.NoError(t, res.ActErr("a"))
	require.ErrorIs(t, res.ActErr("b"), sage.ErrOutcomeUnknown)
}
