// Package gqlschema loads a GraphQL schema, and checks operations against it. The
// generator, the mock and the command all use it.
//
// It takes schemas as services publish them, which validators often refuse. So it asks
// of a schema only what its users rely on: every type that is named exists, and is of a
// kind that can stand there.
package gqlschema

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/lexer"
	"github.com/vektah/gqlparser/v2/parser"
	"github.com/vektah/gqlparser/v2/validator"
)

// A Schema is a loaded schema. Nothing changes it, so goroutines may share it.
//
// It has the built-in scalars and directives, and the types and root fields of
// introspection. PossibleTypes lists only object types, and an object type is its own.
type Schema struct {
	*ast.Schema
	sources []*ast.Source
}

// Load reads a schema from SDL, a folder of it, or an introspection result.
func Load(path string) (*Schema, error) {
	sources, err := Read(path)
	if err != nil {
		return nil, err
	}
	return Parse(sources...)
}

// Parse makes a schema of files, in any order. Mistakes in them come as [Problems].
// Files of operations are passed over, since one folder may hold both.
func Parse(sources ...*ast.Source) (*Schema, error) {
	s := &Schema{Schema: &ast.Schema{
		Types:         map[string]*ast.Definition{},
		Directives:    map[string]*ast.DirectiveDefinition{},
		PossibleTypes: map[string][]*ast.Definition{},
		Implements:    map[string][]*ast.Definition{},
	}}
	var doc ast.SchemaDocument
	var mistakes Problems
	for _, source := range sources {
		if len(sources) > 1 && operationKeywords[firstWord(source)] {
			continue
		}
		part, problems := parseSchemaFile(source)
		mistakes = append(mistakes, problems...)
		if part != nil {
			doc.Merge(part)
		}
		s.sources = append(s.sources, source)
	}
	if len(s.sources) == 0 {
		return nil, errors.New("the files hold operations, and no schema")
	}
	if len(mistakes) == 0 {
		mistakes = s.link(&doc)
	}
	if len(mistakes) > 0 {
		return nil, mistakes.Sorted()
	}
	return s, nil
}

var (
	operationKeywords  = map[string]bool{"query": true, "mutation": true, "subscription": true, "fragment": true}
	definitionKeywords = map[string]bool{
		"schema": true, "extend": true, "directive": true, "scalar": true, "type": true, "interface": true, "union": true, "enum": true, "input": true,
	}
)

// firstWord returns what a text starts with, after any comments and a description.
func firstWord(source *ast.Source) string {
	tokens := lexer.New(source)
	for {
		token, err := tokens.ReadToken()
		if err != nil || token.Kind != lexer.Comment && token.Kind != lexer.String && token.Kind != lexer.BlockString {
			return token.Value
		}
	}
}

func parseSchemaFile(source *ast.Source) (*ast.SchemaDocument, Problems) {
	if strings.HasPrefix(strings.TrimSpace(source.Input), "{") {
		sdl, err := SDL([]byte(source.Input))
		if err != nil {
			return nil, Problems{{File: source.Name, Message: err.Error()}}
		}
		source = &ast.Source{Name: source.Name + " (as SDL)", Input: sdl}
	}
	if operationKeywords[firstWord(source)] {
		return nil, Problems{{File: source.Name, Message: "the file holds operations, not a schema"}}
	}
	doc, err := parser.ParseSchemaWithLimit(source, maxTokens)
	if err != nil {
		return nil, Problems{syntaxProblem(source, err)}
	}
	return doc, nil
}

// link fills the schema from its definitions.
func (s *Schema) link(doc *ast.SchemaDocument) (mistakes Problems) {
	builtIn := validator.PreludeDocument()
	for _, directive := range slices.Concat(doc.Directives, builtIn.Directives) {
		// The library adds @defer, which a service has only if it says so.
		if directive.Name != "defer" || !directive.Position.Src.BuiltIn {
			s.Directives[directive.Name] = directive
		}
	}
	s.AddTypes(builtIn.Definitions...)
	var types []*ast.Definition
	for _, def := range slices.Concat(doc.Definitions, doc.Extensions) {
		switch known := s.Types[def.Name]; {
		case known == nil:
			s.AddTypes(def)
			types = append(types, def)
		case known.BuiltIn: // schemas often declare these again
		case known.Kind != def.Kind:
			mistakes.Add(def.Position, "%q is %s here, and %s at %s.", def.Name, kindOf(def), kindOf(known), placeOf(known.Position))
		default:
			extend(known, def)
		}
	}
	for _, def := range slices.Concat(types, builtIn.Definitions) {
		mistakes = append(mistakes, dropRepeats(def)...)
		mistakes = append(mistakes, s.checkReferences(def)...)
		s.addMembers(def)
	}
	for _, directive := range doc.Directives {
		for _, arg := range directive.Arguments {
			mistakes = append(mistakes, s.checkType(arg.Type, isInput, "an argument")...)
		}
	}
	return append(mistakes, s.setRoots(doc)...)
}

// extend adds an extension to a type. A second definition of a type counts as one.
func extend(def, more *ast.Definition) {
	def.Description = cmp.Or(def.Description, more.Description)
	def.Directives = append(def.Directives, more.Directives...)
	def.Interfaces = append(def.Interfaces, more.Interfaces...)
	def.Fields = append(def.Fields, more.Fields...)
	def.Types = append(def.Types, more.Types...)
	def.EnumValues = append(def.EnumValues, more.EnumValues...)
}

// dropRepeats keeps the first of whatever a type has twice. A field that it has with
// two types is a mistake, since either choice could be wrong.
func dropRepeats(def *ast.Definition) (mistakes Problems) {
	first := make(map[string]*ast.FieldDefinition, len(def.Fields))
	for _, field := range def.Fields {
		if other := first[field.Name]; other == nil {
			first[field.Name] = field
		} else if other.Type.String() != field.Type.String() {
			mistakes.Add(field.Position, "%s.%s has the type %s here, and %s at %s.", def.Name, field.Name, field.Type, other.Type, placeOf(other.Position))
		}
	}
	def.Fields = slices.DeleteFunc(def.Fields, func(field *ast.FieldDefinition) bool { return first[field.Name] != field })
	def.EnumValues = distinct(def.EnumValues, func(value *ast.EnumValueDefinition) string { return value.Name })
	def.Interfaces = distinct(def.Interfaces, func(name string) string { return name })
	def.Types = distinct(def.Types, func(name string) string { return name })
	return mistakes
}

func distinct[T any](items []T, nameOf func(T) string) []T {
	seen := map[string]bool{}
	return slices.DeleteFunc(items, func(item T) bool {
		repeated := seen[nameOf(item)]
		seen[nameOf(item)] = true
		return repeated
	})
}

func isInput(def *ast.Definition) bool     { return def.IsInputType() }
func isOutput(def *ast.Definition) bool    { return def.Kind != ast.InputObject }
func isObject(def *ast.Definition) bool    { return def.Kind == ast.Object }
func isInterface(def *ast.Definition) bool { return def.Kind == ast.Interface }

func (s *Schema) checkReferences(def *ast.Definition) (mistakes Problems) {
	fits, role := isOutput, "an output field"
	if def.Kind == ast.InputObject {
		fits, role = isInput, "an input field"
	}
	for _, field := range def.Fields {
		mistakes = append(mistakes, s.checkType(field.Type, fits, role)...)
		for _, arg := range field.Arguments {
			mistakes = append(mistakes, s.checkType(arg.Type, isInput, "an argument")...)
		}
	}
	for _, name := range def.Interfaces {
		mistakes = append(mistakes, s.checkType(ast.NamedType(name, def.Position), isInterface, "an interface")...)
	}
	for _, name := range def.Types {
		mistakes = append(mistakes, s.checkType(ast.NamedType(name, def.Position), isObject, "a member of a union")...)
	}
	return mistakes
}

// checkType checks that a type exists, and fits the role in which it is named.
func (s *Schema) checkType(t *ast.Type, fits func(*ast.Definition) bool, role string) Problems {
	switch def := s.Types[t.Name()]; {
	case def == nil:
		return Problems{ProblemAt(t.Position, "The schema does not declare the type %q.", t.Name())}
	case !fits(def):
		return Problems{ProblemAt(t.Position, "%q is %s, so it cannot serve as %s.", def.Name, kindOf(def), role)}
	}
	return nil
}

// addMembers records which object types a type stands for, and which types stand for it.
func (s *Schema) addMembers(def *ast.Definition) {
	if def.Kind == ast.Object {
		s.AddPossibleType(def.Name, def)
	}
	for _, name := range def.Interfaces {
		s.AddImplements(def.Name, s.Types[name])
		if def.Kind == ast.Object {
			s.AddPossibleType(name, def)
		}
	}
	for _, name := range def.Types {
		s.AddImplements(name, def)
		s.AddPossibleType(def.Name, s.Types[name])
	}
}

func (s *Schema) setRoots(doc *ast.SchemaDocument) (mistakes Problems) {
	roots := map[ast.Operation]*ast.Definition{}
	// The usual names count only in a schema that does not name its roots.
	for operation, name := range map[ast.Operation]string{ast.Query: "Query", ast.Mutation: "Mutation", ast.Subscription: "Subscription"} {
		if def := s.Types[name]; len(doc.Schema) == 0 && def != nil && isObject(def) {
			roots[operation] = def
		}
	}
	for _, def := range slices.Concat(doc.Schema, doc.SchemaExtension) {
		s.Description = cmp.Or(s.Description, def.Description)
		for _, root := range def.OperationTypes {
			mistakes = append(mistakes, s.checkType(ast.NamedType(root.Type, root.Position), isObject, "a root")...)
			roots[root.Operation] = s.Types[root.Type]
		}
	}
	s.Query, s.Mutation, s.Subscription = roots[ast.Query], roots[ast.Mutation], roots[ast.Subscription]
	if len(roots) == 0 {
		return Problems{{File: s.sources[0].Name, Message: `The schema has no type "Query", and names no other root.`}}
	}
	if s.Query != nil {
		fields := slices.Concat(s.Query.Fields, validator.QueryIntrospectionFields())
		s.Query.Fields = distinct(fields, func(field *ast.FieldDefinition) string { return field.Name })
	}
	return mistakes
}

// Root returns the type at which operations of a kind start, or nil.
func (s *Schema) Root(kind ast.Operation) *ast.Definition {
	switch kind {
	case ast.Mutation:
		return s.Mutation
	case ast.Subscription:
		return s.Subscription
	default:
		return s.Query
	}
}

// TypeNames returns the names of all types, sorted.
func (s *Schema) TypeNames() []string { return slices.Sorted(maps.Keys(s.Types)) }

// Is reports whether def is the named type, implements it, or is a member of it.
func (s *Schema) Is(def *ast.Definition, name string) bool {
	return def.Name == name || slices.ContainsFunc(s.Implements[def.Name], func(wider *ast.Definition) bool { return wider.Name == name })
}

// IsErrorInterface reports whether def is an interface that errors implement: it has a
// field "message", and its name contains "Error" or "Problem".
func IsErrorInterface(def *ast.Definition) bool {
	return def.Kind == ast.Interface && NamesAnError(def.Name) && def.Fields.ForName("message") != nil
}

// NamesAnError reports whether a type's name suggests an error.
func NamesAnError(name string) bool {
	return strings.Contains(name, "Error") || strings.Contains(name, "Problem")
}

// IsError reports whether def implements an error interface.
func (s *Schema) IsError(def *ast.Definition) bool {
	return slices.ContainsFunc(s.Implements[def.Name], IsErrorInterface)
}

// Deprecation reports whether the directives deprecate what they stand on, and why.
func Deprecation(directives ast.DirectiveList) (reason string, deprecated bool) {
	directive := directives.ForName("deprecated")
	if directive == nil {
		return "", false
	}
	if arg := directive.Arguments.ForName("reason"); arg != nil && arg.Value.Kind != ast.NullValue {
		return arg.Value.Raw, true
	}
	return defaultReason, true
}

// defaultReason is the specification's reason for a deprecation that gives none.
const defaultReason = "No longer supported"

func kindOf(def *ast.Definition) string {
	return map[ast.DefinitionKind]string{
		ast.Scalar: "a scalar", ast.Object: "an object type", ast.Interface: "an interface",
		ast.Union: "a union", ast.Enum: "an enum", ast.InputObject: "an input type",
	}[def.Kind]
}

func placeOf(at *ast.Position) string {
	return strings.TrimPrefix(fmt.Sprintf("%s:%d:%d", at.Src.Name, at.Line, at.Column), ":")
}
