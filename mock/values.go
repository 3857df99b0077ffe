package mock

import (
	"encoding/json"
	"math"
	"reflect"
	"strconv"

	"github.com/sage/sage/internal/jsontree"
)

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
