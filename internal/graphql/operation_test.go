package graphql_test

import (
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
	for text, want := range map[string]string{
		`subscription Q { a }`:               "a subscription",
		`query Q { a { b @ stream(n: 1) } }`: "@stream",
		`query Q { a { ...F } } fragment F on T { ...G ...F } fragment G on T { ... @defer { b } }`: "@defer",
		`query Q { defer a(text: "@defer") @deferred } # @stream`:                                   "",
		`query Q { a } query R { ...F } fragment F on T { a @stream } subscription S { a }`:         "",
	} {
		assert.Equal(t, want, graphql.Inspect(text, "Q").Streaming, text)
	}
}

func TestRootNames(t *testing.T) {
	t.Parallel()
	op := graphql.Inspect(`mutation { a: b ...F @skip(if: $x) } fragment F on T { c }`, "")
	assert.Equal(t, []string{"a"}, op.Fields)
	assert.Subset(t, op.RootNames, []string{"a", "b", "c"})
}
