package main_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/mock"
)

func TestDryRun(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t)
	const schema = `{"version":1,"types":[{"name":"Todo","attributes":[{"name":"title"}]}]}`
	golden(t, "dry-run", runLines(t, nil,
		"query --dry-run -t Book --act lend --arg id=1",
		"query --dry-run --graphql - --arg id=9007199254740993 --cbor < query($id: ID) { book(id: $id) { title } }",
		"query --dry-run --graphql - --arg id=1e3 < subscription($id: ID) { loans(id: $id) }",
		"query --dry-run --graphql - <  ",
		"query --dry-run -t Book --url localhost",
		"query --dry-run -t Todos -a title --schema - < "+schema,
		"query --dry-run -t Todos -a title --schema - --collection Todos=Todo < "+schema,
	))

	printed, _, exit := invocation{
		args: []string{"query", "--dry-run", "--url", srv.URL, "-t", "Book", "--act", "lend", "-H", "Cookie: secret"}, env: []string{"SAGE_TOKEN=secret"},
	}.run(t)
	require.Zero(t, exit)
	assert.NotContains(t, printed, "secret")
	require.Empty(t, srv.Requests())
	srv.Enqueue(mock.Fault{Body: `{"data":{"Book":{}}}`})
	_, _, exit = invocation{args: []string{"query", "--url", srv.URL, "-"}, stdin: printed}.run(t)
	require.Zero(t, exit)
	assert.JSONEq(t, printed, string(srv.Requests()[0].Body))
}

func TestVerboseShowsAttemptsAndWaits(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t)
	srv.Enqueue(mock.Fault{Status: 503}, mock.Fault{Body: `{"data":{"q":{"n":1}}}`})
	stdout, stderr, exit := invocation{args: []string{"query", "--verbose", "--url", srv.URL + "?key=secret", "-t", "q"}}.run(t)
	require.Zero(t, exit)
	assert.Equal(t, "q:\n  n: 1\n", stdout)
	assert.Regexp(t, `^sage: attempt failed \(host=HOST, attempt=1, status=503\)
sage: waiting to retry \(host=HOST, attempt=1, wait=\d+m?s\)
sage: attempt answered \(host=HOST, attempt=2, status=200\)
$`, strings.ReplaceAll(stderr, strings.TrimPrefix(srv.URL, "http://"), "HOST"))
}

func TestGraphQLIsKnownByItsExtension(t *testing.T) {
	t.Parallel()
	for name, content := range map[string]string{
		"a.graphql": "{ me }", "b.gql": "\ufeff{ me }", "C.GraphQL": "\xff\xfe{\x00 \x00m\x00e\x00 \x00}\x00", "d.json.GQL": "{ me }",
	} {
		file := filepath.Join(t.TempDir(), name)
		require.NoError(t, os.WriteFile(file, []byte(content), 0o600))
		stdout, stderr, _ := invocation{args: []string{"query", "--dry-run", file, "--arg", "id=1"}}.run(t)
		assert.JSONEq(t, `{"query":"{ me }","variables":{"id":1}}`, stdout, stderr)
	}
}

func TestRequestMistakes(t *testing.T) {
	t.Parallel()
	golden(t, "mistakes", runLines(t, nil,
		"query --dry-run - < { me { name } }",
		"query --dry-run me.gql -t Book",
		"query --dry-run -t Books --collection Books=Book",
		"query --dry-run - --schema -",
		`query --dry-run - < {"query": "{ me }", "variables": {}}`,
		`query --dry-run --graphql - < {"query": "{ me }"}`,
		"query --dry-run --graphql - < { loans { ... @defer { due } } }",
		"query --dry-run --graphql - --init-payload token < subscription { loans }",
		"query --dry-run --graphql - --init-payload {} --stream sse < subscription { loans }",
	))
}

func TestTheTreeSaysWhatBecameOfAnAct(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t)
	var transcript strings.Builder
	for _, body := range []string{
		`{"data":{"Order":{}}}`,
		`{"errors":[{"message":"no price","path":["Order","total"]}],"data":{"Order":{"total":null}}}`,
		`{"errors":[{"message":"shipped","location":{"query":"Order","act":"cancel"}}],"data":{"Order":{}}}`,
		`{"errors":[{"message":"something broke"}],"data":{"Order":{}}}`,
		`{"errors":[{"message":"no disk","code":"INTERNAL","path":["Order"]}],"data":{"Order":null}}`,
	} {
		srv.Enqueue(mock.Fault{Body: body})
		transcript.WriteString("# " + body + "\n" + runLines(t, []string{"SAGE_URL=" + srv.URL}, "query -t Order --act cancel"))
	}
	golden(t, "acts", transcript.String())
}

func TestAScriptLearnsWhetherAnActMayHaveRun(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		status   int
		body     string
		outcomes []string
		exit     int
	}{
		{200, `{"errors":[{"message":"too slow"}]}`, []string{"outcome_unknown"}, 1},
		{406, `{"errors":[{"message":"not acceptable"}]}`, []string{"outcome_unknown"}, 1},
		{200, `{"errors":[{"message":"quota","code":429,"path":["pay"]}]}`, []string{"outcome_unknown"}, 1},
		{522, `timed out`, []string{"http", "outcome_unknown"}, 1},
		{200, `{"data":{"pay":{"id":1}},"hasNext":true}`, []string{"outcome_unknown"}, 1},
		{200, `{"errors":[{"message":"no disk","code":"INTERNAL","path":["pay"]}],"data":{"pay":null}}`, []string{"act_failed", "outcome_unknown"}, 1},
		{200, `{"errors":[{"message":"declined","path":["pay"]}],"data":{"pay":null}}`, []string{"act_failed"}, 1},
		{400, `{"errors":[{"message":"bad"}]}`, []string{"rejected"}, 1},
		{200, `{"errors":[{"message":"no such field","locations":[{"line":1,"column":12}]}],"data":null}`, []string{"rejected"}, 1},
		{200, `{"errors":[{"message":"no id","path":["pay","id"]}],"data":{"pay":{"id":null}}}`, nil, 3},
	} {
		srv := mock.NewServer(t)
		srv.Enqueue(mock.Fault{Status: c.status, Body: c.body})
		stdout, _, exit := invocation{args: []string{"query", "--url", srv.URL, "--json", "--graphql", "-"}, stdin: "mutation { pay { id } }"}.run(t)
		var report struct{ Failure struct{ Outcomes []string } }
		require.NoError(t, json.Unmarshal([]byte(stdout), &report), c.body)
		assert.Equal(t, c.outcomes, report.Failure.Outcomes, c.body)
		assert.Equal(t, c.exit, exit, c.body)
		assert.Len(t, srv.Requests(), 1, c.body)
	}
}

func TestAVariableFollowsItsDeclaredType(t *testing.T) {
	t.Parallel()
	var declared, args, want []string
	for i, c := range [][3]string{
		{"String!", `5039e21`, `"5039e21"`}, {"String", `true`, `"true"`}, {"String", `1.10`, `"1.10"`}, {"String", ` 7`, `" 7"`},
		{"String", `{"a":1}`, `"{\"a\":1}"`}, {"String", `[WIP]`, `"[WIP]"`}, {"String", `[1]`, `"[1]"`}, {"String", `"1"`, `"1"`},
		{"String", `null`, `null`}, {"String!", `null`, `"null"`},
		{"ID!", `5039e21`, `"5039e21"`}, {"ID", `12`, `12`}, {"ID", `-0`, `"-0"`}, {"ID", `12345678901234567890123`, `"12345678901234567890123"`},
		{"[String!]!", `[1e3,"a",true]`, `["1e3","a","true"]`}, {"[[ID]]", `[[1.5,null],[]]`, `[["1.5",null],[]]`}, {"[String]", `12`, `"12"`},
		{"Float", `5039e21`, `5039e21`}, {"[Int]", `[1]`, `[1]`}, {"Boolean", `true`, `true`}, {"Filter", `{"a":1}`, `{"a":1}`}, {"State", `OPEN`, `"OPEN"`},
	} {
		name := fmt.Sprintf("v%02d", i)
		declared, args, want = append(declared, "$"+name+": "+c[0]), append(args, "--arg", name+"="+c[1]), append(want, `"`+name+`":`+c[2])
	}
	stdout, stderr, _ := invocation{
		args:  append([]string{"query", "--dry-run", "--graphql", "-", "--name", "B"}, args...),
		stdin: "query A($v00: Float) { a } query B(" + strings.Join(declared, ", ") + ") { b }",
	}.run(t)
	assert.Empty(t, stderr)
	var body struct{ Variables json.RawMessage }
	require.NoError(t, json.Unmarshal([]byte(stdout), &body))
	var got bytes.Buffer
	require.NoError(t, json.Compact(&got, body.Variables))
	assert.Equal(t, "{"+strings.Join(want, ",")+"}", got.String())
}

func TestARefusalIsMarked(t *testing.T) {
	t.Parallel()
	const (
		failing    = "query --fail-on-refusal --graphql - < "
		payload    = "mutation { rename { userErrors { field message code } } }"
		userErrors = `{"rename":{"userErrors":[{"field":["name"],"message":"is too short","code":"TOO_SHORT"}]}}`
	)
	srv := mock.NewServer(t)
	var transcript strings.Builder
	for _, c := range [][2]string{
		{"query --graphql - < " + payload, userErrors},
		{"query --json --graphql - < " + payload, userErrors},
		{failing + payload, userErrors},
		{failing + payload, `{"rename":{"userErrors":[]}}`},
		{failing + "{ job { ok } }", `{"job":{"ok":false}}`},
		{failing + "mutation { notes { add(n: 1) { ok } } }", `{"notes":{"add":[{"ok":true},{"ok":false}]}}`},
		{failing + "mutation { add { __typename } }", `{"add":{"__typename":"NotFoundError"}}`},
		{failing + "mutation { add { __typename ... on UserError { message } } }", `{"add":{"__typename":"LimitReached","message":"Too many."}}`},
		{failing + "mutation { add { ... on AError { message } ... on BProblem { message } } }", `{"add":{"message":"No."}}`},
		{failing + "mutation { add { ... on Post { message } ... on UserError { message } } }", `{"add":{"message":"Hello."}}`},
		{failing + "mutation { add { __typename ... on ErrorResult { errorCode } } }", `{"add":{"__typename":"Limit","errorCode":"FULL"}}`},
		{failing + "mutation { close { ... on Ticket { id } } }", `{"close":{}}`},
		{"query --arg frist=1 --graphql - < mutation($first: Int) { close(n: $first) }", `{"close":true}`},
		{"query --fail-on-refusal -t Book --act rename -a didSucceed", `{"Book":{"didSucceed":false}}`},
	} {
		srv.Enqueue(mock.Fault{Body: `{"data":` + c[1] + `}`})
		transcript.WriteString(runLines(t, []string{"SAGE_URL=" + srv.URL}, c[0]))
	}
	golden(t, "refusals", transcript.String())
}

func TestAnEndlessInputIsRefused(t *testing.T) {
	t.Parallel()
	cmd := invocation{args: []string{"query", "--dry-run", "-"}}.command(t)
	cmd.Stdin = rand.NewChaCha8([32]byte{})
	out, _ := cmd.CombinedOutput() // the exit code tells
	assert.Equal(t, "sage: read standard input: it is larger than the limit of 128 MiB\n", string(out))
	assert.Equal(t, 2, cmd.ProcessState.ExitCode())
}
