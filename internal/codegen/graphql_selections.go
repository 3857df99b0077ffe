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

// A part is a selection set that counts towards a selection. There are several if a key
// is selected twice.
type part struct {
	set      ast.SelectionSet
	optional bool // @skip or @include may leave it out, although its value is there
}

// A collection is what some parts select of one value, by key and by fragment.
type collection struct {
	schema *gqlschema.Schema
	// known has the types that the value is known to be. The last is the narrowest.
	known   []*ast.Definition
	entries []*entry
	byKey   map[entryKey]*entry
	spread  map[spreadKey]bool
}

type entryKey struct {
	name     string
	fragment bool
}

type spreadKey struct {
	fragment *ast.FragmentDefinition
	optional bool
}

// An entry is one key or one type of fragment, with all that is selected below it.
type entry struct {
	entryKey
	fields []*ast.Field // each place that selects the key; none for a fragment
	parts  []part
}

// collect returns the entries that the parts select of a value of the known types.
func (g *graphQLGenerator) collect(known []*ast.Definition, parts []part) []*entry {
	c := collection{schema: g.schema, known: known, byKey: map[entryKey]*entry{}, spread: map[spreadKey]bool{}}
	for _, p := range parts {
		c.add(p.set, p.optional)
	}
	return c.entries
}

func (c *collection) entry(key entryKey) *entry {
	if c.byKey[key] == nil {
		c.byKey[key] = &entry{entryKey: key}
		c.entries = append(c.entries, c.byKey[key])
	}
	return c.byKey[key]
}

func (c *collection) add(set ast.SelectionSet, optional bool) {
	for _, s := range set {
		switch s := s.(type) {
		case *ast.Field:
			e := c.entry(entryKey{name: s.Alias})
			e.fields, e.parts = append(e.fields, s), append(e.parts, part{s.SelectionSet, optional || conditional(s.Directives)})
		case *ast.InlineFragment:
			optional := optional || conditional(s.Directives)
			if c.applies(s.TypeCondition, s.ObjectDefinition) {
				c.add(s.SelectionSet, optional)
			} else {
				c.addFragment(s.TypeCondition, part{s.SelectionSet, optional})
			}
		case *ast.FragmentSpread:
			key := spreadKey{s.Definition, optional || conditional(s.Directives)}
			if c.spread[key] {
				continue
			}
			c.spread[key] = true
			if c.applies(s.Definition.TypeCondition, s.ObjectDefinition) {
				c.add(s.Definition.SelectionSet, key.optional)
			} else {
				c.addFragment(s.Definition.TypeCondition, part{ast.SelectionSet{s}, optional})
			}
		}
	}
}

// applies reports whether a fragment always applies. It is written in a selection of parent.
func (c *collection) applies(condition string, parent *ast.Definition) bool {
	is := func(def *ast.Definition) bool { return c.schema.Is(def, condition) }
	return condition == "" || is(parent) || slices.ContainsFunc(c.known, is)
}

// addFragment adds a fragment that does not always apply. On an object type it never does.
func (c *collection) addFragment(condition string, p part) {
	if c.known[len(c.known)-1].IsAbstractType() {
		e := c.entry(entryKey{condition, true})
		e.parts = append(e.parts, p)
	}
}

func conditional(directives ast.DirectiveList) bool {
	return directives.ForName("skip") != nil || directives.ForName("include") != nil
}

// optional reports whether every place that selects the entry may be left out.
func (e *entry) optional() bool {
	return !slices.ContainsFunc(e.parts, func(p part) bool { return !p.optional })
}

// partsBelow returns the parts of a key's value. If only one place selects the key, its
// part is there whenever the value is.
func (e *entry) partsBelow() []part {
	if !slices.ContainsFunc(e.fields, func(field *ast.Field) bool { return field != e.fields[0] }) {
		return []part{{set: e.fields[0].SelectionSet}}
	}
	parts := make([]part, len(e.fields))
	for i, field := range e.fields {
		parts[i] = part{field.SelectionSet, e.parts[i].optional}
	}
	return parts
}

// findStructs gives each operation the selection of its data.
func (g *graphQLGenerator) findStructs() {
	for _, op := range g.operations {
		g.fieldsLeft = gqlschema.MaxFields
		op.data = g.build([]*ast.Definition{g.schema.Root(op.Operation)}, []part{{set: op.SelectionSet}})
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
// fragment and no more, it is the fragment's own.
func (g *graphQLGenerator) selectionOf(known []*ast.Definition, parts []part) *selection {
	of := known[len(known)-1]
	fragment := soleFragment(parts)
	if fragment == nil || fragment.TypeCondition != of.Name {
		return g.build(known, parts)
	}
	if g.fragments[fragment] == nil {
		s := g.build([]*ast.Definition{of}, parts)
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

func (g *graphQLGenerator) build(known []*ast.Definition, parts []part) *selection {
	s := &selection{of: known[len(known)-1]}
	typeNameIsAdded := len(known) == 1 && s.of.IsAbstractType()
	if typeNameIsAdded {
		s.members = append(s.members, &member{key: typeNameKey, field: typeNameField})
	}
	for _, e := range g.collect(known, parts) {
		g.fieldsLeft--
		switch {
		case g.fieldsLeft < 0:
			return s
		case e.fragment:
			below := g.selectionOf(append(slices.Clip(known), g.schema.Types[e.name]), e.parts)
			s.members = append(s.members, &member{key: e.name, below: below})
		case e.name != typeNameKey || !typeNameIsAdded:
			m := &member{key: e.name, field: g.definitionIn(s.of, e.fields[0]), optional: e.optional()}
			if def := g.typeOf(m.field.Type); def.IsCompositeType() {
				m.below = g.selectionOf([]*ast.Definition{def}, e.partsBelow())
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

// addToErrorStruct makes room in the one struct of an error member for all that a root
// field selects of it.
func (g *graphQLGenerator) addToErrorStruct(errorType *ast.Definition, c check) {
	typeName := part{set: ast.SelectionSet{&ast.Field{Alias: typeNameKey, Name: typeNameKey}}} // the printer adds it
	s := g.build([]*ast.Definition{errorType}, append([]part{typeName}, c.root.partsBelow()...))
	if earlier := g.errorStructs[errorType]; earlier != nil {
		s = g.merged(earlier, s, c.root.fields[0].Position)
	}
	s.shape = g.shapeOf("error " + errorType.Name) // it has a method, so nothing shares it
	g.errorStructs[errorType] = s
}

// merged returns a selection that can hold the values of both a and b. A key that only one
// of them has is optional. What is not shared is copied, since it gets a name for its place.
func (g *graphQLGenerator) merged(a, b *selection, at *ast.Position) *selection {
	if a == b && (a == nil || a.shared) {
		return a
	}
	s := &selection{of: a.of}
	for _, m := range slices.Concat(a.members, b.members) {
		if s.member(m) != nil {
			continue
		}
		both := *m
		switch inA, inB := a.member(m), b.member(m); {
		case (inA == nil || inB == nil) && m.field == nil:
			both.below = g.merged(m.below, &selection{of: m.below.of}, at)
		case inA == nil || inB == nil:
			both.optional, both.below = true, g.merged(m.below, m.below, at)
		case inA.field != inB.field:
			g.mistakes.Add(at, "The key %q of %s stands for %q here, and for %q in another mutation. They share the error's Go type, so give one another alias.",
				m.key, s.of.Name, inB.field.Name, inA.field.Name)
		default:
			both.optional = inA.optional || inB.optional
			both.below = g.merged(inA.below, inB.below, at)
		}
		s.members = append(s.members, &both)
	}
	g.setShape(s)
	return s
}

// member returns the selection's member for the same key or fragment as like, or nil.
func (s *selection) member(like *member) *member {
	for _, m := range s.members {
		if m.key == like.key && (m.field == nil) == (like.field == nil) {
			return m
		}
	}
	return nil
}

// useErrorStructs makes the fragments on a mutation's error members point to the structs
// that errors.As finds.
func (g *graphQLGenerator) useErrorStructs(op *operation) {
	for _, c := range op.checks {
		root := op.data.member(&member{key: c.root.name, field: typeNameField})
		if len(c.cases) == 0 || root.below.shared {
			continue
		}
		for _, m := range root.below.members {
			if m.field == nil && slices.Contains(c.cases, m.below.of) {
				m.below = g.errorStructs[m.below.of]
			}
		}
		g.setShape(root.below)
	}
	g.setShape(op.data)
}
