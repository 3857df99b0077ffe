package main

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const output = `
Dune: subtitle null, pages 412
Frankenstein: subtitle The Modern Prometheus, pages failed
`

func TestAgainstTheDemo(t *testing.T) {
	t.Parallel()
	bin := t.TempDir()
	out, err := exec.CommandContext(t.Context(), "go", "build", "-o", bin, ".", "../../cmd/sage").CombinedOutput()
	require.NoError(t, err, "%s", out)

	demo := exec.CommandContext(t.Context(), filepath.Join(bin, "sage"), "mock")
	stdout, err := demo.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, demo.Start())
	t.Cleanup(func() { _ = demo.Wait() }) // the end of the test's context stops it
	url, err := bufio.NewReader(stdout).ReadString('\n')
	require.NoError(t, err)

	hello := exec.CommandContext(t.Context(), filepath.Join(bin, "hello"))
	hello.Env = append(os.Environ(), "SAGE_URL="+strings.TrimSpace(url))
	out, err = hello.CombinedOutput()
	require.NoError(t, err, "%s", out)
	assert.Equal(t, output, "\n"+string(out))
}
