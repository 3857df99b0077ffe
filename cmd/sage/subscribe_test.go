package main_test

import (
	"bufio"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/mock"
)

const loanOpened = "subscription { loanOpened { title due } }"

func loansMock(t *testing.T) *mock.Server {
	t.Helper()
	schema := filepath.Join(t.TempDir(), "schema.graphql")
	require.NoError(t, os.WriteFile(schema, []byte(`
		type Query { loans: [Loan!]! }
		type Subscription { loanOpened: Loan }
		type Loan { title: String!, due: String }`), 0o600))
	return mock.NewServer(t, mock.GraphQLSchema(schema))
}

func TestASubscriptionShowsEachEventAndGap(t *testing.T) {
	t.Parallel()
	for _, stream := range []string{"ws", "sse"} {
		var transcript strings.Builder
		for _, format := range []string{"", " --json"} {
			for _, script := range []func(*mock.Server){
				func(srv *mock.Server) { srv.Publish("loanOpened", mock.Record{"title": "Dune", "due": "May"}) },
				func(srv *mock.Server) {
					srv.Publish("loanOpened", mock.Record{"title": "Dune", "due": errors.New("no calendar")})
				},
				func(srv *mock.Server) {
					srv.Publish("loanOpened", mock.Record{"title": "Dune"})
					srv.Disconnect("loanOpened")
					srv.Publish("loanOpened", mock.Record{"title": "Emma"})
				},
			} {
				srv := loansMock(t)
				script(srv)
				srv.Complete("loanOpened")
				transcript.WriteString(runLines(t, []string{"SAGE_URL=" + srv.URL}, "query --stream "+stream+format+" --graphql - < "+loanOpened))
			}
		}
		golden(t, "subscriptions", strings.ReplaceAll(transcript.String(), " --stream "+stream, ""))
	}
}

func TestARefusedSubscriptionFails(t *testing.T) {
	t.Parallel()
	for _, stream := range []string{"ws", "sse"} {
		args := []string{"query", "--url", loansMock(t).URL, "--stream", stream, "--json", "--graphql", "-"}
		stdout, stderr, exit := invocation{args: args, stdin: "subscription { loanClosed }"}.run(t)
		assert.Regexp(t, `^\{"data":null,"errors":\[\{"message":.*loanClosed.*"failure":\{.*\}\n$`, stdout)
		assert.Contains(t, stderr, "loanClosed")
		assert.Equal(t, 1, exit)
	}
}

func TestEventsArePrintedAsTheyCome(t *testing.T) {
	t.Parallel()
	srv := loansMock(t)
	cmd := invocation{args: []string{"query", "--url", srv.URL, "--json", "--init-payload", `{"token": "t"}`, "--graphql", "-"}, stdin: loanOpened}.command(t)
	out, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	lines := bufio.NewScanner(out)
	for _, title := range []string{"Dune", "Emma"} {
		srv.Publish("loanOpened", mock.Record{"title": title})
		require.True(t, lines.Scan())
		assert.Contains(t, lines.Text(), title)
	}
	srv.Complete("loanOpened")
	assert.False(t, lines.Scan())
	assert.NoError(t, cmd.Wait())
}
