package main_test

import (
	"debug/buildinfo"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/mock"
)

func TestHelp(t *testing.T) {
	t.Parallel()
	golden(t, "help", runLines(t, nil, "--help", "query --help", "schema --help", "gen --help", "help mock"))
}

func TestVersion(t *testing.T) {
	t.Parallel()
	info, err := buildinfo.ReadFile(binary)
	require.NoError(t, err)
	stdout, _, exit := invocation{args: []string{"--version"}}.run(t)
	assert.Zero(t, exit)
	assert.Equal(t, "sage "+info.Main.Version+" "+info.GoVersion+"\n", stdout)
}

func TestDemo(t *testing.T) {
	t.Parallel()
	golden(t, "demo", runLines(t, serveMock(t),
		"query -t Books -a title,subtitle,pages -l author=name",
		"query -t Book --arg id=2 -a subtitle -a pages --name it --json",
		"query -t Author --arg name=\"Nobody\" --cbor",
		"query -t Book --act lend -a onLoan",
		"query -t Book --act lend",
		"query -t Book -a titel --json",
		"query - < \xef\xbb\xbf{\"q\":\r\n{\"typ\":\"Author\",\"atr\":[\"name\"]}}",
		"query - < \xff\xfe"+strings.Join(strings.Split(`{"q":{"typ":"Author"}}`, ""), "\x00")+"\x00",
		"schema --collection Books=Book",
		"gen --package library --collection Books=Book",
	))
}

func TestBadUsage(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t)
	const schema = `{"version":1,"types":[{"name":"Book","attributes":[{"name":"title","deprecated":true}]}]}`
	transcript := runLines(t, []string{"SAGE_URL=" + srv.URL},
		"", "quary", "query", "query --url localhost:8080 -t Book", "query -t Book file.json", "query -t Book --timeout 0s",
		"query -t Book -H Key=secret", "query -t Book --arg id", "query -t Book -l author", "query --graphql",
		"query - < {\"q\":\n {\"type\":\"Book\"}}", "query - < {\"q\":\n {typ:1}}",
		"query -t Book -a title,titel --schema - < "+schema,
		"schema --schema - --collection Books=Bok < "+schema,
		"gen --schema - < "+schema, "gen --package my-types", "gen --package p --schema - < {}",
		"mock testdata/awkward.json --port 70000",
	) + runLines(t, nil, "query -t Book", "schema")
	golden(t, "usage", transcript)
	assert.Empty(t, srv.Requests())

	for _, args := range [][]string{{"query", "none.json", "--url", srv.URL}, {"mock", "none.json"}, {"mock", "main.go"}} {
		_, stderr, exit := invocation{args: args}.run(t)
		assert.Equal(t, 2, exit)
		assert.Contains(t, stderr, args[1])
	}
}

func TestReplies(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t)
	var transcript strings.Builder
	for _, body := range []string{
		`{"errors":[{"message":"one of them","path":["q","n"]}],"data":{"q":[{"n":null},{"n":null},{"n":[]}]}}`,
		`{"errors":[{"message":"stale","path":["q","n"],"extensions":{"severity":"warn"}},{"message":"slow","meta":{"severity":"warn"}}],"data":{"q":{"n":1}}}`,
		`{"errors":[{"message":"\u001b[2J\n","path":["q","\u009b"],"extensions":{"stacktrace":"db.go"}}],"data":{"q":{"\u009b":null,"s":"\u202e\u001b\u007f"}}}`,
		`{"data":{}}`,
		"<html>\x1b[2J",
	} {
		transcript.WriteString("# " + strings.ReplaceAll(body, "\x1b", "ESC") + "\n")
		srv.Enqueue(mock.Fault{Body: body}, mock.Fault{Body: body})
		transcript.WriteString(runLines(t, []string{"SAGE_URL=" + srv.URL}, "query -t q", "query -t q --json"))
	}
	golden(t, "replies", transcript.String())
	assert.False(t, strings.ContainsAny(transcript.String(), "\x1b\x7f\u009b\u202e"))
}

func TestWhatIsSent(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t)
	srv.Enqueue(mock.Fault{Status: 502}, mock.Fault{Body: `{"data":{"lend":true}}`})
	stdout, _, exit := invocation{
		args: []string{
			"query", "--graphql", "-", "--url", srv.URL, "-H", "Accept-Language: en, fr", "--idempotency-key", "k",
			"--name", "Lend", "--arg", "id=9007199254740993", "--arg", "zip=01234", "--arg", "q=a=b,c",
		},
		env: []string{"SAGE_TOKEN=t\n"}, stdin: "mutation Lend { lend }",
	}.run(t)
	require.Zero(t, exit)
	assert.Equal(t, "lend: true\n", stdout)
	sent := srv.Requests()[1]
	assert.Equal(t, `{"query":"mutation Lend { lend }","operationName":"Lend","variables":{"id":9007199254740993,"q":"a=b,c","zip":"01234"}}`, string(sent.Body)) //nolint:testifylint // JSONEq would round the id
	assert.Equal(t, []string{"Bearer t", "en, fr"}, []string{sent.Header.Get("Authorization"), sent.Header.Get("Accept-Language")})
}
