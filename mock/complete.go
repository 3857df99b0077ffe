package mock

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/decode"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/text"
)

var errNull = &sage.Error{Message: "the value is null, but is declared non-null", Code: sage.CodeTypeError}

// complete holds a value against its constraints, and returns it ready to write.
// If it fails, it is null and there is an error.
func (x *execution) complete(value any, c traits, at place) (_ any, ok bool) {
	switch v := value.(type) {
	case error:
		return x.fail(at, v), false
	case []any:
		if v != nil && (c.kind == "" || c.kind == List) {
			return x.completeList(v, c, at)
		}
	case []Record:
		return x.complete(anys(v), c, at)
	case []map[string]any:
		return x.complete(anys(v), c, at)
	case Record:
		return x.complete(map[string]any(v), c, at)
	case map[string]any:
		if v != nil && (c.kind == "" || c.kind == Object) {
			var out object
			for _, name := range slices.Sorted(maps.Keys(v)) {
				member, _ := x.complete(v[name], traits{}, at.in(name))
				out = append(out, entry{name, member})
			}
			return out, true
		}
	}

	var tree *jsontree.Tree
	if err := x.catchPanic(at.path, func() (err error) { // a MarshalJSON is a test's function too
		tree, err = treeOf(value)
		return err
	}); err != nil {
		return x.fail(at, fmt.Errorf("the value cannot be encoded: %w", err)), false
	}
	switch kind := tree.Kind(jsontree.Root); {
	case kind == jsontree.Null && c.nonNull:
		return x.fail(at, errNull), false
	case kind == jsontree.Null:
		return nil, true
	case kind == jsontree.List && c.kind == List:
		items := []any{}
		for item := range tree.Children(jsontree.Root) {
			items = append(items, jsonv1.Raw(tree.Raw(item)))
		}
		return x.completeList(items, c, at)
	}
	if coerced := coerce(tree, c.kind); coerced != nil {
		return coerced, true
	}
	message := fmt.Sprintf("%s is not a valid %s", text.Line(string(tree.Raw(jsontree.Root)), 40), c.kind)
	return x.fail(at, &sage.Error{Message: message, Code: sage.CodeTypeError}), false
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

func (x *execution) completeList(values []any, c traits, at place) (_ any, ok bool) {
	var item traits
	if c.items != nil {
		item = *c.items
	}
	items := make([]any, len(values))
	for i, value := range values {
		if items[i], ok = x.complete(value, item, at.in(i)); !ok && item.nonNull {
			return nil, false
		}
	}
	return items, true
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
