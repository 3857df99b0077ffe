package jsonv1

import (
	"cmp"
	stdjson "encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sage/sage/internal/gostruct"
	"github.com/sage/sage/internal/jsontree"
)

// An encoder appends one Go value to out. Each of its methods appends nothing for an
// absent value.
type encoder struct {
	Rules
	out []byte

	path       []any // to the value; kept only for Rules.AppendHolder
	emptyLists bool  // the value is inside an Input

	depth int                // how many references lead to the value
	above map[reference]bool // those of them past searchDepth
}

// A reference tells one pointer, map or slice from another.
type reference struct {
	typ     reflect.Type
	address uintptr
	length  int
}

const (
	searchDepth = 1000   // only a value this deep pays for the search for a cycle
	maxDepth    = 50_000 // keeps a long chain from overflowing the stack
)

func (e *encoder) value(v reflect.Value) error {
	switch v.Kind() {
	case reflect.Invalid:
		return e.literal("null")
	case reflect.Interface:
		return e.value(v.Elem())
	case reflect.Pointer:
		if v.IsNil() {
			return e.literal("null")
		}
		return e.through(v, func() error { return e.value(v.Elem()) })
	}
	p := planFor(v.Type())
	switch {
	case p.marshalsByPointer && !v.CanInterface():
		return fmt.Errorf("the marshaler of %v cannot be called, since the field that embeds it is unexported", v.Type())
	case p.holder.IsNilIn(v) && !p.custom, p.marshaler.IsNilIn(v):
		return e.literal("null")
	case p.holder.Type != nil:
		return e.holder(v, p)
	case v.Type() == reflect.TypeFor[Input]():
		return e.input(v.Field(0))
	case p.marshalsByValue, p.marshalsByPointer && v.CanAddr():
		return e.byLibrary(v)
	case p.isReader && !e.Response:
		return errors.New("an io.Reader has no JSON form, and there are no uploads; read it into a string or a []byte")
	}
	return e.byKind(v, p)
}

func (e *encoder) byKind(v reflect.Value, p *plan) error {
	switch kind := v.Kind(); {
	case kind == reflect.String && v.Type() != reflect.TypeFor[stdjson.Number]():
		e.out = AppendString(e.out, v.String())
	case kind == reflect.Bool:
		e.out = strconv.AppendBool(e.out, v.Bool())
	case v.CanInt():
		e.out = strconv.AppendInt(e.out, v.Int(), 10)
	case v.CanUint():
		e.out = strconv.AppendUint(e.out, v.Uint(), 10)
	case v.CanFloat() && needsNoExponent(v.Float()):
		e.out = strconv.AppendFloat(e.out, v.Float(), 'f', -1, v.Type().Bits())
	case kind == reflect.Struct:
		return e.structure(v, p)
	case kind == reflect.Array:
		return e.list(v)
	case kind != reflect.Map && kind != reflect.Slice, p.isBytes:
		return e.byLibrary(v)
	case v.IsNil() && (kind == reflect.Map || !e.emptyLists):
		return e.literal("null")
	case kind == reflect.Map:
		return e.through(v, func() error { return e.entries(v) })
	default:
		return e.through(v, func() error { return e.list(v) })
	}
	return nil
}

// needsNoExponent reports whether f is well inside the range that encoding/json writes
// as a plain decimal. The library has the rules for the rest.
func needsNoExponent(f float64) bool { return f == 0 || 1e-5 < math.Abs(f) && math.Abs(f) < 1e20 }

func (e *encoder) literal(text string) error {
	e.out = append(e.out, text...)
	return nil
}

// byLibrary writes a value that has nothing to walk into.
func (e *encoder) byLibrary(v reflect.Value) error {
	operand := v
	if v.CanAddr() {
		operand = v.Addr() // a marshaler may have a pointer receiver
	}
	encoded, err := json.Marshal(operand.Interface(), options)
	if err != nil && e.IsNull != nil && v.CanFloat() && e.IsNull(v.Float()) {
		return e.literal("null")
	}
	e.out = append(e.out, encoded...)
	return err
}

// through calls write for what the pointer, map or slice v refers to.
func (e *encoder) through(v reflect.Value, write func() error) error {
	e.depth++
	defer func() { e.depth-- }()
	if e.depth <= searchDepth {
		return write()
	}
	ref := reference{typ: v.Type(), address: v.Pointer()}
	if v.Kind() == reflect.Slice {
		ref.length = v.Len()
	}
	switch {
	case e.above[ref]:
		return &stdjson.UnsupportedValueError{Value: v, Str: "encountered a cycle via " + v.Type().String()}
	case e.depth > maxDepth:
		return errors.New("the value is nested too deeply")
	case e.above == nil:
		e.above = map[reference]bool{}
	}
	e.above[ref] = true
	defer delete(e.above, ref)
	return write()
}

func (e *encoder) input(v reflect.Value) error {
	outside := e.emptyLists
	e.emptyLists = true
	err := e.value(v)
	e.emptyLists = outside
	return err
}

// holder writes a sage.Field, Value or Result, or a struct that embeds one.
func (e *encoder) holder(v reflect.Value, p *plan) error {
	v = addressable(v)
	if p.holder.IsNilIn(v) {
		return e.byLibrary(v) // only the struct's own marshaler is left
	}
	pointer := v.Addr().Interface()
	if e.AppendHolder != nil {
		out, done := e.AppendHolder(e.out, Holder{pointer, e.path, p.isField, p.custom})
		if done {
			e.out = out
			return nil
		}
	}
	if !p.isField {
		return e.byLibrary(v)
	}
	if field, ok := pointer.(zeroer); ok && field.IsZero() {
		return nil
	}
	if value := FieldValue(pointer); value != nil && !p.custom {
		return e.value(reflect.ValueOf(value))
	}
	return e.byLibrary(v)
}

func (e *encoder) list(v reflect.Value) error {
	e.out = append(e.out, '[')
	for i := range v.Len() {
		e.out = AppendComma(e.out)
		written, err := child(e, i, v.Index(i))
		if err != nil {
			return err
		}
		if !written {
			e.out = append(e.out, "null"...)
		}
	}
	return e.literal("]")
}

// child writes the item or member v, and reports whether it is not absent.
func child[Step int | string](e *encoder, step Step, v reflect.Value) (written bool, err error) {
	start, path := len(e.out), e.path
	if e.AppendHolder != nil {
		e.path = append(path, step)
	}
	err = e.value(v)
	e.path = path
	return len(e.out) > start, err
}

// member writes a name and its value, or neither.
func (e *encoder) member(name string, v reflect.Value, quoted bool) error {
	start := len(e.out)
	e.out = AppendName(e.out, name)
	valueStart := len(e.out)
	written, err := child(e, name, v)
	switch {
	case !written:
		e.out = e.out[:start]
	case quoted && string(e.out[valueStart:]) != "null":
		e.out = AppendString(e.out[:valueStart], string(e.out[valueStart:]))
	}
	return err
}

// entries writes a map, in the order of its keys.
func (e *encoder) entries(v reflect.Value) error {
	type entry struct {
		name  string
		value reflect.Value
	}
	entries := make([]entry, 0, v.Len())
	for i := v.MapRange(); i.Next(); {
		name, err := keyName(i.Key())
		if err != nil {
			return err
		}
		entries = append(entries, entry{name, i.Value()})
	}
	slices.SortFunc(entries, func(a, b entry) int { return strings.Compare(a.name, b.name) })
	e.out = append(e.out, '{')
	for _, entry := range entries {
		err := e.member(entry.name, entry.value, false)
		if err != nil {
			return err
		}
	}
	return e.literal("}")
}

// keyName returns the name for a map's key. The library has the rules for one that
// is not a string, and applies them only to a map.
func keyName(key reflect.Value) (string, error) {
	if key.Kind() == reflect.String {
		return key.String(), nil
	}
	single := reflect.MakeMap(reflect.MapOf(key.Type(), reflect.TypeFor[bool]()))
	single.SetMapIndex(key, reflect.ValueOf(true))
	encoded, err := json.Marshal(single.Interface(), options)
	if err != nil {
		return "", err
	}
	name, err := jsontext.AppendUnquote(nil, encoded[len("{"):len(encoded)-len(":true}")])
	return string(name), err
}

func (e *encoder) structure(v reflect.Value, p *plan) error {
	if e.RefuseOpaque && p.isOpaque {
		return fmt.Errorf("%v has no exported fields, so none of it would be sent", v.Type())
	}
	fields := p.requestFields
	if e.Response {
		fields = p.responseFields
	}
	start := len(e.out)
	e.out = append(e.out, '{')
	var inlined, unfilled []reflect.Value
	var types []string // of the generated fragments that apply
	for i := range fields {
		f := &fields[i]
		value, err := v.FieldByIndexErr(f.Index)
		switch {
		case err != nil: // it is behind a nil embedded pointer
			continue
		case f.OmitEmpty && isEmpty(value), f.OmitZero && isZero(value):
		case f.NamedForType():
			if !value.IsZero() {
				inlined, types = append(inlined, value), append(types, f.On)
			}
		case f.Inline && value.IsZero():
			unfilled = append(unfilled, value)
		case f.Inline:
			inlined = append(inlined, value)
		default:
			err = e.member(f.Name, value, f.Quoted && takesQuotes(value))
		}
		if err != nil {
			return err
		}
	}
	e.out = append(e.out, '}')
	// The first of a name counts, so a fragment that does not apply comes last.
	for _, value := range append(inlined, unfilled...) {
		err := e.inline(start, value)
		if err != nil {
			return err
		}
	}
	return e.proveTypes(start, types)
}

// proveTypes adds a key such as __isMove to the object that stands in e.out from start on,
// for each of the types that its __typename does not show.
func (e *encoder) proveTypes(start int, types []string) error {
	if len(types) == 0 {
		return nil
	}
	object, err := jsontree.Parse(e.out[start:])
	if err != nil {
		return err
	}
	name := object.Word(object.Member(jsontree.Root, gostruct.GraphQLTypeKey))
	types = slices.DeleteFunc(types, func(on string) bool {
		return on == name || object.Member(jsontree.Root, gostruct.ProofPrefix+on) != jsontree.None
	})
	for _, on := range types {
		e.out = AppendName(e.out[:len(e.out)-len("}")], gostruct.ProofPrefix+on)
		e.out = append(AppendString(e.out, cmp.Or(name, on)), '}')
	}
	return nil
}

// inline adds the members of v to the object that stands in e.out from start on.
func (e *encoder) inline(start int, v reflect.Value) error {
	end := len(e.out)
	err := e.value(v)
	if err != nil || len(e.out) == end || e.out[end] != '{' {
		e.out = e.out[:end]
		return err
	}
	object, err := jsontree.Parse(e.out[start:end])
	if err != nil {
		return err
	}
	more, err := jsontree.Parse(e.out[end:])
	if err != nil {
		return err
	}
	e.out = append(e.out[:start], appendMerged(nil, object, jsontree.Root, more, jsontree.Root)...)
	return nil
}

// appendMerged appends the value m of the tree a, with the members that only n of b has,
// at any depth. Two fragments may each select a part of the same object.
func appendMerged(dst []byte, a *jsontree.Tree, m jsontree.Node, b *jsontree.Tree, n jsontree.Node) []byte {
	switch kind := a.Kind(m); {
	case kind != b.Kind(n), kind < jsontree.List:
		return append(dst, a.Raw(m)...)
	case kind == jsontree.List:
		dst = append(dst, '[')
		index := 0
		for item := range a.Children(m) {
			dst = appendMerged(AppendComma(dst), a, item, b, b.Item(n, index))
			index++
		}
		return append(dst, ']')
	}
	dst = append(dst, '{')
	for member := range a.Children(m) {
		name := string(a.Name(member))
		dst = appendMerged(AppendName(dst, name), a, member, b, b.Member(n, name))
	}
	for member := range b.Children(n) {
		if name := string(b.Name(member)); a.Member(m, name) == jsontree.None {
			dst = append(AppendName(dst, name), b.Raw(member)...)
		}
	}
	return append(dst, '}')
}
