package mock

import "github.com/sage/sage/internal/jsonv1"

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
