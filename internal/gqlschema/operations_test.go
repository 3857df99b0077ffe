package gqlschema_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/vektah/gqlparser/v2/ast"
)

const heroes = `
	type Query { hero(id: ID, n: Int, by: By, old: Int @deprecated): Hero, any: Being, self: Query }
	input By { tone: Tone, nick: String @deprecated(reason: "Use\n tone.") }
	enum Tone { WARM COLD @deprecated }
	interface Being { name: String, friend: Being }
	type Hero implements Being { name: String!, age: Int, power: String @deprecated, friend: Being }
	type Pet implements Being { name: String, age: Float, kind: String, friend: Being }`

func TestMistakes(t *testing.T) {
	t.Parallel()
	schema := parse(t, heroes)
	for query, want := range map[string]string{
		"{ hero {\r\n  nmae } }":                                             `2:3: Cannot query field "nmae" on type "Hero". Did you mean "name"`,
		`{ hero { ...Part } } fragment Parts on Hero {age}`:                  `Unknown fragment "Part". Did you mean "Parts"?`,
		`{ any { ... on Hreo { name } } }`:                                   `Unknown type "Hreo". Did you mean "Hero"?`,
		`query($by: Bye) { hero(by: $by) { age } }`:                          `Unknown type "Bye". Did you mean "By"?`,
		`query Q($id: ID) { hero(id: $ids) { age } }`:                        `Variable "$ids" is not defined by operation "Q". Did you mean "$id"?`,
		`query Q($id: ID) { hero { age } }`:                                  `Variable "$id" is never used`,
		`{ hero @skp(if: true) { age } }`:                                    `Unknown directive "@skp". Did you mean "skip"?`,
		`{ ... @defer { hero { age } } }`:                                    `Unknown directive "@defer".`,
		`query @skip(if: true) { hero { age } }`:                             `may not be used on QUERY`,
		`{ hero(n: 3000000000) { age } }`:                                    `non 32-bit`,
		`{ ...F } fragment F($n: Int) on Query { __typename }`:               `A fragment cannot declare variables.`,
		`{ hero(n: {}) { age } }`:                                            `Expected value of type "Int", found {}.`,
		`{ hero { age } } fragment F on Hero { age }`:                        `Fragment "F" is never used.`,
		`{ hero { age } } { any { name } }`:                                  `anonymous operation`,
		`query Q { hero { age } } query Q { any { name } }`:                  `only one operation named "Q". The other is at 1:1.`,
		`mutation { a }`:                                                     `does not support operation type`,
		`{ ...A } fragment A on Query { self { ...A } }`:                     `Cannot spread fragment "A" within itself.`,
		`{ hero { x: age x: name } }`:                                        `"age" and "name" are different fields`,
		`{ hero(n: 1) { age } hero(n: 2) { age } }`:                          `they have differing arguments`,
		`{ hero { x: age } hero { x: name } }`:                               `different fields`,
		`{ any { ... on Hero { age } ... on Pet { age } } }`:                 `conflicting types "Int" and "Float"`,
		`{ any { x: name ... on Hero { x: name } ... on Pet { x: kind } } }`: `"name" and "kind" are different fields`,
		"{ hero(n: \"\"\"\na\nb\"\"\") { age } }":                            `1:11: Int cannot represent`,
		`{ hero {`:                  `1:9: Syntax Error`,
		`{ hero(id: '1') { age } }`: `1:12: Syntax Error: Unexpected single quote`,
		`{ hero(id: "1) { age } }`:  `Syntax Error: Unterminated string.`,
		"{ hero \x00 }":             `1:8: Syntax Error: Cannot contain the invalid character "\u0000".`,
		`{ hero(id: “1”) { age } }`: `1:12: Syntax Error: Unexpected character U+201C '“'.`,
		"# é\r\n{ hero(id: \"\"\"é\r\né\"\"\") }\ufeff …": `Unexpected character U+2026 '…'.`,
		``: `Syntax Error: Unexpected <EOF>.`,
	} {
		assert.Contains(t, schema.ParseRequest(query).Mistakes.Error(), want, query)
	}
}

func TestWarnings(t *testing.T) {
	t.Parallel()
	schema := parse(t, heroes)
	for query, want := range map[string]string{
		`{ any { ... on Hero { name } ... on Pet { name } } }`: `1:43: The key "name" has the type String here, and String! at 1:23. A strict service refuses that; an alias on one of them avoids it.`,
		`{ hero { power } }`:                `1:10: The field Hero.power is deprecated: No longer supported`,
		`{ hero(old: 1) { age } }`:          `1:8: The argument hero.old is deprecated: No longer supported`,
		`{ hero(by: {nick: ""}) { age } }`:  `1:13: The input field By.nick is deprecated: Use tone.`,
		`{ hero(by: {tone: COLD}) { age }}`: `1:19: The enum value Tone.COLD is deprecated: No longer supported`,

		`{ hero(id: 123456789012345678901234567890) { age } }`:                                            ``,
		`{ hero(n: 1, id: 2) { age } hero(id: 2, n: 1) { name } }`:                                        ``,
		`{ any { ... on Hero { friend { x: name } } ... on Pet { friend { ... on Pet { x: kind } } } } }`: ``,
	} {
		doc := schema.ParseRequest(query)
		assert.Empty(t, doc.Mistakes, query)
		assert.Equal(t, want, doc.Warnings.Error(), query)
	}
}

func TestFilesShareFragmentsAndReportEveryMistakeOnce(t *testing.T) {
	t.Parallel()
	doc := parse(t, heroes).ParseFiles(
		&ast.Source{Name: "a", Input: "query A { hero { ...F } }\nquery B { hero { ...F ...Lost } }\n{ hero { age } }"},
		&ast.Source{Name: "b", Input: "fragment F on Hero { size } fragment Unused on Hero { age }"},
		&ast.Source{Name: "c", Input: "fragment Lost on Hero {"},
		&ast.Source{Name: "d", Input: "type Other { a: Int }"},
		&ast.Source{Name: "schema", Input: heroes})
	assert.Equal(t, `a:3:1: The operation needs a name, as in "query MyName { … }".
b:1:22: Cannot query field "size" on type "Hero".
c:1:24: Syntax Error: Expected Name, found <EOF>.
d:1:1: The file holds a schema, not operations.`, doc.Mistakes.Error())
}

func TestLimits(t *testing.T) {
	t.Parallel()
	schema := parse(t, heroes)
	// chain makes n fragments, in each of whose bodies NEXT spreads the one after it.
	chain := func(n int, body string) string {
		var query strings.Builder
		for i := range n {
			fmt.Fprintf(&query, "fragment F%d on Query { %s }\n", i, strings.ReplaceAll(body, "NEXT", fmt.Sprint("...F", i+1)))
		}
		return fmt.Sprintf("{ ...F0 } %s fragment F%d on Query { __typename }", &query, n)
	}
	assert.Empty(t, schema.ParseRequest(chain(60, "NEXT NEXT")).Mistakes)
	assert.Empty(t, schema.ParseRequest(chain(60, "self { NEXT } self { NEXT }")).Mistakes)
	assert.ErrorContains(t, schema.ParseRequest(chain(60, "a: self { NEXT } b: self { NEXT }")).Mistakes, "limit of 100000 fields")
	assert.ErrorContains(t, schema.ParseRequest(chain(60, "a: self { NEXT } a: self { NEXT } b: self { NEXT } b: self { NEXT }")).Mistakes, "limit of 100000 fields")
	assert.ErrorContains(t, schema.ParseRequest(chain(5000, "NEXT")).Mistakes, "limit of 1000 levels")
	assert.ErrorContains(t, schema.ParseRequest(chain(900, strings.Repeat("__typename ", 20)+"NEXT")).Mistakes, "selections in all")
}

func TestGoroutinesShareASchema(t *testing.T) {
	t.Parallel()
	schema := parse(t, heroes)
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			assert.Empty(t, schema.ParseRequest(`{ hero(by: {tone: WARM}) { ... on Being { name } } __schema { types { name } } }`).Mistakes)
		})
	}
	group.Wait()
	require.Len(t, schema.Query.Fields, 5)
}

func TestBlockStrings(t *testing.T) {
	t.Parallel()
	schema := parse(t, heroes)
	for written, want := range map[string]string{
		"first\n    second\n      third\n  ": "first\nsecond\n  third",
		"  first\n    second":                "  first\nsecond",
		"\n  first\n    second\n":            "first\n  second",
		" one line ":                         " one line ",
	} {
		doc := schema.ParseRequest(`{ ...F ...F } # é` + "\n" + `fragment F on Query { hero(id: """` + written + `""") { age } }`)
		require.Empty(t, doc.Mistakes)
		assert.Equal(t, want, doc.Fragments[0].SelectionSet[0].(*ast.Field).Arguments[0].Value.Raw)
	}
}

func TestASubscriptionHasOneKey(t *testing.T) {
	t.Parallel()
	schema := parse(t, "type Query { n: Int } type Subscription { n: Int }")
	assert.Empty(t, schema.ParseRequest("subscription { n n }").Mistakes)
	assert.EqualError(t, schema.ParseRequest("subscription { a: n b: n }").Mistakes, "1:21: A subscription must select only one top level field.")
}
