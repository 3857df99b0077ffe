package mock

import (
	stdjson "encoding/json"
	"errors"
	"reflect"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	v1 "github.com/go-json-experiment/json/v1"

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

// encode writes a test's value by the rules of encoding/json. Those refuse NaN and
// the infinities, so isNull says which of them to write as null, at any depth.
func encode(value any, isNull func(float64) bool) ([]byte, error) {
	encoded, refusal := jsonv1.Append(nil, value)
	if refusal == nil {
		return encoded, nil
	}
	replaced := false
	writeNulls := json.MarshalToFunc(func(enc *jsontext.Encoder, pointer any) error {
		switch v := reflect.Indirect(reflect.ValueOf(pointer)); {
		case v.CanFloat() && isNull(v.Float()):
			replaced = true
			return enc.WriteToken(jsontext.Null)
		case v.IsValid() && v.Type() == reflect.TypeFor[stdjson.Number](): // json/v2 would quote it
			return enc.WriteValue(jsontext.Value(v.String()))
		}
		return errors.ErrUnsupported // falls through to the usual rules
	})
	encoded, err := json.Marshal(value, v1.DefaultOptionsV1(), jsontext.EscapeForHTML(false), json.WithMarshalers(writeNulls))
	if !replaced {
		return nil, refusal
	}
	return encoded, err
}
