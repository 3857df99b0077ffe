package mock

import (
	"encoding/json"
	"errors"
	"math"
	"reflect"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/sage/sage/internal/decode"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
)

// A Record is an entity's attributes. A value is anything that encoding/json can
// write, and NaN is sent as null. A value that is an error is sent as a null with
// that error. The same holds for an error inside a []any, a Record or a
// map[string]any.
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

// clone copies r with its maps and slices, so that no change reaches another
// server, or survives a failed act.
func (r Record) clone() Record { return deepCopy(reflect.ValueOf(r), 0).Interface().(Record) }

// cloneValue is clone for any value.
func cloneValue(value any) any { return Record{"": value}.clone()[""] }

func deepCopy(v reflect.Value, depth int) reflect.Value {
	switch kind := v.Kind(); {
	case depth > jsontree.MaxDepth || kind != reflect.Interface && kind != reflect.Map && kind != reflect.Slice || v.IsNil():
		return v
	case kind == reflect.Interface:
		return deepCopy(v.Elem(), depth)
	case kind == reflect.Map:
		out := reflect.MakeMapWithSize(v.Type(), v.Len())
		for key, value := range v.Seq2() {
			out.SetMapIndex(key, deepCopy(value, depth+1))
		}
		return out
	}
	out := reflect.MakeSlice(v.Type(), v.Len(), v.Len())
	for i := range v.Len() {
		out.Index(i).Set(deepCopy(v.Index(i), depth+1))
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
	// A float type's own marshaler may be able to write them, so it gets the first try.
	if encoded, err := jsonv1.Append(nil, value); err == nil {
		return encoded, nil
	}
	return jsonv1.AppendFunc(nil, value, func(enc *jsontext.Encoder, pointer any) error {
		if v := reflect.Indirect(reflect.ValueOf(pointer)); v.CanFloat() && isNull(v.Float()) {
			return enc.WriteToken(jsontext.Null)
		}
		return errors.ErrUnsupported
	})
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
	if decode.For(reflect.TypeFor[T]()).Set(reflect.ValueOf(&value).Elem(), tree, jsontree.Root) != nil {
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
