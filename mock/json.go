package mock

import (
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
)

// An object is a map that keeps its order.
type (
	object []entry
	entry  struct {
		name  string
		value any
	}
)

// write appends a value whose leaves are known to encode.
func (f Form) write(out []byte, value any) []byte {
	switch v := value.(type) {
	case object:
		if len(v) == 0 && f == PHPForm {
			return append(out, "[]"...)
		}
		out = append(out, '{')
		for _, e := range v {
			out = f.write(jsonv1.AppendName(out, e.name), e.value)
		}
		return append(out, '}')
	case []any:
		out = append(out, '[')
		for _, item := range v {
			out = f.write(jsonv1.AppendComma(out), item)
		}
		return append(out, ']')
	case jsonv1.Raw:
		return append(out, v...)
	}
	out, _ = jsonv1.Append(out, value)
	return out
}

// withNulls returns n ready to write, with a null in place of each failed value.
func withNulls(tree *jsontree.Tree, n jsontree.Node, failed map[jsontree.Node]bool) any {
	switch {
	case failed[n]:
		return nil
	case tree.Kind(n) == jsontree.Object:
		var members object
		for member := range tree.Children(n) {
			members = append(members, entry{string(tree.Name(member)), withNulls(tree, member, failed)})
		}
		return members
	case tree.Kind(n) == jsontree.List:
		var items []any
		for item := range tree.Children(n) {
			items = append(items, withNulls(tree, item, failed))
		}
		return items
	}
	return jsonv1.Raw(tree.Raw(n))
}
