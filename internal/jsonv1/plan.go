package jsonv1

import (
	"encoding"
	stdjson "encoding/json"
	"io"
	"reflect"
	"slices"
	"sync"

	"github.com/go-json-experiment/json"

	"github.com/sage/sage/internal/gostruct"
)

// A plan is what the encoder needs to know of a type that is not a pointer or an interface.
type plan struct {
	marshalsByValue   bool
	marshalsByPointer bool
	marshaler         gostruct.Embedded // where its MarshalJSON comes from

	holder  gostruct.Embedded
	isField bool // the holder is a sage.Field
	custom  bool // it embeds a holder, and has another marshaler than the holder's

	isReader bool
	isBytes  bool // a slice that is written in base64
	isOpaque bool // a struct that has fields, all of them unexported

	requestFields, responseFields []gostruct.Field
}

var plans sync.Map // reflect.Type to *plan

func planFor(t reflect.Type) *plan {
	if p, ok := plans.Load(t); ok {
		return p.(*plan)
	}
	pointer := reflect.PointerTo(t)
	p := &plan{
		marshalsByValue:   marshalsItself(t),
		marshalsByPointer: marshalsItself(pointer),
		isReader:          pointer.Implements(reflect.TypeFor[io.Reader]()),
		isBytes:           t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8 && !marshalsItself(reflect.PointerTo(t.Elem())),
	}
	if t.Kind() == reflect.Struct {
		p.requestFields, p.responseFields = gostruct.RequestFields(t), gostruct.ResponseFields(t)
		p.isOpaque = len(p.requestFields) == 0 && slices.ContainsFunc(reflect.VisibleFields(t), isUnexported)
	}
	if t.Kind() == reflect.Struct && p.marshalsByPointer {
		p.marshaler, p.holder = gostruct.Marshaler(t), gostruct.Holder(t)
	}
	if p.holder.Type != nil {
		p.isField = gostruct.FieldValue(p.holder.Type) != nil
		p.custom = p.marshaler.Type != p.holder.Type || pointer.Implements(reflect.TypeFor[json.MarshalerTo]())
	}
	plans.Store(t, p)
	return p
}

func isUnexported(f reflect.StructField) bool {
	return !f.IsExported() && !f.Anonymous && f.Name != "_"
}

func marshalsItself(t reflect.Type) bool {
	return t.Implements(reflect.TypeFor[json.Marshaler]()) || t.Implements(reflect.TypeFor[json.MarshalerTo]()) ||
		t.Implements(reflect.TypeFor[encoding.TextMarshaler]()) || t.Implements(reflect.TypeFor[encoding.TextAppender]())
}

// takesQuotes reports whether the ",string" option applies to v: a boolean, a number or
// a string that has no marshaler, or a pointer to one.
func takesQuotes(v reflect.Value) bool {
	v = reflect.Indirect(v)
	if v.Kind() != reflect.Bool && v.Kind() != reflect.String && !v.CanInt() && !v.CanUint() && !v.CanFloat() {
		return false
	}
	if v.Type() == reflect.TypeFor[stdjson.Number]() {
		return true // it has a marshaler only where encoding/json is built on json/v2
	}
	p := planFor(v.Type())
	return !p.marshalsByValue && (!p.marshalsByPointer || !v.CanAddr())
}

// isEmpty reports whether the ",omitempty" option leaves v out.
func isEmpty(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.Array, reflect.Map, reflect.Slice:
		return v.Len() == 0
	case reflect.Struct, reflect.Chan, reflect.Func:
		return false
	}
	return v.IsZero()
}

type zeroer interface{ IsZero() bool }

// isZero reports whether the ",omitzero" option leaves v out.
func isZero(v reflect.Value) bool {
	method := reflect.TypeFor[zeroer]()
	if !v.CanInterface() || !v.Type().Implements(method) && !reflect.PointerTo(v.Type()).Implements(method) {
		return v.IsZero()
	}
	if v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	v = reflect.Indirect(v)
	if !v.IsValid() || planFor(v.Type()).holder.IsNilIn(v) { // the method would panic
		return true
	}
	return addressable(v).Addr().Interface().(zeroer).IsZero()
}

// addressable returns v, or a copy of it if it has no address.
func addressable(v reflect.Value) reflect.Value {
	if v.CanAddr() {
		return v
	}
	copied := reflect.New(v.Type()).Elem()
	copied.Set(v)
	return copied
}
