package codegen

import (
	"slices"

	"github.com/vektah/gqlparser/v2/ast"
)

var builtInScalars = map[string]string{"String": "string", "ID": "string", "Int": "int", "Float": "float64", "Boolean": "bool"}

// wrapped returns the Go type for t, given the one for the named type in it. An optional
// value may be left out, even if t is non-null.
func (g *graphQLGenerator) wrapped(t *ast.Type, optional bool, named string) string {
	goType := named
	if t.Elem != nil {
		goType = "[]" + g.wrapped(t.Elem, false, named)
	}
	switch {
	case t.NonNull && !optional:
		return goType
	case t.Elem == nil && !g.typeOf(t).IsLeafType():
		// The compiler makes one Field for all pointers, and one for each struct. A pointer
		// also lets an input hold itself.
		return "sage.Field[*" + goType + "]"
	default:
		return "sage.Field[" + goType + "]"
	}
}

// inputType returns the Go type of a variable or an input field.
func (g *graphQLGenerator) inputType(t *ast.Type, defaultValue *ast.Value) string {
	return g.wrapped(t, defaultValue != nil, g.namedType(g.typeOf(t)))
}

// namedType returns the Go type of a scalar, an enum or an input, and notes that it is used.
func (g *graphQLGenerator) namedType(def *ast.Definition) string {
	if bound := g.bindings[def.Name]; bound != "" {
		return bound.source(g.imports.add)
	}
	if builtIn := builtInScalars[def.Name]; builtIn != "" {
		return builtIn
	}
	if !g.used[def] {
		g.used[def] = true
		for _, field := range def.Fields {
			g.namedType(g.typeOf(field.Type))
		}
	}
	if def.Kind == ast.Scalar {
		return "any"
	}
	return g.typeIDs[def]
}

// holdsList reports whether a value of an input type can have a list in it, at any depth.
func (g *graphQLGenerator) holdsList(t *ast.Type, seen map[*ast.Definition]bool) bool {
	def := g.typeOf(t)
	if t.Elem != nil || seen[def] {
		return t.Elem != nil
	}
	seen[def] = true
	return slices.ContainsFunc(def.Fields, func(field *ast.FieldDefinition) bool { return g.holdsList(field.Type, seen) })
}

// requiresItself reports whether an input's struct would hold itself, which Go refuses.
func (g *graphQLGenerator) requiresItself(input *ast.Definition) bool {
	seen := map[*ast.Definition]bool{}
	for queue := []*ast.Definition{input}; len(queue) > 0; queue = queue[1:] {
		for _, field := range queue[0].Fields {
			if def := g.typeOf(field.Type); isRequired(field.Type, field.DefaultValue) && field.Type.Elem == nil && !seen[def] {
				seen[def] = true
				queue = append(queue, def)
			}
		}
	}
	return seen[input]
}
