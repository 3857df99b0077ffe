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

// A userModule is a module outside the checkout, in which a user would work.
type userModule struct {
	t   *testing.T
	dir string
	env []string
}

// newUserModule makes a module whose main.go is a copy of program.
func newUserModule(t *testing.T, program string, env []string) userModule {
	t.Helper()
	m := userModule{t, t.TempDir(), env}
	root, err := filepath.Abs("../..")
	require.NoError(t, err)
	const module = "github.com/sage/sage"
	m.write("go.mod", strings.Replace(read(t, "../../go.mod"), module, "user", 1))
	m.write("go.sum", read(t, "../../go.sum"))
	m.write("main.go", read(t, program))
	m.goTool("mod", "edit", "-require", module+"@v0.0.0", "-replace", module+"="+root)
	return m
}

func (m userModule) write(name, content string) {
	m.t.Helper()
	require.NoError(m.t, os.WriteFile(filepath.Join(m.dir, name), []byte(content), 0o600))
}

func (m userModule) goTool(args ...string) string {
	m.t.Helper()
	cmd := exec.CommandContext(m.t.Context(), "go", args...)
	cmd.Dir, cmd.Env = m.dir, append(append(os.Environ(), m.env...), "SAGE="+binary, "GOWORK=off")
	out, err := cmd.CombinedOutput()
	require.NoError(m.t, err, "%s", out)
	return string(out)
}

func TestGeneratedCodeRuns(t *testing.T) {
	t.Parallel()
	env := serveMock(t, "testdata/awkward.json")
	user := newUserModule(t, "testdata/user.go", env)

	saved, _, exit := invocation{args: []string{"schema", "--json", "--collection", "books=Book"}, env: env}.run(t)
	require.Zero(t, exit)
	user.write("schema.json", saved)
	user.goTool("generate")
	user.goTool("generate") // over its own file
	_, _, exit = invocation{args: []string{"gen", "--package", "main", "-o", filepath.Join(user.dir, "main.go")}, env: env}.run(t)
	require.Equal(t, 2, exit, "a file that a person wrote is left alone")

	source := read(t, filepath.Join(user.dir, "types.go"))
	golden(t, "awkward", source)
	formatted, err := format.Source([]byte(source))
	require.NoError(t, err)
	assert.Equal(t, source, string(formatted))
	direct, _, _ := invocation{args: []string{"gen", "--package", "main", "--collection", "books=Book"}, env: env}.run(t)
	assert.Equal(t, source, direct)

	assert.Equal(t, "1 2 3 4 5 6 7 8 9 10 failed null\nFrank 1\n", user.goTool("run", "."))
}

func TestBoundTypesDecode(t *testing.T) {
	t.Parallel()
	user := newUserModule(t, "testdata/shop.go", serveMock(t, "testdata/shop.json"))
	assert.Empty(t, user.goTool("generate"))
	golden(t, "shop", read(t, filepath.Join(user.dir, "types.go")))
	assert.Equal(t, "March 9007199254740993 true\n", user.goTool("run", "."))
}

func TestGenWarnings(t *testing.T) {
	t.Parallel()
	const schema = `{"version":1,"types":[{"name":"Book","attributes":[{"name":"pages","type":"int"}]},{"name":"Books"}]}`
	golden(t, "warnings", runLines(t, nil,
		"gen --package p --schema - < "+schema,
		"gen --package p --schema - --bind Book.page=int < "+schema,
		"schema --schema - --collection Shelf=Book --collection Boks=Book < "+schema,
	))
}
