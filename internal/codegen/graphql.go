package codegen

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/sage/sage/internal/gqlschema"
	"github.com/sage/sage/internal/text"
)

// GraphQLOptions say what to generate. Only Package is required.
type GraphQLOptions struct {
	Package string
	// Bindings give scalars Go types, as in "DateTime=time.Time".
	Bindings []string
	// ErrorTypes name more object types, interfaces and unions whose values are refusals.
	ErrorTypes []string
}

// A graphQLGenerator writes the functions and types of GraphQL operations. It works in
// four steps:
//
//  1. add to each mutation what tells a refusal (graphql_refusals.go);
//  2. find the struct for each selection (graphql_selections.go, graphql_collect.go), and
//     the one struct of each error member (graphql_errors.go);
//  3. name everything (graphql_names.go);
//  4. write the Go (graphql_write.go), with its types (graphql_types.go) and the texts
//     to send (graphql_text.go).
type graphQLGenerator struct {
	GraphQLOptions
	file
	schema   *gqlschema.Schema
	bindings map[string]goType // by scalar

	operations   []*operation // sorted by name
	errorStructs map[*ast.Definition]*selection
	fragments    map[*ast.FragmentDefinition]*selection // those that are a whole selection somewhere
	conditions   map[*ast.FragmentDefinition]bool       // what hasConditions has found
	shapes       map[string]int                         // numbers the distinct shapes
	fieldsLeft   int                                    // that the operation at hand may still have

	typeIDs   map[*ast.Definition]string // of enums, inputs and error members
	valueIDs  map[*ast.EnumValueDefinition]string
	structIDs map[int]string                     // under which each shape is declared
	textIDs   map[*ast.FragmentDefinition]string // of the constants that hold fragments
	used      map[*ast.Definition]bool           // the scalars, enums and inputs that the file refers to

	mistakes, warnings gqlschema.Problems
}

// An operation becomes one function.
type operation struct {
	*ast.OperationDefinition
	id, optionsID string
	checks        []check
	data          *selection
}

// GenerateGraphQL returns a formatted Go file for the operations in some files, and
// warnings for its user. Mistakes in the operations come as [gqlschema.Problems].
func GenerateGraphQL(schema *gqlschema.Schema, files []*ast.Source, opts GraphQLOptions) (source []byte, warnings gqlschema.Problems, err error) {
	g, err := newGraphQLGenerator(schema, opts)
	if err != nil {
		return nil, nil, err
	}
	doc := schema.ParseFiles(files...)
	if len(doc.Mistakes) > 0 {
		return nil, nil, doc.Mistakes
	}
	if len(doc.Operations) == 0 {
		return nil, nil, errors.New("the files have no query, mutation or subscription")
	}
	for _, op := range doc.Operations {
		g.operations = append(g.operations, &operation{OperationDefinition: op})
	}
	slices.SortFunc(g.operations, func(a, b *operation) int { return cmp.Compare(a.Name, b.Name) })

	for _, step := range []func(){g.addChecks, g.findStructs, g.nameAll, g.writeAll} {
		step()
		if len(g.mistakes) > 0 {
			return nil, nil, g.mistakes.Sorted()
		}
	}
	source, err = g.source(opts.Package)
	return source, append(append(doc.Warnings, g.warnings...).Sorted(), g.unboundScalars()...), err
}

func newGraphQLGenerator(schema *gqlschema.Schema, opts GraphQLOptions) (*graphQLGenerator, error) {
	bindings, err := parseScalarBindings(opts.Bindings, schema)
	if err != nil {
		return nil, err
	}
	for _, name := range opts.ErrorTypes {
		if def := schema.Types[name]; def == nil || !def.IsCompositeType() {
			return nil, fmt.Errorf("--error-type %s: the schema has no such object type, interface or union%s", name, text.Hint(name, schema.TypeNames()))
		}
	}
	return &graphQLGenerator{
		GraphQLOptions: opts, schema: schema, bindings: bindings,
		file:         file{declared: scope{}, imports: newImports(localNames(maps.Values(bindings)))},
		errorStructs: map[*ast.Definition]*selection{},
		fragments:    map[*ast.FragmentDefinition]*selection{},
		conditions:   map[*ast.FragmentDefinition]bool{},
		shapes:       map[string]int{},
		typeIDs:      map[*ast.Definition]string{},
		valueIDs:     map[*ast.EnumValueDefinition]string{},
		structIDs:    map[int]string{},
		textIDs:      map[*ast.FragmentDefinition]string{},
		used:         map[*ast.Definition]bool{},
	}, nil
}

// typeOf returns the type that is left of t without its lists.
func (g *graphQLGenerator) typeOf(t *ast.Type) *ast.Definition { return g.schema.Types[t.Name()] }

// unboundScalars returns one warning for all scalars that became any.
func (g *graphQLGenerator) unboundScalars() gqlschema.Problems {
	var names []string
	for _, def := range sortedTypes(g.used) {
		if def.Kind == ast.Scalar {
			names = append(names, def.Name)
		}
	}
	if len(names) == 0 {
		return nil
	}
	return gqlschema.Problems{{Message: fmt.Sprintf("these scalars become any: %s; give each a Go type, as in --bind %s=string", strings.Join(names, ", "), names[0])}}
}

func sortedTypes[V any](byType map[*ast.Definition]V) []*ast.Definition {
	return slices.SortedFunc(maps.Keys(byType), byTypeName)
}

func byTypeName(a, b *ast.Definition) int { return cmp.Compare(a.Name, b.Name) }

func sortedFragments[V any](byFragment map[*ast.FragmentDefinition]V) []*ast.FragmentDefinition {
	return slices.SortedFunc(maps.Keys(byFragment), func(a, b *ast.FragmentDefinition) int { return cmp.Compare(a.Name, b.Name) })
}
