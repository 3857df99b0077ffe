package codegen_test

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	gql "github.com/vektah/gqlparser/v2/ast"

	"github.com/sage/sage/internal/codegen"
	"github.com/sage/sage/internal/gqlschema"
)

func generateGraphQL(t *testing.T, sdl, operations string, bindings ...string) (source, warnings string, err error) {
	t.Helper()
	schema, err := gqlschema.Parse(&gql.Source{Name: "schema", Input: sdl})
	require.NoError(t, err)
	out, problems, err := codegen.GenerateGraphQL(schema, []*gql.Source{{Name: "ops", Input: operations}}, codegen.GraphQLOptions{Package: "p", Bindings: bindings})
	return string(out), problems.Error(), err
}

// declarations returns each type of the file, as "{Name string; …}" with aliases and the
// structs below written out, and each function's parameters.
func declarations(t *testing.T, sdl, operations string, bindings ...string) map[string]string {
	t.Helper()
	source, _, err := generateGraphQL(t, sdl, operations, bindings...)
	require.NoError(t, err)
	file, err := parser.ParseFile(token.NewFileSet(), "", source, 0)
	require.NoError(t, err)
	written := map[string]string{}
	for node := range ast.Preorder(file) {
		switch node := node.(type) {
		case *ast.TypeSpec:
			require.NotContains(t, written, node.Name.Name)
			written[node.Name.Name] = strings.NewReplacer("struct", "", "sage.", "").Replace(types.ExprString(node.Type))
		case *ast.FuncDecl:
			written[node.Name.Name] = types.ExprString(&ast.FuncType{Params: node.Type.Params})
		}
	}
	typeName := regexp.MustCompile(`\w+(?:[];}]|$)`)
	var expand func(string) string
	expand = func(text string) string {
		return typeName.ReplaceAllStringFunc(text, func(match string) string {
			name := strings.TrimRight(match, "];}")
			if written[name] == "" {
				return match
			}
			return expand(written[name]) + match[len(name):]
		})
	}
	expanded := map[string]string{}
	for name, text := range written {
		expanded[name] = expand(text)
	}
	return expanded
}

const beings = `
	type Query { hero: Hero!, being: Being!, self: Query! }
	interface Being { name: String, friend: Being }
	interface Flier { height: Int! }
	type Hero implements Being & Flier { name: String!, friend: Hero, height: Int!, friends: [Hero!]!, pet: Pet!, hero: Int }
	type Pet implements Being { name: String, friend: Being, legs: Int! }`

func TestStructs(t *testing.T) {
	t.Parallel()
	for selection, want := range map[string]string{
		// What always applies is merged, with the narrowest type. What never does is dropped.
		`hero { ... on Being { name friend { name } ... on Pet { legs } } }`: `{Hero {Name string; Friend Field[*{Name string}]}}`,
		`being { ... on Being { name } }`:                                    `{Being {Typename string; Name Field[string]}}`,
		`being { ... on Flier { height ... on Being { name } } }`:            `{Being {Typename string; Flier *{Height int; Name Field[string]}}}`,
		`being { ... on Hero { name } ... on Hero { height } }`:              `{Being {Typename string; Hero *{Name string; Height int}}}`,
		`being { hero: name ... on Hero { height } }`:                        `{Being {Typename string; Hero Field[string]; OnHero *{Height int}}}`,

		// A field is plain only if every reply that has its struct has it.
		`hero @skip(if: true) { name }`:                     `{Hero Field[*{Name string}]}`,
		`hero @skip(if: true) { name } hero { height }`:     `{Hero {Name Field[string]; Height int}}`,
		`hero { name @skip(if: true) name }`:                `{Hero {Name string}}`,
		`being { ... on Pet @include(if: false) { legs } }`: `{Being {Typename string; Pet *{Legs Field[int]}}}`,
		`being { ... on Hero { pet @skip(if: true) { legs } } ... on Flier { ... on Hero { pet { name } } } }`:                       `{Being {Typename string; Hero *{Pet Field[*{Legs Field[int]}]}; Flier *{Hero *{Pet {Name Field[string]}}}}}`,
		`being { ... on Hero { friend { pet @skip(if: true) { legs } } } ... on Flier { ... on Hero { friend { pet { name } } } } }`: `{Being {Typename string; Hero *{Friend Field[*{Pet Field[*{Legs Field[int]}]}]}; Flier *{Hero *{Friend Field[*{Pet {Name Field[string]}}]}}}}`,
		`being { __typename @skip(if: true) kind: __typename }`:                                                                      `{Being {Typename string; Kind string}}`,
	} {
		assert.Equal(t, want, declarations(t, beings, "query Q {"+selection+"}")["QData"], selection)
	}
}

func TestNames(t *testing.T) {
	t.Parallel()
	found := declarations(t, beings, `
		query get_hero { hero { friends { pet { friend { name } } } pet { legs } } being { ...Named } }
		fragment Named on Being { friend { name } }`)
	assert.ElementsMatch(t, []string{
		"GetHero", "GetHeroData", "GetHeroHero", "GetHeroHeroFriends", "GetHeroHeroPet", "GetHeroHeroFriendsPet", "GetHeroHeroFriend",
		"GetHeroBeing", "NamedFragment", "NamedFragmentFriend",
	}, slices.Collect(maps.Keys(found)))

	const echo = `type Query { n(a: [Int]): Int }`
	assert.Equal(t, "func(firstName int, firstName_2 int, stringArg int, funcArg int, x1 int, url int, x int)",
		declarations(t, echo, `query Q($first_name: Int!, $firstName: Int!, $string: Int!, $func: Int!, $_1: Int!, $URL: Int!, $_: Int!) {
			n(a: [$first_name, $firstName, $string, $func, $_1, $URL, $_]) }`)["Q"])

	_, warnings, err := generateGraphQL(t, echo, `query getN { n } query GetN { n }`)
	require.NoError(t, err)
	assert.Equal(t, "ops:1:1: The Go name GetN is taken, so the function of this operation is GetN_2.", warnings)
}

func TestAnotherOperationChangesNoName(t *testing.T) {
	t.Parallel()
	const schema = beings + ` input GetHeroHeroPet { n: Int } extend type Query { n(i: GetHeroHeroPet): Int }`
	const first = `query GetHero { hero { name friends { name pet { legs } } pet { name } } }`
	before := declarations(t, schema, first)
	after := declarations(t, schema, first+`
		query AllOfIt { hero { name friends { name pet { legs } } pet { name } } }
		query GetHeroFriends { hero { friends { ...Small } } }
		query Count($i: GetHeroHeroPet!) { n(i: $i) }
		fragment Small on Hero { name pet { legs } }`)
	for name, declaration := range before {
		assert.Equal(t, declaration, after[name], name)
	}
}

func TestWhatIsAddedToAMutation(t *testing.T) {
	t.Parallel()
	const schema = `
		type Query { n: Int }
		interface Problem { message: String }
		type Full implements Problem { message: String! }
		type Done { id: ID }
		union Reason = Full | Done
		type Entry { messages: [String!], path: [String!], code(format: ID!): String }
		type Opaque { kind: Int }
		type Mutation { act: Result }`
	for _, c := range []struct{ result, selection, want string }{
		{`type Result { id: ID, ok: Boolean, error: Full }`, `id`, `id ok error { message }`},
		{`type Result { ok: Boolean }`, `fine: ok`, `fine: ok ok`},
		{`type Result { ok: Boolean }`, `ok @skip(if: true)`, `ok @skip(if: true) ok`},
		{`type Result { id: ID, errors: Int, ok: String }`, `id`, `id`},
		{`type Result { errors: [String] }`, `__typename`, `__typename errors`},
		{`type Result { errors: [Entry] }`, `errors { path }`, `errors { path messages }`},
		{`type Result { id: ID, errors: [Opaque] }`, `id`, `id errors { __typename }`},
		{`type Result { id: ID, errors: [Reason] }`, `id`, `id errors { __typename ... on Problem { __isProblem: __typename } ... on Problem { message } }`},
		{`type Result { id: ID, userErrors: [String] @deprecated, cartUserErrors: [String], rowErrors: [String] }`, `id`, `id cartUserErrors`},
		{`type Result { id: ID, accountErrors: [String] }`, `id`, `id accountErrors`},
		{`union Result = Done | Full`, `... on Full { message }`, `__typename ... on Full { message } ... on Problem { __isProblem: __typename } ... on Problem { __message: message }`},
		{`union Result = Done`, `... on Done { id }`, `__typename ... on Done { id }`},
	} {
		source, _, err := generateGraphQL(t, schema+c.result, "mutation M { act { "+c.selection+" } }")
		require.NoError(t, err)
		assert.Contains(t, source, "`mutation M { act { "+c.want+" } }`")
		assert.Equal(t, !strings.HasSuffix(c.want, "id") && !strings.HasSuffix(c.want, "id }"), strings.Contains(source, "Checks"), c.result)
	}
}

func TestAnErrorsStructIsNotHeldToAnotherMembersSelection(t *testing.T) {
	t.Parallel()
	source, _, err := generateGraphQL(t, beings+`
		interface Error { message: String }
		type Full implements Error { message: String, pet: Pet! }
		union Result = Hero | Full
		type Mutation { act: Result }`, `
		mutation A { act { ... on Full { pet { legs } } } }
		mutation B { act { ... on Full { message } ... on Hero { pet { name } } } }`)
	require.NoError(t, err)
	assert.Regexp(t, `type AAct struct {[^}]*Full +\*Full `, source)
	assert.Regexp(t, `type BAct struct {[^}]*Full +\*BActFull `, source)
}

func TestWhatTheGeneratorRefuses(t *testing.T) {
	t.Parallel()
	const schema = beings + `
		directive @defer on INLINE_FRAGMENT
		input Loop { next: Loop! }
		interface Error { message: String }
		type Full implements Error { message: String, limit: Int }
		union Result = Hero | Full
		type Mutation { act(loop: Loop): Result }`
	for operations, want := range map[string]string{
		`query Q { ... @defer { hero { name } } }`:           "ops:1:16: The client reads one whole reply, so it cannot send @defer.",
		`query Q { hero { __isFlier: name } }`:               `The client needs the key "__isFlier"`,
		`mutation M($l: Loop) { act(loop: $l) {__typename}}`: "Loop holds itself through required fields",

		`mutation A { act { ... on Full { x: limit } } } mutation B { act { ... on Full { x: message } } }`: `The key "x" of Full stands for "message" here, and for "limit" in another mutation.`,
	} {
		_, _, err := generateGraphQL(t, schema, operations)
		assert.ErrorContains(t, err, want)
	}
	for binding, want := range map[string]string{"ID": "write a scalar and a Go type", "Hero=int": `no scalar "Hero"`, "ID=1": "not a Go type"} {
		_, _, err := generateGraphQL(t, schema, `query Q { hero { name } }`, binding)
		assert.ErrorContains(t, err, want)
	}
}

// Each fragment here has one key, but doubles the structs.
func TestNestedFragmentsOnInterfacesHaveALimit(t *testing.T) {
	t.Parallel()
	sdl, implemented, operations := "type Query { n: Node } interface Node { id: ID }", "Node", "query Q { n { ...F0 } } fragment F40 on Node { id }"
	for i := range 40 {
		sdl += fmt.Sprintf(" interface A%d { id: ID } interface B%[1]d { id: ID }", i)
		implemented += fmt.Sprintf(" & A%d & B%[1]d", i)
		operations += fmt.Sprintf(" fragment F%d on Node { ... on A%[1]d { ...F%d } ... on B%[1]d { ...F%[2]d } }", i, i+1)
	}
	_, _, err := generateGraphQL(t, sdl+" type All implements "+implemented+" { id: ID }", operations)
	assert.ErrorContains(t, err, "limit of 100000 fields")
}

func TestTextStaysText(t *testing.T) {
	t.Parallel()
	const hostile = `"a\r//go:generate x\n+build y\n\u0000\ufeff\u202e*/ ` + "`" + `"`
	source, _, err := generateGraphQL(t,
		strings.ReplaceAll(`TEXT enum E { TEXT A @deprecated(reason: TEXT) } TEXT input I { TEXT s: String = TEXT } type Query { TEXT e(i: I, s: String): E }`, "TEXT", hostile),
		strings.ReplaceAll(`TEXT query Q(TEXT $i: I = {s: TEXT}) { e(i: $i, s: TEXT) }`, "TEXT", hostile))
	require.NoError(t, err)
	assert.NotRegexp(t, `(?m)^\s*//(go:| \+build)|[\r\x00\x{feff}\x{202e}]`, source)
}

func TestAMemberThatOnlyLooksLikeAnErrorIsAWarning(t *testing.T) {
	t.Parallel()
	const schema = `type Query { n: Int } type Mutation { assign: Result, log: InputError }
		union Result = Ticket | InputError type Ticket { id: ID } type InputError { message: String }`
	_, warnings, err := generateGraphQL(t, schema, "mutation M { assign { __typename } log { message } }")
	require.NoError(t, err)
	assert.Equal(t, "ops:1:14: Do takes InputError for a success, since it implements no error interface. If it is a refusal, give --error-type InputError.", warnings)
}

func TestAnErrorInAPayloadsListGetsItsType(t *testing.T) {
	t.Parallel()
	const schema = `type Query { n: Int } type Mutation { add: Payload } type Payload { id: ID, errors: [AddError!] }
		interface Error { message: String! } union AddError = Taken type Taken implements Error { message: String!, name: String! }`
	source, _, err := generateGraphQL(t, schema, "mutation Add { add { id errors { ... on Taken { name } } } }")
	require.NoError(t, err)
	assert.Contains(t, source, `sage.Case[*Taken]("Taken")`)
	assert.Contains(t, source, "func (e *Taken) Error() string { return e.Message }")
	assert.Regexp(t, `Taken +\*Taken `, source)
}

func TestAnErrorKeepsOneMessageWhereAMutationNeedsAnAlias(t *testing.T) {
	t.Parallel()
	const schema = `type Query { n: Int } type Mutation { act: Result } union Result = Done | Full
		interface Error { message: String! } type Full implements Error { message: String!, n: Int! } type Done { message: String }`
	const plain, aliased = "{ act { ... on Full { n } } }", "{ act { ... on Full { n } ... on Done { message } } }"
	for _, operations := range []string{"mutation A" + plain + "mutation B" + aliased, "mutation A" + aliased + "mutation B" + plain} {
		source, _, err := generateGraphQL(t, schema, operations)
		require.NoError(t, err)
		assert.Contains(t, source, "func (e *Full) Error() string { return e.Message }")
		assert.NotContains(t, source, "Message_2")
	}
}
