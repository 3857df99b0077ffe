package mock

import (
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/sage/sage/internal/gqlschema"
	"github.com/sage/sage/internal/reply"
)

// A sampleObject stands for an object of which every field is a sample.
type sampleObject struct{}

// sampleOf returns the value of a field that the test said nothing about.
func (g *graph) sampleOf(owner *ast.Definition, field *ast.FieldDefinition) any {
	t := field.Type
	switch marker := reply.MarkerOf(field.Name); {
	case (marker == reply.ErrorList || marker == reply.OtherErrorList) && t.Elem != nil:
		return []any{}
	case marker == reply.ErrorList && !t.NonNull, field.Name == "error" && !t.NonNull && hasFlag(owner):
		return nil
	case marker == reply.ErrorList && g.Types[t.NamedType].Kind == ast.Scalar:
		return map[string]any{"Int": 0, "Float": 0, "Boolean": false, "String": ""}[builtInFor(g.Types[t.NamedType])]
	case isFlag(field), owner == g.Mutation && t.NamedType == "Boolean":
		return true
	case field.Name == "hasNextPage" || field.Name == "hasPreviousPage":
		return false
	}
	return g.sampleOfType(t, field.Name)
}

// isFlag takes the types to which true can be converted.
func isFlag(field *ast.FieldDefinition) bool {
	return reply.MarkerOf(field.Name) == reply.Flag && slices.Contains([]string{"Boolean", "String", "Int"}, field.Type.NamedType)
}

func hasFlag(def *ast.Definition) bool { return slices.ContainsFunc(def.Fields, isFlag) }

// builtInFor returns the built-in scalar that a scalar's name suggests.
func builtInFor(scalar *ast.Definition) string {
	switch name := scalar.Name; {
	case name == "Boolean" || name == "Float":
		return name
	case strings.HasSuffix(strings.TrimRight(name, "0123456789"), "Int") || slices.Contains([]string{"long", "bigint", "smallint"}, strings.ToLower(name)):
		return "Int"
	}
	return "String"
}

func (g *graph) sampleOfType(t *ast.Type, fieldName string) any {
	def := g.Types[t.Name()]
	isEmpty := def.IsAbstractType() && len(g.PossibleTypes[def.Name]) == 0 || def.Kind == ast.Enum && len(def.EnumValues) == 0
	switch {
	case t.Elem != nil && isEmpty:
		return []any{}
	case t.Elem != nil:
		return []any{g.sampleOfType(t.Elem, fieldName)}
	case isEmpty:
		return nil
	case def.Kind == ast.Enum:
		return def.EnumValues[0].Name
	case def.Kind != ast.Scalar:
		return sampleObject{}
	}
	if sample, given := g.samples[def.Name]; given {
		return sample
	}
	switch name := strings.ToLower(def.Name); {
	case def.Name == "ID":
		return "1"
	case def.Name == "Float":
		return 1.5
	case def.Name == "Boolean":
		return false
	case builtInFor(def) == "Int":
		return 1
	case strings.Contains(name, "date") || strings.Contains(name, "time") || name == "instant":
		return "2020-01-02T03:04:05Z"
	case strings.Contains(name, "json") || name == "map":
		return Record{}
	case name == "uuid":
		return "00000000-0000-4000-8000-000000000001"
	case name == "uri" || name == "url":
		return "https://example.com/"
	}
	return fieldName
}

// successRank says how surely a member of a union or interface is no error. The name
// counts too, since the generator can be told of errors that have no error interface.
func (g *graph) successRank(member *ast.Definition) int {
	switch {
	case g.IsError(member):
		return 0
	case gqlschema.NamesAnError(member.Name):
		return 1
	}
	return 2
}
