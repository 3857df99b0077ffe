package gqlschema

import (
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
)

// MaxFields limits the fields of one operation, with its fragments written out. A few
// fragments that each spread the next one twice can stand for billions.
const MaxFields = 100_000

// A merger checks that the fields which share a key can be merged. The library's rule
// compares them in pairs, and cannot tell a harmless difference from a conflict. This
// one compares each with the first, and counts the fields on the way.
type merger struct {
	*checker
	fields int // of the operation so far
	// sizes has the number of fields below each field that has been checked alone.
	sizes map[*ast.Field]int
}

// The two things that must agree between fields with one key.
type agreement int

const (
	sameShape agreement = 1 << iota // always
	sameCall                        // unless they are fields of different object types
)

func (c *checker) checkMerging() {
	m := merger{checker: c, sizes: map[*ast.Field]int{}}
	for _, op := range c.Operations {
		if op.Operation == ast.Subscription {
			c.checkOneRootKey(op)
		}
		m.fields = 0
		m.checkSets([]ast.SelectionSet{op.SelectionSet}, sameShape|sameCall)
		if m.fields > MaxFields {
			c.Mistakes.Add(op.Position, "With its fragments written out, the operation passes the limit of %d fields.", MaxFields)
			return
		}
	}
}

// checkOneRootKey refuses a subscription that has one field under two keys. The library's
// rule counts only the names of the fields.
func (c *checker) checkOneRootKey(op *ast.OperationDefinition) {
	roots := groupByKey([]ast.SelectionSet{op.SelectionSet})
	if len(roots) > 1 && roots[0][0].Name == roots[1][0].Name {
		c.Mistakes.Add(roots[1][0].Position, "A subscription must select only one top level field.")
	}
}

func (m *merger) checkSets(sets []ast.SelectionSet, want agreement) {
	for _, group := range groupByKey(sets) {
		if m.fields > MaxFields {
			return
		}
		m.fields += len(group)
		if len(group) == 1 {
			m.checkAlone(group[0])
			continue
		}
		together := byParent(group)
		if len(together) == 1 || want == sameShape {
			m.checkGroup(group, want)
			continue
		}
		if want&sameShape != 0 {
			m.checkGroup(group, sameShape)
		}
		for _, part := range together {
			m.checkGroup(part, sameCall)
		}
	}
}

// checkAlone checks below a field that nothing merges with. The result is the same
// wherever the field's fragment is spread.
func (m *merger) checkAlone(field *ast.Field) {
	if len(field.SelectionSet) == 0 {
		return
	}
	if size, checked := m.sizes[field]; checked {
		m.fields += size
		return
	}
	before := m.fields
	m.checkSets([]ast.SelectionSet{field.SelectionSet}, sameShape|sameCall)
	m.sizes[field] = m.fields - before
}

func (m *merger) checkGroup(group []*ast.Field, want agreement) {
	first := group[0]
	conflict := func(field *ast.Field, reason string, args ...any) {
		m.Mistakes.Add(field.Position, "Fields %q conflict because "+reason+". Use different aliases on the fields to fetch both if this was intentional.",
			append([]any{field.Alias}, args...)...)
	}
	below := []ast.SelectionSet{first.SelectionSet}
	for _, field := range group[1:] {
		a, b := typeOf(first), typeOf(field)
		switch {
		case want&sameCall != 0 && field.Name != first.Name:
			conflict(field, "%q and %q are different fields", first.Name, field.Name)
			continue
		case want&sameCall != 0 && argumentsOf(field) != argumentsOf(first):
			conflict(field, "they have differing arguments")
		case want&sameShape == 0:
		case !m.sameButForNulls(a, b):
			conflict(field, "they return conflicting types %q and %q", a, b)
			continue
		case !sameNulls(a, b):
			m.Warnings.Add(field.Position, "The key %q has the type %s here, and %s at %s. A strict service refuses that; an alias on one of them avoids it.",
				field.Alias, b, a, placeOf(first.Position))
		}
		below = append(below, field.SelectionSet)
	}
	m.checkSets(below, want)
}

func typeOf(field *ast.Field) *ast.Type {
	if field.Name == "__typename" {
		return ast.NonNullNamedType("String", nil) // the library has it nullable
	}
	return field.Definition.Type
}

func (m *merger) sameButForNulls(a, b *ast.Type) bool {
	if a.Elem != nil || b.Elem != nil {
		return a.Elem != nil && b.Elem != nil && m.sameButForNulls(a.Elem, b.Elem)
	}
	return a.NamedType == b.NamedType || m.schema.Types[a.NamedType].IsCompositeType() && m.schema.Types[b.NamedType].IsCompositeType()
}

func sameNulls(a, b *ast.Type) bool {
	return a.NonNull == b.NonNull && (a.Elem == nil || sameNulls(a.Elem, b.Elem))
}

// groupByKey returns the fields of the sets and of their fragments, a group for each key.
// It leaves out the fields that the schema lacks.
func groupByKey(sets []ast.SelectionSet) (groups [][]*ast.Field) {
	index, spread := map[string]int{}, map[*ast.FragmentDefinition]bool{}
	var add func(set ast.SelectionSet)
	add = func(set ast.SelectionSet) {
		for _, selection := range set {
			switch selection := selection.(type) {
			case *ast.InlineFragment:
				add(selection.SelectionSet)
			case *ast.FragmentSpread:
				if fragment := selection.Definition; fragment != nil && !spread[fragment] {
					spread[fragment] = true
					add(fragment.SelectionSet)
				}
			case *ast.Field:
				if selection.Definition == nil || selection.ObjectDefinition == nil {
					continue
				}
				if i, known := index[selection.Alias]; known {
					groups[i] = append(groups[i], selection)
				} else {
					index[selection.Alias] = len(groups)
					groups = append(groups, []*ast.Field{selection})
				}
			}
		}
	}
	for _, set := range sets {
		add(set)
	}
	return groups
}

// byParent splits fields into those that can meet in one object: the fields of one object
// type, with all the fields of interfaces.
func byParent(fields []*ast.Field) (parts [][]*ast.Field) {
	var objects []*ast.Definition
	for _, field := range fields {
		if parent := field.ObjectDefinition; isObject(parent) && !slices.Contains(objects, parent) {
			objects = append(objects, parent)
		}
	}
	if len(objects) <= 1 {
		return [][]*ast.Field{fields}
	}
	for _, object := range objects {
		parts = append(parts, slices.DeleteFunc(slices.Clone(fields), func(field *ast.Field) bool {
			return isObject(field.ObjectDefinition) && field.ObjectDefinition != object
		}))
	}
	return parts
}

// argumentsOf returns a text that is the same for the same arguments in any order.
func argumentsOf(field *ast.Field) string {
	args := make([]string, len(field.Arguments))
	for i, arg := range field.Arguments {
		args[i] = arg.Name + ":" + sortedValue(arg.Value)
	}
	slices.Sort(args)
	return strings.Join(args, ",")
}

func sortedValue(value *ast.Value) string {
	if len(value.Children) == 0 {
		return value.String()
	}
	children := make([]string, len(value.Children))
	for i, child := range value.Children {
		children[i] = child.Name + ":" + sortedValue(child.Value)
	}
	if value.Kind == ast.ObjectValue {
		slices.Sort(children)
	}
	return "(" + strings.Join(children, ",") + ")"
}
