package decode

import (
	"cmp"
	"encoding"
	stdjson "encoding/json"
	"reflect"
	"slices"
	"sync"

	"github.com/go-json-experiment/json"

	"github.com/sage/sage/internal/gostruct"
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
	opQuoted // with the ",string" option; Elem is the plan without it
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
	Op        Op
	Type      reflect.Type
	Elem      *Plan         // of a Field, Pointer, Map or List
	Members   []Member      // of a Struct
	Fragments []Fragment    // of a Struct
	Empty     reflect.Value // of a slice: empty, but not nil
	// Shape is how a Custom type would be filled without its method.
	Shape *Plan

	names        nameTable // of a Struct
	fromText     bool      // a Custom type that reads only strings, with UnmarshalText
	hasFragments bool      // the type, or one that it holds, has any
}

var plans sync.Map // reflect.Type to *Plan

// For returns the plan for t.
func For(t reflect.Type) *Plan {
	if p, ok := plans.Load(t); ok {
		return p.(*Plan)
	}
	known := planner{}
	p := known.plan(t)
	known.markFragments()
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
		p.fromText = reflect.PointerTo(t).Implements(textUnmarshaler) && !readsJSON(t)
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
		known.addMembers(p)
	}
}

// markFragments sets hasFragments. It goes round until nothing changes, since a type may
// contain itself.
func (known planner) markFragments() {
	for changed := true; changed; {
		changed = false
		for _, p := range known {
			has := len(p.Fragments) > 0 || p.Elem != nil && p.Elem.hasFragments ||
				slices.ContainsFunc(p.Members, func(m Member) bool { return m.Plan.hasFragments })
			changed = changed || has != p.hasFragments
			p.hasFragments = has
		}
	}
}

var textUnmarshaler = reflect.TypeFor[encoding.TextUnmarshaler]()

func opFor(t reflect.Type) Op {
	switch {
	case gostruct.FieldValue(t) != nil:
		return Field
	case t == reflect.TypeFor[stdjson.Number]():
		return opNumber
	case readsJSON(t), reflect.PointerTo(t).Implements(textUnmarshaler), t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return Custom
	}
	return shapeOf(t)
}

func readsJSON(t reflect.Type) bool {
	pointer := reflect.PointerTo(t)
	return pointer.Implements(reflect.TypeFor[json.Unmarshaler]()) || pointer.Implements(reflect.TypeFor[json.UnmarshalerFrom]())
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
