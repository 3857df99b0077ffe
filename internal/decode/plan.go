package decode

import (
	"bytes"
	"cmp"
	"encoding"
	stdjson "encoding/json"
	"fmt"
	"reflect"
	"slices"
	"sync"

	"github.com/go-json-experiment/json"

	"github.com/sage/sage/internal/gostruct"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
)

// An Op is the way in which a type is filled.
type Op uint8

// The decoder walks into the first five. [Plan.Set] fills the rest.
const (
	Field Op = iota
	Pointer
	Struct
	Map
	List
	Custom // by the type's own method, or another rule of encoding/json
	String
	opQuoted // a string with the ",string" option
	opInt
	opUint
	opFloat
	opBool
	opNumber
	opAny
	opUnsupported
)

// A Plan is how to fill one type. It is shared, and must not be changed.
type Plan struct {
	Op      Op
	Type    reflect.Type
	Elem    *Plan         // of a Field, Pointer, Map or List
	Members []Member      // of a Struct
	Empty   reflect.Value // of a slice: empty, but not nil
	// Shape is how a Custom type would be filled without its method.
	Shape *Plan

	byName map[string]int
}

// A Member is one field of a struct.
type Member struct {
	Name   string
	Index  []int
	Plan   *Plan
	quoted string // Name as JSON
}

var plans sync.Map // reflect.Type to *Plan

// For returns the plan for t.
func For(t reflect.Type) *Plan {
	if p, ok := plans.Load(t); ok {
		return p.(*Plan)
	}
	p := planner{}.plan(t)
	plans.Store(t, p)
	return p
}

// A planner holds the plans under way, since a type may contain itself.
type planner map[reflect.Type]*Plan

func (known planner) plan(t reflect.Type) *Plan {
	if p, ok := known[t]; ok {
		return p
	}
	p := &Plan{Op: opFor(t), Type: t}
	known[t] = p
	known.complete(p)
	return p
}

func (known planner) complete(p *Plan) {
	switch t := p.Type; p.Op {
	case Custom:
		p.Shape = &Plan{Op: shapeOf(t), Type: t}
		known.complete(p.Shape)
	case Field:
		if gostruct.FieldValue(t) == nil {
			t = t.Field(0).Type
		}
		p.Elem = known.plan(gostruct.FieldValue(t))
	case Pointer, Map, List:
		p.Elem = known.plan(t.Elem())
		if t.Kind() == reflect.Slice {
			p.Empty = reflect.MakeSlice(t, 0, 0)
		}
	case Struct:
		p.byName = map[string]int{}
		for i, f := range gostruct.Fields(t) {
			m := Member{Name: f.Name, Index: f.Index, Plan: known.plan(f.Type), quoted: string(jsonv1.AppendString(nil, f.Name))}
			if f.Quoted {
				m.Plan = m.Plan.quoted()
			}
			p.Members, p.byName[f.Name] = append(p.Members, m), i
		}
	}
}

// quoted applies the ",string" option. Numbers and booleans need nothing, since
// strings stand in for them anyway.
func (p *Plan) quoted() *Plan {
	switch {
	case p.Op == String:
		return &Plan{Op: opQuoted, Type: p.Type}
	case p.Op == Pointer && p.Elem != nil && p.Elem.Op == String:
		return &Plan{Op: Pointer, Type: p.Type, Elem: p.Elem.quoted()}
	}
	return p
}

var textUnmarshaler = reflect.TypeFor[encoding.TextUnmarshaler]()

func opFor(t reflect.Type) Op {
	switch pointer := reflect.PointerTo(t); {
	case gostruct.FieldValue(t) != nil:
		return Field
	case t == reflect.TypeFor[stdjson.Number]():
		return opNumber
	case pointer.Implements(reflect.TypeFor[json.Unmarshaler]()), pointer.Implements(reflect.TypeFor[json.UnmarshalerFrom]()),
		pointer.Implements(textUnmarshaler), t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return Custom
	}
	return shapeOf(t)
}

func shapeOf(t reflect.Type) Op {
	switch kind, zero := t.Kind(), reflect.Zero(t); {
	case kind == reflect.Struct && t.NumField() == 1 && t.Field(0).Anonymous && gostruct.FieldValue(t.Field(0).Type) != nil:
		return Field // a wrapper, which has all of its methods
	case kind == reflect.Pointer && t.Elem() != t:
		return Pointer
	case kind == reflect.Struct:
		return Struct
	case kind == reflect.Map:
		return Map
	case kind == reflect.Slice, kind == reflect.Array:
		return List
	case kind == reflect.String:
		return String
	case kind == reflect.Bool:
		return opBool
	case kind == reflect.Interface && t.NumMethod() == 0:
		return opAny
	case zero.CanInt():
		return opInt
	case zero.CanUint():
		return opUint
	case zero.CanFloat():
		return opFloat
	}
	return opUnsupported
}

// IsField reports whether the type is a sage.Field, a struct that only embeds
// one, or a pointer to either.
func (p *Plan) IsField() bool {
	if p.Op == Pointer {
		p = p.Elem
	}
	return cmp.Or(p.Shape, p).Op == Field
}

// Member returns the struct's member that takes a name, or nil.
func (p *Plan) Member(name string) *Member {
	i, exact := p.byName[name]
	if !exact {
		i = p.folded([]byte(name))
	}
	if i < 0 {
		return nil
	}
	return &p.Members[i]
}

// AllFields reports whether the type is a struct of nothing but Fields, none of
// them behind an embedded struct.
func (p *Plan) AllFields() bool {
	return p.Op == Struct && !slices.ContainsFunc(p.Members, func(m Member) bool { return !m.Plan.IsField() || len(m.Index) > 1 })
}

// Has reports whether a struct has a member of exactly that name.
func (p *Plan) Has(name string) bool {
	_, ok := p.byName[name]
	return ok
}

// HasRoom reports whether the type would keep a map's entry of that name.
func (p *Plan) HasRoom(name string) bool {
	for p.Op == Field || p.Op == Pointer {
		p = p.Elem
	}
	return p.Op != Struct || p.Member(name) != nil
}

func (p *Plan) folded(name []byte) int {
	for i := range p.Members {
		if bytes.EqualFold(name, []byte(p.Members[i].Name)) {
			return i
		}
	}
	return -1
}

// Match returns, for each of a struct's members, the member of the object n that
// fills it, or jsontree.Root if none does. An exact name beats one in another
// letter case, and otherwise the last counts. It uses room if that is enough.
func (p *Plan) Match(room []jsontree.Node, tree *jsontree.Tree, n jsontree.Node) []jsontree.Node {
	found := append(room, make([]jsontree.Node, len(p.Members))...)
	next := 0 // members tend to come in the struct's order
	for child, end := n+1, tree.End(n); child < end; child = tree.End(child) {
		if next < len(found) && tree.Named(child, p.Members[next].quoted) {
			found[next] = child
			next++
			continue
		}
		name := tree.Name(child)
		i, exact := p.byName[string(name)]
		if !exact {
			if i = p.folded(name); i < 0 || found[i] != jsontree.Root && string(tree.Name(found[i])) == p.Members[i].Name {
				continue
			}
		}
		found[i], next = child, i+1
	}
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
