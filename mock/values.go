package mock

import (
	"encoding/json"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"

	"github.com/sage/sage/internal/decode"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/text"
)

// A Record is an entity's attributes, or a GraphQL object's fields. A value is anything
// that encoding/json can write, and an entity's NaN is sent as null. A value that is an
// error is sent as a null with that error. The same holds for an error inside a []any,
// a Record or a map[string]any.
type Record map[string]any

// Args are a query's arguments, as encoding/json reads them, except that a whole
// number is an int.
type Args map[string]any

// has reports whether r has all of those attributes. One that it lacks is null.
func (r Record) has(wanted Record) bool {
	for name, value := range wanted {
		if !equal(r[name], value) {
			return false
		}
	}
	return true
}

// resembles is has for values that are only alike.
func (r Record) resembles(wanted Record) bool {
	for name, value := range wanted {
		if !alike(r[name], value) {
			return false
		}
	}
	return true
}

// alike is equal, but also holds between a number and a string of its digits.
func alike(a, b any) bool {
	written := textOf(a, "")
	return written != "" && written == textOf(b, "") || equal(a, b)
}

// clone copies r with its maps and slices, so that no change reaches another
// server, or survives a failed act.
func (r Record) clone() Record { return deepCopy(reflect.ValueOf(r), 0, nil).Interface().(Record) }

// cloneValue is clone for any value.
func cloneValue(value any) any { return Record{"": value}.clone()[""] }

// cloneLinked is cloneValue for records that may lead back to each other, as the objects
// of a graph do. It copies each map once.
func cloneLinked(value any) any {
	return deepCopy(reflect.ValueOf([]any{value}), 0, map[uintptr]reflect.Value{}).Index(0).Interface()
}

// deepCopy notes each map's copy by its address in copies, unless that is nil.
func deepCopy(v reflect.Value, depth int, copies map[uintptr]reflect.Value) reflect.Value {
	switch kind := v.Kind(); {
	case depth > jsontree.MaxDepth || kind != reflect.Interface && kind != reflect.Map && kind != reflect.Slice || v.IsNil():
		return v
	case kind == reflect.Interface:
		return deepCopy(v.Elem(), depth, copies)
	case kind == reflect.Map:
		if known, ok := copies[v.Pointer()]; ok {
			return known.Convert(v.Type())
		}
		out := reflect.MakeMapWithSize(v.Type(), v.Len())
		if copies != nil {
			copies[v.Pointer()] = out
		}
		for key, value := range v.Seq2() {
			out.SetMapIndex(key, deepCopy(value, depth+1, copies))
		}
		return out
	}
	out := reflect.MakeSlice(v.Type(), v.Len(), v.Len())
	for i := range v.Len() {
		out.Index(i).Set(deepCopy(v.Index(i), depth+1, copies))
	}
	return out
}

// equal compares values as JSON, so that int64(1) equals 1.0.
func equal(a, b any) bool {
	switch a.(type) {
	case int, string, bool:
		if reflect.TypeOf(a) == reflect.TypeOf(b) {
			return a == b
		}
	}
	a, errA := plain(a)
	b, errB := plain(b)
	return errA == nil && errB == nil && reflect.DeepEqual(a, b)
}

// plain returns value as it would arrive in [Args].
func plain(value any) (any, error) {
	tree, err := treeOf(value)
	if err != nil {
		return nil, err
	}
	return tree.Any(jsontree.Root, plainNumber), nil
}

// plainMap is plain for a map that was read from JSON, and so cannot fail.
func plainMap(m map[string]any) map[string]any {
	value, _ := plain(m)
	if converted, ok := value.(map[string]any); ok {
		return converted
	}
	return map[string]any{}
}

func plainNumber(literal []byte) any {
	digits, whole := jsontree.Integer(string(literal))
	if n, err := strconv.Atoi(digits); err == nil {
		return n
	} else if whole {
		return json.Number(digits)
	}
	return jsontree.Float(literal)
}

// treeOf returns a test's value as JSON, in which NaN is null.
func treeOf(value any) (*jsontree.Tree, error) {
	encoded, err := encode(value, math.IsNaN)
	if err != nil {
		return nil, err
	}
	if len(encoded) == 0 { // an Absent Field
		encoded = []byte("null")
	}
	return jsontree.Parse(encoded)
}

// encode writes a test's value as the client writes an argument. That refuses NaN
// and the infinities, so isNull says which of them to write as null, at any depth.
func encode(value any, isNull func(float64) bool) ([]byte, error) {
	return jsonv1.Rules{IsNull: isNull}.Append(nil, value)
}

func anys[T any](list []T) []any {
	if list == nil {
		return nil
	}
	items := make([]any, len(list))
	for i, item := range list {
		items[i] = item
	}
	return items
}

// coerce returns nil if the value would lose something as that type.
func coerce(tree *jsontree.Tree, to Type) any {
	kind, raw := tree.Kind(jsontree.Root), jsonv1.Raw(tree.Raw(jsontree.Root))
	switch {
	case to == "", to == Object && kind == jsontree.Object, to == String && kind == jsontree.String:
		return raw
	case to == String && (kind == jsontree.Number || kind == jsontree.Bool):
		return jsonv1.Raw(strconv.Quote(string(raw)))
	case to == Integer:
		return convert[int32](tree)
	case to == Float:
		return convert[float64](tree)
	case to == Boolean:
		return convert[bool](tree)
	}
	return nil
}

// convert accepts the same stand-ins as the client's Decode.
func convert[T any](tree *jsontree.Tree) any {
	var value T
	err := decode.For(reflect.TypeFor[T]()).Set(reflect.ValueOf(&value).Elem(), tree, jsontree.Root)
	if err != nil {
		return nil
	}
	return value
}

// textOf returns a string or a number as a client reads it from an attribute of
// that type. For any other value it returns "".
func textOf(value any, kind Type) string {
	if n, ok := value.(int); ok && kind != Float {
		return strconv.Itoa(n)
	}
	if s, ok := value.(string); ok && (kind == "" || kind == String) {
		return s
	}
	tree, err := treeOf(value)
	if err == nil && kind != "" {
		tree, err = treeOf(coerce(tree, kind))
	}
	if err != nil {
		return ""
	}
	return tree.Word(jsontree.Root)
}

func orNull(s string) any {
	if s == "" {
		return nil
	}
	return s
}

// errorsIn returns the errors that stand in the lists and maps of a value.
func errorsIn(value any) (found []error) {
	switch v := value.(type) {
	case error:
		return []error{v}
	case []any:
		for _, item := range v {
			found = append(found, errorsIn(item)...)
		}
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(v)) {
			found = append(found, errorsIn(v[name])...)
		}
	case Record:
		return errorsIn(map[string]any(v))
	case []Record:
		return errorsIn(anys(v))
	case []map[string]any:
		return errorsIn(anys(v))
	}
	return found
}

// excerpt returns the start of a value as JSON, for a message.
func excerpt(value any) string {
	encoded, err := jsonv1.Append(nil, value)
	if number, isFloat := value.(float64); err != nil && isFloat {
		return strconv.FormatFloat(number, 'g', -1, 64)
	} else if err != nil {
		return "a " + reflect.TypeOf(value).String()
	}
	return text.Line(string(encoded), 60)
}
