package codegen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/sage/sage/internal/gqlschema"
)

// A selection is what an operation asks of one value. It becomes a struct.
type selection struct {
	of      *ast.Definition
	members []*member
	// shape is the same for selections that can share a struct.
	shape int
	// shared is set for the selection of a named fragment or an error member. Many places
	// refer to it, and it has a name of its own.
	shared bool
	id     string
}

// A member is a field of a selection's struct: a key, or a fragment that may not apply.
type member struct {
	key      string               // for a fragment, the name of its type
	field    *ast.FieldDefinition // nil for a fragment
	optional bool                 // the key may be left out of the reply
	below    *selection           // nil for a scalar or an enum
	aliasID  string               // a root field's own name for a shared selection
}

const typeNameKey = "__typename"

var typeNameField = &ast.FieldDefinition{Name: typeNameKey, Type: ast.NonNullNamedType("String", nil)}

// findStructs gives each operation the selection of its data.
func (g *graphQLGenerator) findStructs() {
	for _, op := range g.operations {
		g.fieldsLeft = gqlschema.MaxFields
		op.data = g.build([]*ast.Definition{g.schema.Root(op.Operation)}, []part{{set: op.SelectionSet}}, nil)
		for _, c := range op.checks {
			for _, errorType := range c.cases {
				g.addToErrorStruct(errorType, c)
			}
		}
		if g.fieldsLeft < 0 {
			g.mistakes.Add(op.Position, "With its fragments written out, the operation passes the limit of %d fields.", gqlschema.MaxFields)
			return
		}
	}
	for _, s := range g.errorStructs {
		s.shared = true
	}
	for _, op := range g.operations {
		g.useErrorStructs(op)
	}
}

// selectionOf returns the selection of a value of the known types. If that is one named
// fragment and no more, it is the fragment's own, unless its conditions make it depend on
// what else is selected.
func (g *graphQLGenerator) selectionOf(known []*ast.Definition, parts []part, whole *level) *selection {
	of := known[len(known)-1]
	fragment := soleFragment(parts)
	if fragment == nil || fragment.TypeCondition != of.Name || whole != nil && g.hasConditions(fragment.SelectionSet) {
		return g.build(known, parts, whole)
	}
	if g.fragments[fragment] == nil {
		s := g.build([]*ast.Definition{of}, parts, nil)
		s.shared = true
		g.fragments[fragment] = s
	}
	return g.fragments[fragment]
}

func soleFragment(parts []part) *ast.FragmentDefinition {
	if len(parts) != 1 || parts[0].optional || len(parts[0].set) != 1 {
		return nil
	}
	if spread, ok := parts[0].set[0].(*ast.FragmentSpread); ok && !conditional(spread.Directives) {
		return spread.Definition
	}
	return nil
}

// build makes a selection. Inside a fragment's field, known has more than one type.
//
// If other fragments select of the same value, whole has their fields too. A key can then
// be in a reply for their sake, although @skip has left out these parts' fields below it.
func (g *graphQLGenerator) build(known []*ast.Definition, parts []part, whole *level) *selection {
	s := &selection{of: known[len(known)-1]}
	typeNameIsAdded := len(known) == 1 && s.of.IsAbstractType()
	if typeNameIsAdded {
		s.members = append(s.members, &member{key: typeNameKey, field: typeNameField})
		if whole == nil {
			whole = levelOf(parts)
		}
	}
	for _, e := range g.collect(known, parts) {
		g.fieldsLeft--
		switch {
		case g.fieldsLeft < 0:
			return s
		case e.fragment:
			below := g.selectionOf(append(slices.Clip(known), g.schema.Types[e.name]), e.parts, whole)
			s.members = append(s.members, &member{key: e.name, below: below})
		case e.name != typeNameKey || !typeNameIsAdded:
			m := &member{key: e.name, field: g.definitionIn(s.of, e.fields[0]), optional: e.optional()}
			if def := g.typeOf(m.field.Type); def.IsCompositeType() {
				wider := whole.widerThan(e.fields, e.name)
				m.below = g.selectionOf([]*ast.Definition{def}, e.partsBelow(wider != nil && m.optional), wider)
			}
			s.members = append(s.members, m)
		}
	}
	g.setShape(s)
	return s
}

// definitionIn returns a field's definition in a type. The field may have been selected
// on an interface, and the type's own can be narrower, or non-null.
func (g *graphQLGenerator) definitionIn(def *ast.Definition, field *ast.Field) *ast.FieldDefinition {
	if field.Name == typeNameKey {
		return typeNameField
	}
	if def != field.ObjectDefinition {
		if own := def.Fields.ForName(field.Name); own != nil && g.schema.Is(g.typeOf(own.Type), field.Definition.Type.Name()) {
			return own
		}
	}
	return field.Definition
}

// setShape numbers the selection's shape, for which the order of its members does not count.
func (g *graphQLGenerator) setShape(s *selection) {
	lines := make([]string, len(s.members))
	for i, m := range s.members {
		below := 0
		if m.below != nil {
			below = m.below.shape
		}
		lines[i] = fmt.Sprintf("%s %p %t %d", m.key, m.field, m.optional, below)
	}
	slices.Sort(lines)
	s.shape = g.shapeOf(s.of.Name + "\n" + strings.Join(lines, "\n"))
}

func (g *graphQLGenerator) shapeOf(description string) int {
	if g.shapes[description] == 0 {
		g.shapes[description] = len(g.shapes) + 1
	}
	return g.shapes[description]
}
