package codegen

import (
	"slices"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/sage/sage/internal/gqlschema"
)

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
// part is there whenever the value is. elsewhere says that it has other places than e's.
func (e *entry) partsBelow(elsewhere bool) []part {
	if !elsewhere && !slices.ContainsFunc(e.fields, func(field *ast.Field) bool { return field != e.fields[0] }) {
		return []part{{set: e.fields[0].SelectionSet}}
	}
	parts := make([]part, len(e.fields))
	for i, field := range e.fields {
		parts[i] = part{field.SelectionSet, e.parts[i].optional}
	}
	return parts
}

// A level is all that some sets select of one value, whatever its type.
type level struct {
	fields []*ast.Field
	named  map[string]bool // the types of the fragments
}

func levelOf(parts []part) *level {
	l, spread := &level{named: map[string]bool{}}, map[*ast.FragmentDefinition]bool{}
	var add func(set ast.SelectionSet)
	add = func(set ast.SelectionSet) {
		for _, s := range set {
			switch s := s.(type) {
			case *ast.Field:
				l.fields = append(l.fields, s)
			case *ast.InlineFragment:
				l.named[s.TypeCondition] = true
				add(s.SelectionSet)
			case *ast.FragmentSpread:
				if !spread[s.Definition] {
					spread[s.Definition], l.named[s.Definition.TypeCondition] = true, true
					add(s.Definition.SelectionSet)
				}
			}
		}
	}
	for _, p := range parts {
		add(p.set)
	}
	return l
}

// levelBelow returns the level of the value of some fields with one key.
func levelBelow(fields []*ast.Field) *level {
	parts := make([]part, len(fields))
	for i, field := range fields {
		parts[i].set = field.SelectionSet
	}
	return levelOf(parts)
}

// widerThan returns the level below a key, if the key is selected in other places than own.
// Otherwise it returns nil, as it does if l is nil.
func (l *level) widerThan(own []*ast.Field, key string) *level {
	if l == nil {
		return nil
	}
	places := slices.DeleteFunc(slices.Clone(l.fields), func(field *ast.Field) bool { return field.Alias != key })
	if !slices.ContainsFunc(places, func(field *ast.Field) bool { return !slices.Contains(own, field) }) {
		return nil
	}
	return levelBelow(places)
}

// hasConditions reports whether @skip or @include stands anywhere in or below a set.
func (g *graphQLGenerator) hasConditions(set ast.SelectionSet) bool {
	return slices.ContainsFunc(set, func(s ast.Selection) bool {
		switch s := s.(type) {
		case *ast.Field:
			return conditional(s.Directives) || g.hasConditions(s.SelectionSet)
		case *ast.InlineFragment:
			return conditional(s.Directives) || g.hasConditions(s.SelectionSet)
		case *ast.FragmentSpread:
			if _, known := g.conditions[s.Definition]; !known {
				g.conditions[s.Definition] = g.hasConditions(s.Definition.SelectionSet)
			}
			return conditional(s.Directives) || g.conditions[s.Definition]
		}
		return false
	})
}
