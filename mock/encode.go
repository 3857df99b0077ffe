package mock

import (
	"errors"
	"reflect"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/sage/sage/internal/jsonv1"
)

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
