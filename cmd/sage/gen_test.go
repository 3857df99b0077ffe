package main_test

import (
	"go/format"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// TestGeneratedCodeRuns works in another module, as a user would.
func TestGeneratedCodeRuns(t *testing.T) {
	t.Parallel()
	env, dir := serveMock(t, "testdata/awkward.json"), t.TempDir()
	write := func(name, content string) {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	read := func(path string) string {
		content, err := os.ReadFile(path)
		require.NoError(t, err)
		return string(content)
	}
	goTool := func(args ...string) string {
		cmd := exec.CommandContext(t.Context(), "go", args...)
		cmd.Dir, cmd.Env = dir, append(append(os.Environ(), env...), "SAGE="+binary, "GOWORK=off")
		out, err := cmd.CombinedOutput()
		require.NoError(t, err, "%s", out)
		return string(out)
	}
	root, err := filepath.Abs("../..")
	require.NoError(t, err)
	const module = "github.com/sage/sage"
	write("go.mod", strings.Replace(read("../../go.mod"), module, "user", 1))
	write("go.sum", read("../../go.sum"))
	write("main.go", read("testdata/user.go"))
	goTool("mod", "edit", "-require", module+"@v0.0.0", "-replace", module+"="+root)

	saved, _, exit := invocation{args: []string{"schema", "--json", "--collection", "books=Book"}, env: env}.run(t)
	require.Zero(t, exit)
	write("schema.json", saved)
	goTool("generate")
	goTool("generate") // over its own file
	_, _, exit = invocation{args: []string{"gen", "--package", "main", "-o", filepath.Join(dir, "main.go")}, env: env}.run(t)
	require.Equal(t, 2, exit, "a file that a person wrote is left alone")

	source := read(filepath.Join(dir, "types.go"))
	golden(t, "awkward", source)
	formatted, err := format.Source([]byte(source))
	require.NoError(t, err)
	assert.Equal(t, source, string(formatted))
	direct, _, _ := invocation{args: []string{"gen", "--package", "main", "--collection", "books=Book"}, env: env}.run(t)
	assert.Equal(t, source, direct)

	assert.Equal(t, "1 2 3 4 5 6 7 8 9 10 failed null\nFrank 1\n", goTool("run", "."))
}
