// Package graphql turns the text of a GraphQL operation into what it asks for. It
// knows no schema: whether the operation is valid is the server's business.
package graphql

import (
	"slices"
	"sync"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"
)

// A text past one of these limits cannot be read. Nor can one that nests deeper than
// [parser.MaxNestingDepth].
const (
	maxTextBytes = 4 << 20
	maxTokens    = 1_000_000
)

// An Operation is what [Inspect] found. It is shared, so only Checked may be changed.
type Operation struct {
	Mutation     bool // also true when in doubt
	Subscription bool
	InDoubt      bool // the text cannot be read, or the name does not pick one operation
	// Incremental is "@defer" or "@stream" if the operation uses that, and so is
	// answered in several parts.
	Incremental string

	// Fields are the keys that the response must have at its root. They leave
	// out those that a directive may skip, and are nil when in doubt.
	Fields []string
	// RootNames has the name and the alias of every root field. It is nil when in doubt.
	RootNames []string
	Root      *Selection // nil when in doubt

	// Variables has the declared type of each variable, such as "[ID!]!".
	Variables map[string]string

	// Checked keeps what a user of the operation has found out about a Go type, by its
	// reflect.Type. It is here so that it leaves the cache with the operation.
	Checked sync.Map
}

var inDoubt = &Operation{Mutation: true, InDoubt: true}

// Inspect returns the operation of that name, or the only one if name is empty. It
// parses a text once, for as long as the cache has room for it.
func Inspect(text, name string) *Operation {
	if len(text) > maxTextBytes {
		return inDoubt
	}
	op, found := documents.get(text).operations[name]
	if !found {
		return inDoubt
	}
	return op
}

// A document is a text that has been read.
type document struct {
	operations map[string]*Operation // by each name that picks one; "" picks the only one
	size       int                   // about how many bytes it takes
}

// read returns a document without operations if the text cannot be read.
func read(text string) *document {
	if doc := parse(text); doc != nil {
		return doc
	}
	// The server may know a syntax that the parser does not. A read must still be retried.
	outline, incremental := outlineOf(text)
	doc := parse(outline)
	if doc == nil {
		return &document{}
	}
	for _, op := range doc.operations {
		op.Incremental = incremental
	}
	return doc
}

// parse returns nil if the text is not GraphQL, or is past a limit.
func parse(text string) *document {
	syntax, err := parser.ParseQueryWithTokenLimit(&ast.Source{Input: text}, maxTokens)
	if err != nil {
		return nil
	}
	c := newCollector(syntax.Fragments)
	uses := map[string]int{}
	for _, definition := range syntax.Operations {
		uses[definition.Name]++
	}
	doc := &document{operations: map[string]*Operation{}}
	for _, definition := range syntax.Operations {
		op := newOperation(definition, c)
		if len(syntax.Operations) == 1 {
			doc.operations[""] = op
		}
		if definition.Name != "" && uses[definition.Name] == 1 {
			doc.operations[definition.Name] = op
		}
	}
	c.collectPending()
	if c.gaveUp() {
		return nil
	}
	doc.size = c.size + 64*len(syntax.Operations)
	return doc
}

func newOperation(definition *ast.OperationDefinition, c *collector) *Operation {
	op := &Operation{
		Mutation:     definition.Operation == ast.Mutation,
		Subscription: definition.Operation == ast.Subscription,
		Root:         c.root(definition.SelectionSet),
		RootNames:    []string{},
		Variables:    map[string]string{},
	}
	op.Incremental = c.incrementalIn(definition)
	for _, field := range op.Root.Fields {
		op.RootNames = append(op.RootNames, field.Key, field.Name)
		if field.Always && field.Name != TypeName {
			op.Fields = append(op.Fields, field.Key)
		}
	}
	slices.Sort(op.Fields)
	for _, variable := range definition.VariableDefinitions {
		op.Variables[variable.Variable] = variable.Type.String()
	}
	c.size += operationSize + fieldSize*(len(op.Root.Fields)+len(op.Variables))
	return op
}
