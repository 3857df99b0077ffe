package graphql_test

import (
	"fmt"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sage/sage/internal/graphql"
)

var documents = []struct {
	text, name string
	mutation   bool
	fields     string
}{
	{`{ a b: c { d } }`, "", false, "a b"},
	{"\ufeff# mutation {\nquery Q($m: In = {mutation: \"}\"}) @live { mutation }", "", false, "mutation"},
	{`query mutation { a(text: """ \""" } mutation { """) }`, "", false, "a"},
	{`{ a(text: "\\") b(text: "\") mutation {") }`, "", false, "a b"},
	{`subscription { a }`, "", false, "a"},
	{"# query\rmutation{a}", "", true, "a"},
	{`"Pays." mutation { pay __typename }`, "", true, "pay"},
	{`fragment query on Mutation { b ...query } mutation { a ...query ... on Mutation { c } ... { a } }`, "", true, "a b c"},
	{`mutation { a @skip(if: $x) b @audit ... @include(if: $y) { c } }`, "", true, "b"},
	{`query R { a } mutation W { b }`, "R", false, "a"},
	{`query R { a } mutation W { b }`, "W", true, "b"},
	// In doubt.
	{`query R { a } mutation W { b }`, "", true, ""},
	{`query R { a }`, "Other", true, ""},
	{`query R { a } mutation R { b }`, "R", true, ""},
	{`{ a(text: "open) }`, "", true, ""},
	{`{ a `, "", true, ""},
	{`Mutation { a }`, "", true, ""},
	{`fragment F on T { a }`, "", true, ""},
	{"{" + strings.Repeat("...{", 200) + "a" + strings.Repeat("}", 201), "", true, ""},
}

func TestInspect(t *testing.T) {
	t.Parallel()
	for _, d := range documents {
		op := graphql.Inspect(d.text, d.name)
		assert.Equal(t, d.mutation, op.Mutation, d.text)
		assert.Equal(t, d.fields, strings.Join(op.Fields, " "), d.text)
	}
}

// Whatever text comes before or after a mutation, choosing it by name must not
// make it a read, unless that text has an operation of the same name.
func FuzzInspect(f *testing.F) {
	for _, d := range documents {
		f.Add(d.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		graphql.Inspect(text, "")
		const mutation = "\nmutation Pay { pay }\n"
		assert.True(t, graphql.Inspect(mutation+text, "").Mutation)
		assert.True(t, graphql.Inspect(mutation+text, "Pay").Mutation)
		if !strings.Contains(text, "Pay") {
			assert.True(t, graphql.Inspect(text+mutation, "Pay").Mutation)
		}
	})
}

func TestStreaming(t *testing.T) {
	t.Parallel()
	assert.True(t, graphql.Inspect(`subscription Q { a }`, "Q").Subscription)
	for text, want := range map[string]string{
		`query Q { a { b @ stream(n: 1) } }`: "@stream",
		`query Q { a { ...F } } fragment F on T { ...G ...F } fragment G on T { ... @defer { b } }`: "@defer",
		`query Q { defer a(text: "@defer") @deferred } # @stream`:                                   "",
		`query Q { a } query R { ...F } fragment F on T { a @stream } subscription S { a }`:         "",
	} {
		assert.Equal(t, want, graphql.Inspect(text, "Q").Incremental, text)
	}
}

func TestRootNames(t *testing.T) {
	t.Parallel()
	op := graphql.Inspect(`mutation { a: b ...F @skip(if: $x) } fragment F on T { c }`, "")
	assert.Equal(t, []string{"a"}, op.Fields)
	assert.Subset(t, op.RootNames, []string{"a", "b", "c"})
}

func TestAReadInAnUnknownSyntaxIsARead(t *testing.T) {
	t.Parallel()
	for _, text := range []string{
		`query Q() { a() }`, `{ a { } }`, `"A description." { a }`, `{ a(text: "\d", n: 01, s: 'x') }`,
		`{ a { b! c? } }`, `{ ...F(size: 1) } fragment F($size: Int) on T { a }`, `{ ...F } fragment F { a }`,
		"{ a } # \x00", `query 2fa { ... on T @x { a { b: } } }`,
	} {
		op := graphql.Inspect(text, "")
		assert.False(t, op.Mutation, text)
		assert.Equal(t, []string{"a"}, op.Fields, text)
		assert.True(t, graphql.Inspect(text+"\nmutation M { b() }", "M").Mutation, text)
	}
	assert.Equal(t, "@defer", graphql.Inspect(`{ a() { ... @defer { b } } }`, "").Incremental)
}

func TestTextPastALimitCannotBeRead(t *testing.T) {
	t.Parallel()
	nested := func(depth int) string { return strings.Repeat("{a", depth) + strings.Repeat("}", depth) }
	assert.False(t, graphql.Inspect(nested(900), "").InDoubt)
	assert.True(t, graphql.Inspect(nested(1100), "").InDoubt)
	assert.False(t, graphql.Inspect("{a}"+strings.Repeat(" ", 3<<20), "").InDoubt)
	assert.True(t, graphql.Inspect("{a}"+strings.Repeat(" ", 4<<20), "").InDoubt)
}

func TestFragmentsThatMultiplyAreReadOnce(t *testing.T) {
	t.Parallel()
	for _, body := range []string{"...F# ...F#", "a { ...F# } b { ...F# }", "a { ...F# } a { ...F0 ...F# }", "... on A# { ...F# } ... on B# { ...F# }"} {
		text := "{ ...F0 last }"
		for i := range 200 {
			text += fmt.Sprintf("fragment F%d on T { %s }", i, strings.ReplaceAll(body, "#", strconv.Itoa(i+1)))
		}
		op := graphql.Inspect(text+"fragment F200 on T { c ...F0 }", "")
		assert.False(t, op.Mutation, body)
		assert.Contains(t, op.Fields, "last", body)
	}
}

func TestConditions(t *testing.T) {
	t.Parallel()
	root := graphql.Inspect(`query($x: Boolean!, $ids: [ID!]) { q {
		plain  skipped @skip(if: $x)
		... on A { plain  a  both  maybe @include(if: $x)  ... on B { nested }  owner { id } }
		...B
	} } fragment B on B { both  owner { name } }`, "").Root
	q := root.Field("q").Beneath
	for key, want := range map[string]graphql.Conditions{
		"plain":   {Always: true, AlwaysOn: []string{"A"}},
		"skipped": {},
		"a":       {AlwaysOn: []string{"A"}, OnlyOn: []string{"A"}},
		"both":    {AlwaysOn: []string{"A", "B"}},
		"maybe":   {OnlyOn: []string{"A"}},
		"nested":  {OnlyOn: []string{"A", "B"}},
	} {
		assert.Equal(t, want, q.Field(key).Conditions, key)
	}
	assert.False(t, q.Field("owner").Beneath.Field("id").Always, "the owner of a B has none")
	assert.True(t, root.Conditional)
	assert.False(t, q.Field("owner").Beneath.Conditional)
}

func TestVariables(t *testing.T) {
	t.Parallel()
	op := graphql.Inspect(`query($rev: String!, $ids: [ID!] = []) { a }`, "")
	assert.Equal(t, map[string]string{"rev": "String!", "ids": "[ID!]"}, op.Variables)
}

// The heap must stay near the cache's bound, however many texts pass through it.
//
//nolint:paralleltest // it measures the heap of the whole process
func TestCacheIsBounded(t *testing.T) {
	const hero = "{ hero { name } }"
	assert.Same(t, graphql.Inspect(hero, ""), graphql.Inspect(strings.Clone(hero), ""))
	var fields strings.Builder
	for i := range 300 {
		fmt.Fprintf(&fields, " f%d(n: 1) { id }", i)
	}
	for i := range 1000 {
		graphql.Inspect(fmt.Sprintf("{ n%d %s }", i, &fields), "")
	}
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	assert.Less(t, stats.HeapAlloc, uint64(36<<20))
}

// BenchmarkInspect compares a text that is in the cache with one that is not.
func BenchmarkInspect(b *testing.B) {
	text := `query Hero($id: ID!) { hero(id: $id) { name age ...Friends moves { name ... on Punch { force } } } }
		fragment Friends on Hero { friends(first: 10) { nodes { id name } pageInfo { hasNextPage endCursor } } }`
	b.Run("repeated", func(b *testing.B) {
		for b.Loop() {
			graphql.Inspect(text, "")
		}
	})
	b.Run("new", func(b *testing.B) {
		for i := 0; b.Loop(); i++ {
			graphql.Inspect(text+"#"+strconv.Itoa(i), "")
		}
	})
}
