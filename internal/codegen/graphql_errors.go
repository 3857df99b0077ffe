package codegen

import (
	"slices"

	"github.com/vektah/gqlparser/v2/ast"
)

// addToErrorStruct makes room in the one struct of an error member for all that a root
// field selects of it.
func (g *graphQLGenerator) addToErrorStruct(errorType *ast.Definition, c check) {
	typeName := part{set: ast.SelectionSet{&ast.Field{Alias: typeNameKey, Name: typeNameKey}}} // the printer adds it
	s := g.build([]*ast.Definition{errorType}, append([]part{typeName}, c.errors.partsBelow(false)...), nil)
	if earlier := g.errorStructs[errorType]; earlier != nil {
		s = g.merged(earlier, s, c.errors.fields[0].Position)
	}
	// Where one mutation needed an alias for a field, all select that, so it alone is kept.
	all := slices.Clone(s.members)
	s.members = slices.DeleteFunc(s.members, func(m *member) bool {
		return m.optional && slices.ContainsFunc(all, func(other *member) bool {
			return other.field == m.field && !other.optional && isKeyFor(other.key, m.key)
		})
	})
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
		if len(c.cases) == 0 {
			continue
		}
		root := op.data.member(&member{key: c.root.name, field: typeNameField}).below
		holder := root // of the error members
		if c.errors != c.root {
			holder = root.member(&member{key: c.errors.name, field: typeNameField}).below
		}
		if root.shared || holder.shared {
			continue
		}
		for _, m := range holder.members {
			if m.field == nil && slices.Contains(c.cases, m.below.of) && g.fitsAlone(g.errorStructs[m.below.of], c.errors) {
				m.below = g.errorStructs[m.below.of]
			}
		}
		g.setShape(holder)
		g.setShape(root)
	}
	g.setShape(op.data)
}

// fitsAlone reports whether no other member selects an object under a key of an error's
// struct. The client knows no schema, so it would hold the struct to that selection.
func (g *graphQLGenerator) fitsAlone(errorStruct *selection, root *entry) bool {
	own := map[string][]*ast.Field{}
	for _, e := range g.collect([]*ast.Definition{errorStruct.of}, root.partsBelow(false)) {
		own[e.name] = e.fields
	}
	whole := levelBelow(root.fields)
	return !slices.ContainsFunc(errorStruct.members, func(m *member) bool { return m.below != nil && whole.widerThan(own[m.key], m.key) != nil })
}
