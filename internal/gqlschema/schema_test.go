package gqlschema_test

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/sage/sage/internal/gqlschema"
)

func parse(t *testing.T, sdl string) *gqlschema.Schema {
	t.Helper()
	schema, err := gqlschema.Parse(&ast.Source{Name: "schema.graphql", Input: sdl})
	require.NoError(t, err)
	return schema
}

// folderOf writes files, given as pairs of a name and a content.
func folderOf(t *testing.T, files ...string) string {
	t.Helper()
	folder := t.TempDir()
	for i := 0; i < len(files); i += 2 {
		path := filepath.Join(folder, files[i])
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o777))
		require.NoError(t, os.WriteFile(path, []byte(files[i+1]), 0o666))
	}
	return folder
}

func fieldNames(def *ast.Definition) (names []string) {
	for _, field := range def.Fields {
		names = append(names, field.Name)
	}
	return names
}

func TestLoadsAFolder(t *testing.T) {
	t.Parallel()
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune("\"\"\"\r\nÜber\r\nalles\r\n\"\"\"\r\ntype root { a: Int }")) {
		wide = binary.LittleEndian.AppendUint16(wide, unit)
	}
	schema, err := gqlschema.Load(folderOf(t,
		"a.gql", "\ufeffextend type root { b: Int }",
		"deep/b.GRAPHQLS", string(wide),
		"c.graphql", "schema { query: root } type Mutation { notARoot: Int }",
		"ops.graphql", "# beside the schema\nquery Q { a }",
		"empty.graphql", "", "README.md", "{", ".hidden.graphql", "{", "node_modules/x.graphql", "{"))
	require.NoError(t, err)
	assert.Equal(t, []string{"a", "b", "__schema", "__type"}, fieldNames(schema.Query))
	assert.Equal(t, "Über\nalles", schema.Query.Description)
	assert.Nil(t, schema.Root(ast.Mutation))
}

func TestReadTakesPatterns(t *testing.T) {
	t.Parallel()
	folder := folderOf(t, "a.graphql", "", "b.gql", "", "x/c.graphql", "", "x/y/d.graphql", "", "x/y/e.txt", "")
	for patterns, want := range map[string]string{
		"*.graphql":             "a.graphql",
		"**/*.graphql":          "a.graphql x/c.graphql x/y/d.graphql",
		"**/y/*":                "x/y/d.graphql",
		"x/**":                  "x/c.graphql x/y/d.graphql",
		"x/y/e.txt b.gql *.gql": "b.gql x/y/e.txt",
	} {
		var paths, got []string
		for pattern := range strings.FieldsSeq(patterns) {
			paths = append(paths, filepath.Join(folder, pattern))
		}
		sources, err := gqlschema.Read(paths...)
		require.NoError(t, err)
		for _, source := range sources {
			got = append(got, filepath.ToSlash(source.Name[len(folder)+1:]))
		}
		assert.Equal(t, want, strings.Join(got, " "), patterns)
	}
	_, err := gqlschema.Read(filepath.Join(folder, "*.graphqls"))
	assert.ErrorContains(t, err, "no file matches")
	_, err = gqlschema.Read(t.TempDir())
	assert.ErrorContains(t, err, "no file that ends in .graphql")
}

func TestTakesWhatValidatorsRefuse(t *testing.T) {
	t.Parallel()
	schema := parse(t, `
		scalar String
		directive @skip(if: Boolean!) on FIELD
		interface Node { id: ID! }
		interface Named implements Node { id: ID! }
		type Hero implements Node & Named & Node @key(fields: "id") { id: ID! @deprecated, id: ID! }
		type Query { hero(id: ID! @deprecated): Hero }
		type Query { node: Node }`)
	assert.Equal(t, []string{"id"}, fieldNames(schema.Types["Hero"]))
	assert.Equal(t, []string{"hero", "node", "__schema", "__type"}, fieldNames(schema.Query))
	assert.Equal(t, []*ast.Definition{schema.Types["Hero"]}, schema.PossibleTypes["Node"])
	assert.True(t, schema.Is(schema.Types["Named"], "Node"))
}

func TestNamesTheMistakesOfASchema(t *testing.T) {
	t.Parallel()
	for sdl, want := range map[string]string{
		"type Query {\n  a: Hero\n}":                `s:2:6: The schema does not declare the type "Hero".`,
		"type Query { a: I } input I { b: Int }":    `"I" is an input type, so it cannot serve as an output field`,
		"type Query { a(q: Query): Int }":           `"Query" is an object type, so it cannot serve as an argument`,
		"type Query { a: Int a: ID }":               `Query.a has the type ID here, and Int at s:1:14`,
		"type Query { a: Int } enum Query { A }":    `"Query" is an enum here, and an object type at s:1:6`,
		"type Query implements Node { a: Int }":     `does not declare the type "Node"`,
		"union U = Gone type Query { u: U }":        `does not declare the type "Gone"`,
		"schema { query: Root }":                    `does not declare the type "Root"`,
		"type Query { a: ":                          `s:1:17: Syntax Error: Expected Name, found <EOF>.`,
		"":                                          `s: The schema has no type "Query"`,
		"query Q { a }":                             `holds operations`,
		"type Q { a: " + strings.Repeat("[", 2000):  `nesting depth of 1000`,
		`{"data": {"__schema": }`:                   `s: line 1, column 23`,
		`{"version": 1, "types": []}`:               `no "__schema"`,
		`{"errors": [{"message": "Not allowed."}]}`: `the introspection failed: Not allowed.`,
		`{"__schema": {"types": 1}}`:                `has no number here`,
		`{"__schema": {"types": [{"kind": "SCALAR", "name": "A scalar B"}]}}`:                                                 `"A scalar B" is not a GraphQL name`,
		`{"__schema": {"types": [{"kind": "OBJECT", "name": "Query", "fields": [{"name": "a", "type": {"kind": "LIST"}}]}]}}`: `cut short`,
	} {
		_, err := gqlschema.Parse(&ast.Source{Name: "s", Input: sdl})
		assert.ErrorContains(t, err, want)
	}
}

func TestIntrospectionBecomesSDL(t *testing.T) {
	t.Parallel()
	result, err := os.ReadFile("testdata/introspection.json")
	require.NoError(t, err)
	want, err := os.ReadFile("testdata/introspection.graphql")
	require.NoError(t, err)
	for _, content := range []string{string(result), `{"data":` + string(result) + `}`} {
		sdl, err := gqlschema.SDL([]byte(content))
		require.NoError(t, err)
		assert.Equal(t, string(want), sdl)

		schema := parse(t, content)
		assert.Equal(t, "Root", schema.Query.Name)
		assert.Equal(t, "Ends with a \"quote\"", schema.Types["By"].Description)
		assert.Equal(t, "Rings \a and \"\"\" \u202e.", schema.Types["Date"].Description)
		assert.True(t, gqlschema.IsSchema([]byte(content)))
	}
	assert.True(t, gqlschema.IsSchema(want))
	assert.False(t, gqlschema.IsSchema([]byte(`{"version": 1}`)))
}
