package decode

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/sage/sage/internal/gostruct"
	"github.com/sage/sage/internal/jsontree"
)

// A Member is one field of a struct.
type Member struct {
	Name  string
	Index []int
	Plan  *Plan
}

// addMembers completes the plan of a struct.
func (known planner) addMembers(p *Plan) {
	fields := gostruct.Fields(p.Type)
	var names []memberName
	var usualKeys []string
	for i, f := range fields {
		m := Member{Name: f.Name, Index: f.Index, Plan: known.plan(f.Type)}
		if f.Quoted {
			m.Plan = known.quoted(f.Type)
		}
		p.Members, names = append(p.Members, m), append(names, memberName{name: f.Name, member: i})
		usualKeys = append(usualKeys, gostruct.WireName(f))
	}
	for i, f := range fields {
		if f.Fallback != "" {
			names = append(names, memberName{name: f.Fallback, member: i})
		}
	}
	if i := slices.IndexFunc(fields, func(f gostruct.Field) bool { return f.TypeName }); i >= 0 {
		for _, key := range typeKeys {
			names = append(names, memberName{name: key, member: i})
		}
	}
	p.names = newNameTable(names, usualKeys)
	for _, f := range gostruct.Fragments(p.Type) {
		p.Fragments = append(p.Fragments, Fragment{Member{Name: f.Name, Index: f.Index, Plan: known.plan(f.Type)}, f.On, f.NamedForType()})
	}
}

// Member returns the struct's member that takes a name, or nil.
func (p *Plan) Member(name string) *Member {
	i, _ := p.names.find([]byte(name))
	if i == noMember {
		return nil
	}
	return &p.Members[i]
}

// AllFields reports whether the type is a struct of nothing but Fields, none of
// them behind an embedded struct.
func (p *Plan) AllFields() bool {
	return p.Op == Struct && len(p.Fragments) == 0 && !slices.ContainsFunc(p.Members, func(m Member) bool { return !m.Plan.IsField() || len(m.Index) > 1 })
}

// Has reports whether a struct has a member of exactly that name.
func (p *Plan) Has(name string) bool {
	_, exact := p.names.find([]byte(name))
	return exact
}

// HasRoom reports whether the type would keep a map's entry of that name.
func (p *Plan) HasRoom(name string) bool { return p.hasRoom(name, nil) }

// hasRoom skips the structs that enclose p, since a fragment may hold itself.
func (p *Plan) hasRoom(name string, enclosing []*Plan) bool {
	for p.Op == Field || p.Op == Pointer {
		p = p.Elem
	}
	if p.Op != Struct || p.Member(name) != nil {
		return true
	}
	return !slices.Contains(enclosing, p) &&
		slices.ContainsFunc(p.Fragments, func(f Fragment) bool { return f.Plan.hasRoom(name, append(enclosing, p)) })
}

// Match returns, for each of a struct's members, the member of the object n that
// fills it, or jsontree.Root if none does. An exact name beats one in another
// letter case, and otherwise the last counts. It uses room, which must be zero, if
// that is enough.
func (p *Plan) Match(room []jsontree.Node, tree *jsontree.Tree, n jsontree.Node) []jsontree.Node {
	found := room[:min(len(room), len(p.Members))]
	if len(found) < len(p.Members) {
		found = make([]jsontree.Node, len(p.Members))
	}
	p.names.match(found, tree, n)
	return found
}

// In returns the member in a struct, and allocates embedded pointers on the way.
func (m *Member) In(v reflect.Value) (reflect.Value, error) {
	v = v.Field(m.Index[0])
	for _, i := range m.Index[1:] {
		if v.Kind() == reflect.Pointer {
			if v.IsNil() {
				if !v.CanSet() {
					return v, fmt.Errorf("cannot set the embedded pointer to unexported %v", v.Type().Elem())
				}
				v.Set(reflect.New(v.Type().Elem()))
			}
			v = v.Elem()
		}
		v = v.Field(i)
	}
	return v, nil
}
