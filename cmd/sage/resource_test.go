package main_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sage/sage/mock"
)

func TestResources(t *testing.T) {
	t.Parallel()
	const schema = `{"version":1,"types":[]}`
	const chain = `{"author":{"data":"Frank Herbert"},"book":{"data":{"title":"Dune"}}}`
	var transcript strings.Builder
	for _, c := range []struct{ line, reply string }{
		{"query --resource getBook --arg id=1 --read-only", `{"getBook":{"data":{"title":"Dune","subtitle":null}}}`},
		{"query -r getBook --read-only", `{"getBook":{"error":1}}`},
		{"query -r getBook --read-only --no-unwrap", `{"getBook":{"error":1}}`},
		{"query -r closeLoan --name loan", `{"loan":{"data":{}}}`},
		{"query -r closeLoan", `{"closeLoan":{"error":1}}`},
		{"query -r closeLoan", `{"closeLoan":{}}`},
		{"query -r closeLoan", `{}`},
		{"query testdata/chain.json", chain},
		{"query testdata/chain.json --read-only --no-unwrap --schema - < " + schema, chain},
	} {
		srv := mock.NewServer(t)
		srv.Enqueue(mock.Fault{Body: c.reply})
		shown := runLines(t, []string{"SAGE_URL=" + srv.URL}, c.line)
		for _, sent := range srv.Requests() {
			transcript.WriteString("# sent " + string(sent.Body) + "\n")
		}
		transcript.WriteString("# got " + c.reply + "\n" + shown)
	}
	transcript.WriteString(runLines(t, nil,
		"query --dry-run -r getBook -a title",
		"query --dry-run -r getBook testdata/chain.json",
		"query --dry-run -r getBook --cbor",
		"query --dry-run -t Book --act lend --read-only",
		"query --dry-run mutation.graphql --read-only",
	))
	golden(t, "resources", transcript.String())
}

func TestOnlyReadOnlyResourcesAreRetried(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		args           string
		requests, exit int
	}{
		{"-r getBook --name book", 1, 1},
		{"-r getBook --name book --read-only", 2, 0},
		{"testdata/chain.json", 1, 1},
		{"testdata/chain.json --read-only", 2, 0},
	} {
		srv := mock.NewServer(t)
		replies := []mock.Fault{{Status: 502}, {Body: `{"book":1,"author":2}`}}
		srv.Enqueue(replies[:c.requests]...)
		_, stderr, exit := invocation{args: strings.Fields("query --url " + srv.URL + " " + c.args)}.run(t)
		assert.Len(t, srv.Requests(), c.requests, c.args)
		assert.Equal(t, c.exit, exit, c.args)
		assert.Equal(t, c.exit == 1, strings.Contains(stderr, "act outcome unknown"), stderr)
	}
}
