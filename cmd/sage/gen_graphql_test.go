package main_test

import (
	"encoding/json"
	"go/format"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const shopSchema = "testdata/generate/shop/schema.graphql"

// genShop returns the arguments that generate the shop's package, and more.
func genShop(more ...string) invocation {
	return invocation{args: append([]string{"gen", "--package", "shop", "--bind", "DateTime=time.Time", "--error-type", "NoCourier"}, more...)}
}

func TestGeneratedOperationsRun(t *testing.T) {
	t.Parallel()
	user := newUserModule(t, "testdata/generate/user_test.go", nil)
	require.NoError(t, os.Rename(filepath.Join(user.dir, "main.go"), filepath.Join(user.dir, "user_test.go")))
	require.NoError(t, os.CopyFS(filepath.Join(user.dir, "shop"), os.DirFS("testdata/generate/shop")))
	shop := filepath.Join(user.dir, "shop")
	_, _, exit := genShop("--schema", shop, "-o", filepath.Join(shop, "shop.go"), shop).run(t)
	require.Zero(t, exit)

	for line := range strings.Lines(read(t, "testdata/generate/generate.jsonl")) {
		var c struct{ Name, Schema, Operation string }
		require.NoError(t, json.Unmarshal([]byte(line), &c))
		folder := regexp.MustCompile(`\W+`).ReplaceAllString(strings.ToLower(c.Name), "-")
		require.NoError(t, os.Mkdir(filepath.Join(user.dir, folder), 0o700))
		user.write(folder+"/schema.graphql", c.Schema)
		source, stderr, exit := invocation{args: []string{"gen", "--package", "p", "--schema", filepath.Join(user.dir, folder), "-"}, stdin: c.Operation}.run(t)
		require.Zero(t, exit, "%s: %s", c.Name, stderr)
		assert.NotRegexp(t, `(?m)^\s*//go:`, source, c.Name)
		user.write(folder+"/p.go", source)
	}
	user.goTool("vet", "./...")
	assert.Contains(t, user.goTool("test", "."), "ok")
}

func TestGeneratedFile(t *testing.T) {
	t.Parallel()
	source, warnings, exit := genShop("--schema", shopSchema, "testdata/generate/shop/ops.graphql").run(t)
	require.Zero(t, exit)
	golden(t, "generate/shop", source)
	assert.Equal(t, `sage: warning: testdata/generate/shop/ops.graphql:8:5: The field Order.note is deprecated: Read the events.
sage: warning: these scalars become any: Money; give each a Go type, as in --bind Money=string
`, filepath.ToSlash(warnings))
	formatted, err := format.Source([]byte(source))
	require.NoError(t, err)
	assert.Equal(t, source, string(formatted))

	// Every way to the schema gives the same file.
	env, folder := serveMock(t, shopSchema), t.TempDir()
	for name, flags := range map[string]string{"saved.graphqls": "--graphql", "saved.json": "--graphql --json"} {
		saved, _, exit := invocation{args: strings.Fields("schema " + flags), env: env}.run(t)
		require.Zero(t, exit)
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), []byte("\ufeff"+strings.ReplaceAll(saved, "\n", "\r\n")), 0o600))
		again, _, _ := genShop("--schema", filepath.Join(folder, name), "testdata/generate/**/ops.*").run(t)
		assert.Equal(t, source, again, name)
	}
	direct := genShop("testdata/generate/shop/ops.graphql")
	direct.env = env
	again, _, _ := direct.run(t)
	assert.Equal(t, source, again)
}

func TestMistakesInOperations(t *testing.T) {
	t.Parallel()
	const gen = "gen --package shop --schema " + shopSchema
	golden(t, "generate/mistakes", runLines(t, nil,
		gen+" - < query Get($id: ID!) {\n  order(id: $ID) { stat ...Fields }\n}\nfragment Field on Order { id }",
		gen+" - < query Get {",
		gen+" - < fragment Alone on Order { id }",
		gen+" --bind Datetime=time.Time - < query Get { orders { id } }",
		gen+" --error-type NoCurier - < query Get { orders { id } }",
		gen+" --omit-deprecated - < query Get { orders { id } }",
		gen+" testdata/generate/*.gql",
		gen,
		"gen --package shop testdata/generate/shop/ops.graphql",
		"gen --package shop --schema testdata/shop.json testdata/generate/shop/ops.graphql",
	))
}

func TestAMistakeLeavesTheOldFile(t *testing.T) {
	t.Parallel()
	output := filepath.Join(t.TempDir(), "shop.go")
	run := genShop("--schema", shopSchema, "-o", output, "-")
	run.stdin = "query Get { orders { id } }"
	_, _, exit := run.run(t)
	require.Zero(t, exit)
	before := read(t, output)

	run.stdin = "query Get { orders { idd } }"
	_, _, exit = run.run(t)
	assert.Equal(t, 2, exit)
	assert.Equal(t, before, read(t, output))
}
