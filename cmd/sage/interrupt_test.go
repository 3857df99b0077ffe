//go:build unix

package main_test

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// silentService never answers. It reports each request that it has read.
func silentService(t *testing.T) (url string, arrived chan struct{}) {
	t.Helper()
	arrived = make(chan struct{}, 10)
	srv := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, req *http.Request) {
		_, _ = io.Copy(io.Discard, req.Body)
		arrived <- struct{}{}
		<-req.Context().Done()
	}))
	t.Cleanup(srv.Close)
	return srv.URL, arrived
}

func pay(url string) invocation {
	return invocation{args: []string{"query", "--url", url, "-t", "Order", "--act", "pay", "--json"}}
}

func assertKilledBy(t *testing.T, want syscall.Signal, cmd *exec.Cmd) {
	t.Helper()
	_ = cmd.Wait() // the status tells
	assert.Equal(t, want, cmd.ProcessState.Sys().(syscall.WaitStatus).Signal(), cmd.ProcessState.String())
}

func TestSignalKillsAfterTheOutcomeIsPrinted(t *testing.T) {
	t.Parallel()
	for _, sig := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		url, arrived := silentService(t)
		var stdout, stderr bytes.Buffer
		cmd := pay(url).command(t)
		cmd.Stdout, cmd.Stderr = &stdout, &stderr
		require.NoError(t, cmd.Start())
		<-arrived
		require.NoError(t, cmd.Process.Signal(sig))
		assertKilledBy(t, sig, cmd)
		assert.Contains(t, stdout.String(), `"outcome_unknown"`)
		assert.Contains(t, stderr.String(), "act outcome unknown")
	}
}

func TestOutcomeOutlivesThePipesReader(t *testing.T) {
	t.Parallel()
	url, arrived := silentService(t)
	var stderr bytes.Buffer
	cmd := pay(url).command(t)
	cmd.Stderr = &stderr
	reader, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	<-arrived
	require.NoError(t, reader.Close())
	require.NoError(t, cmd.Process.Signal(os.Interrupt))
	assertKilledBy(t, syscall.SIGINT, cmd)
	assert.Contains(t, stderr.String(), "act outcome unknown")
}

func TestCtrlCStopsAShellLoop(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip("needs bash, which goes on with a loop unless the command dies by the signal")
	}
	url, arrived := silentService(t)
	script := `for order in 1 2 3; do "$0" ` + strings.Join(pay(url).args, " ") + "; done"
	shell := exec.CommandContext(t.Context(), "bash", "-c", script, binary)
	shell.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	require.NoError(t, shell.Start())
	<-arrived
	require.NoError(t, syscall.Kill(-shell.Process.Pid, syscall.SIGINT)) // the whole group, as a terminal does
	assertKilledBy(t, syscall.SIGINT, shell)
	assert.Empty(t, arrived, "no further payment is sent")
}

func TestMockStopsWithoutFailure(t *testing.T) {
	t.Parallel()
	for _, sig := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		cmd, _ := startMock(t)
		require.NoError(t, cmd.Process.Signal(sig))
		assert.NoError(t, cmd.Wait())
	}
}

func TestSignalEndsASubscriptionQuietly(t *testing.T) {
	t.Parallel()
	url, arrived := silentService(t)
	var output bytes.Buffer
	cmd := invocation{args: []string{"query", "--url", url, "--stream", "sse", "--json", "--graphql", "-"}, stdin: loanOpened}.command(t)
	cmd.Stdout, cmd.Stderr = &output, &output
	require.NoError(t, cmd.Start())
	<-arrived
	require.NoError(t, cmd.Process.Signal(syscall.SIGINT))
	assertKilledBy(t, syscall.SIGINT, cmd)
	assert.Empty(t, output.String())
}
