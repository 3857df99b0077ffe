package typed_test

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sage/sage/internal/peers/bench"
)

var corpus = flag.String("corpus", "", "a folder with schema.graphql and ops/*.graphql, for BenchmarkGenerate; by default it makes one up")

// BenchmarkGenerate runs both generators as commands on the same files, and then compiles
// what each wrote. The packages that those import are compiled beforehand.
func BenchmarkGenerate(b *testing.B) {
	w := newWorkshop(b)
	folder := *corpus
	if folder == "" {
		folder = w.madeUpCorpus()
	}
	folder, err := filepath.Abs(folder)
	require.NoError(b, err)
	schema, ops := filepath.Join(folder, "schema.graphql"), filepath.Join(folder, "ops", "*.graphql")

	ourArgs := []string{"gen", "--schema", schema, "--package", "ours", "-o", "ours/ours.go", ops}
	config := fmt.Sprintf("schema: %q\noperations: %q\ngenerated: theirs/theirs.go\npackage: theirs\noptional: pointer\nbindings:\n", schema, ops)
	for _, scalar := range customScalars(b, schema) {
		ourArgs = append(ourArgs, "--bind", scalar+"=string")
		config += fmt.Sprintf("  %s: {type: string}\n", scalar)
	}
	w.write("genqlient.yaml", config)
	commands := map[string][]string{"ours": append([]string{w.path("sage.exe")}, ourArgs...), "theirs": {w.path("genqlient.exe")}}

	figures := map[string][]float64{}
	for b.Loop() {
		for _, who := range []string{"theirs", "ours"} {
			figures[who+" generate"] = append(figures[who+" generate"], w.run(w.dir, commands[who]...))
			source, err := os.ReadFile(w.path(who + "/" + who + ".go"))
			require.NoError(b, err)
			figures[who+" lines"] = []float64{float64(bytes.Count(source, []byte("\n")))}

			w.write(who+"/round.go", fmt.Sprintf("package %s\n\nconst round = %d\n", who, time.Now().UnixNano())) // so that the cache has no answer
			figures[who+" compile"] = append(figures[who+" compile"], w.run(w.dir, "go", "build", "./"+who))
		}
	}
	b.ReportMetric(0, "ns/op")
	for what, unit := range map[string]string{"lines": "", "generate": "-s", "compile": "-s"} {
		ours, theirs := bench.Median(figures["ours "+what]), bench.Median(figures["theirs "+what])
		b.ReportMetric(ours, what+"-sage"+unit)
		b.ReportMetric(theirs, what+"-genqlient"+unit)
		b.ReportMetric(ours/theirs, what+"-share")
	}
}

func customScalars(b *testing.B, schema string) (names []string) {
	b.Helper()
	sdl, err := os.ReadFile(schema)
	require.NoError(b, err)
	for _, match := range regexp.MustCompile(`(?m)^scalar (\w+)`).FindAllSubmatch(sdl, -1) {
		if name := string(match[1]); !slices.Contains([]string{"String", "ID", "Int", "Float", "Boolean"}, name) {
			names = append(names, name)
		}
	}
	return names
}

// A workshop is a module like this one in a temporary folder, with both commands built.
type workshop struct {
	b   *testing.B
	dir string
}

func newWorkshop(b *testing.B) workshop {
	b.Helper()
	w := workshop{b, b.TempDir()}
	root, err := filepath.Abs("../../..")
	require.NoError(b, err)
	for _, name := range []string{"go.mod", "go.sum"} {
		content, err := os.ReadFile(filepath.Join("..", name))
		require.NoError(b, err)
		w.write(name, string(content))
	}
	w.write("ours/round.go", "package ours\n")
	w.write("theirs/round.go", "package theirs\n")
	w.run(w.dir, "go", "mod", "edit", "-replace", "github.com/sage/sage="+root)
	w.run(root, "go", "build", "-o", w.path("sage.exe"), "./cmd/sage")
	w.run(w.dir, "go", "build", "-o", w.path("genqlient.exe"), "github.com/Khan/genqlient")
	w.run(w.dir, "go", "build", "github.com/sage/sage", "github.com/Khan/genqlient/graphql")
	return w
}

func (w workshop) path(name string) string { return filepath.Join(w.dir, name) }

func (w workshop) write(name, content string) {
	w.b.Helper()
	require.NoError(w.b, os.MkdirAll(filepath.Dir(w.path(name)), 0o777))
	require.NoError(w.b, os.WriteFile(w.path(name), []byte(content), 0o666))
}

// run returns how many seconds a command took.
func (w workshop) run(dir string, args ...string) float64 {
	w.b.Helper()
	cmd := exec.CommandContext(w.b.Context(), args[0], args[1:]...)
	cmd.Dir = dir
	start := time.Now()
	out, err := cmd.CombinedOutput()
	require.NoError(w.b, err, "%s", out)
	return time.Since(start).Seconds()
}

// madeUpCorpus writes a service of 100 sorts of record, with a read, a list and a
// mutation for each, and returns its folder.
func (w workshop) madeUpCorpus() string {
	const types = `
"A record of sort N."
type RecordN implements Node {
  id: ID!
  "What people call it."
  name: String!
  size: Int
  state: State!
  changed: Time
  owner: Actor
}
type RecordNConnection { nodes: [RecordN!]!, pageInfo: PageInfo! }
input RecordNInput { name: String!, size: Int, state: State, tags: [String!] }
type RecordNPayload { record: RecordN, userErrors: [UserError!]! }
extend type Query { recordN(id: ID!): RecordN, recordsN(first: Int, after: String): RecordNConnection! }
extend type Mutation { saveRecordN(id: ID!, input: RecordNInput!): RecordNPayload! }
`
	const operations = `
fragment FieldsN on RecordN { id name size state changed owner { name ... on Person { email } ... on Robot { model } } }
query GetRecordN($id: ID!) { recordN(id: $id) { ...FieldsN } }
query ListRecordsN($first: Int, $after: String) { recordsN(first: $first, after: $after) { nodes { ...FieldsN } pageInfo { hasNextPage endCursor } } }
mutation SaveRecordN($id: ID!, $input: RecordNInput!) { saveRecordN(id: $id, input: $input) { record { ...FieldsN } userErrors { message field } } }
`
	var schema, ops strings.Builder
	schema.WriteString(`scalar Time
enum State { DRAFT LIVE GONE }
interface Node { id: ID! }
interface Actor { name: String! }
type Person implements Actor { name: String!, email: String }
type Robot implements Actor { name: String!, model: String! }
type Team implements Actor { name: String! }
type PageInfo { hasNextPage: Boolean!, endCursor: String }
type UserError { message: String!, field: [String!] }
type Query { node(id: ID!): Node }
type Mutation { ping: Boolean }
`)
	number := regexp.MustCompile(`(Records?|records?|Fields|sort )N`)
	for n := range 100 {
		schema.WriteString(number.ReplaceAllString(types, fmt.Sprint("${1}", n)))
		ops.WriteString(number.ReplaceAllString(operations, fmt.Sprint("${1}", n)))
	}
	w.write("corpus/schema.graphql", schema.String())
	w.write("corpus/ops/operations.graphql", ops.String())
	return w.path("corpus")
}
