package main_test

import (
	"bufio"
	"bytes"
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	update = flag.Bool("update", false, "rewrite the golden files")
	binary string
)

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "sage")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	binary = filepath.Join(dir, "sage.exe") // Windows needs the suffix, and others do not mind it
	if out, err := exec.CommandContext(context.Background(), "go", "build", "-o", binary, ".").CombinedOutput(); err != nil {
		panic(string(out))
	}
	if signal.Ignored(os.Interrupt) { // as in a background job, whose children would inherit that
		signal.Notify(make(chan os.Signal, 1), os.Interrupt)
	}
	m.Run()
}

// An invocation is one run of the command as a process.
type invocation struct {
	args  []string
	env   []string
	stdin string
}

func (i invocation) command(t *testing.T) *exec.Cmd {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), binary, i.args...)
	cmd.Env = append(append(os.Environ(), "SAGE_URL=", "SAGE_TOKEN=", "GOPACKAGE=", "COLUMNS=100"), i.env...)
	cmd.Stdin = strings.NewReader(i.stdin)
	return cmd
}

func (i invocation) run(t *testing.T) (stdout, stderr string, exit int) {
	t.Helper()
	var out, errs bytes.Buffer
	cmd := i.command(t)
	cmd.Stdout, cmd.Stderr = &out, &errs
	_ = cmd.Run() // the exit code tells
	return out.String(), errs.String(), cmd.ProcessState.ExitCode()
}

// transcript runs the command, and writes down all that a user would see.
func (i invocation) transcript(t *testing.T) string {
	t.Helper()
	stdout, stderr, exit := i.run(t)
	text := "$ sage " + strings.Join(i.args, " ")
	if i.stdin != "" {
		text += fmt.Sprintf(" <<< %+q", i.stdin)
	}
	text += "\n" + stdout
	for line := range strings.Lines(stderr) {
		text += "[stderr] " + line
	}
	return text + fmt.Sprintf("[exit %d]\n\n", exit)
}

func golden(t *testing.T, name, got string) {
	t.Helper()
	path := filepath.Join("testdata", name+".golden")
	if *update {
		require.NoError(t, os.WriteFile(path, []byte(got), 0o600))
	}
	assert.Equal(t, read(t, path), got)
}

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(content)
}

// serveMock starts "sage mock", and returns the variable that points at it.
func serveMock(t *testing.T, args ...string) []string {
	t.Helper()
	_, url := startMock(t, args...)
	return []string{"SAGE_URL=" + url}
}

func startMock(t *testing.T, args ...string) (cmd *exec.Cmd, url string) {
	t.Helper()
	cmd = invocation{args: append([]string{"mock"}, args...)}.command(t)
	out, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the test's context has killed it
	url, err = bufio.NewReader(out).ReadString('\n')
	require.NoError(t, err)
	require.Regexp(t, `^http://127\.0\.0\.1:\d+\n$`, url)
	return cmd, strings.TrimSpace(url)
}

// runLines runs each line, in which "<" starts the standard input.
func runLines(t *testing.T, env []string, lines ...string) string {
	t.Helper()
	var all strings.Builder
	for _, line := range lines {
		args, stdin, _ := strings.Cut(line, " < ")
		all.WriteString(invocation{args: strings.Fields(args), env: env, stdin: stdin}.transcript(t))
	}
	return all.String()
}
