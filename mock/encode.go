package mock

import (
	"crypto/rand"
	stdjson "encoding/json"
	"errors"
	"reflect"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	v1 "github.com/go-json-experiment/json/v1"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
)

// encode writes a test's value as the client writes an argument. That refuses NaN
// and the infinities, so isNull says which of them to write as null, at any depth.
func encode(value any, isNull func(float64) bool) ([]byte, error) {
	encoded, refusal := jsonv1.Append(nil, value)
	if refusal == nil {
		return encoded, nil
	}

	// Try again with those floats replaced. Numbers and Fields still need jsonv1.
	replaced, absent := false, rand.Text() // absent marks a Field to leave out
	writePart := json.MarshalToFunc(func(enc *jsontext.Encoder, pointer any) error {
		if v := reflect.Indirect(reflect.ValueOf(pointer)); v.CanFloat() && isNull(v.Float()) {
			replaced = true
			return enc.WriteToken(jsontext.Null)
		}
		switch pointer.(type) {
		case *stdjson.Number, interface{ Ambiguous() bool }: // the latter is any sage.Field
			part, err := jsonv1.Append(nil, pointer)
			if err != nil {
				return err
			} else if len(part) == 0 {
				return enc.WriteToken(jsontext.String(absent))
			}
			return enc.WriteValue(part)
		}
		return errors.ErrUnsupported // falls through to the rules of encoding/json
	})
	encoded, err := json.Marshal(value, v1.DefaultOptionsV1(), jsontext.EscapeForHTML(false), json.WithMarshalers(writePart))
	if !replaced {
		return nil, refusal
	} else if err != nil {
		return nil, err
	}
	tree, err := jsontree.Parse(encoded)
	if err != nil {
		return nil, err
	}
	return MapForm.write(nil, rewrite(tree, jsontree.Root, func(n jsontree.Node) (null, omit bool) {
		marked := tree.Text(n) == absent
		return marked, marked
	})), nil
}
