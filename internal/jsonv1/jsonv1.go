// Package jsonv1 writes and reads JSON by the rules of encoding/json, which are the
// ones that callers wrote their types for.
//
// It walks a value itself, and leaves unusual scalars and the types with a marshaler to
// json/v2. No library can name a struct's fields as decoding does, leave out an Absent
// sage.Field, or follow a cycle through one.
package jsonv1

import (
	"bytes"
	stdjson "encoding/json"
	"errors"
	"math"
	"reflect"
	"strconv"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	v1 "github.com/go-json-experiment/json/v1"

	"github.com/sage/sage/internal/jsontree"
)

// Raw is encoded JSON.
type Raw = stdjson.RawMessage

// Rules say where encoding departs from encoding/json. Under any Rules, an Absent
// sage.Field is left out of the object that holds it, and is null in a list.
type Rules struct {
	// Response names a struct's fields as decoding does, by their graphql tags too.
	// Without it an io.Reader is refused, since it would be written as {}.
	Response bool

	// RefuseOpaque refuses a struct whose fields are all unexported, at any depth.
	// As {}, it would be a filter that matches everything.
	RefuseOpaque bool

	// IsNull picks those of NaN and the infinities that are written as null.
	// Without it they are refused.
	IsNull func(float64) bool

	// AppendHolder is offered each sage.Field, Value and Result. It appends the value, or
	// nothing if that is absent. It returns false to leave the value to the usual rules.
	AppendHolder func(dst []byte, h Holder) ([]byte, bool)
}

// A Holder is a sage.Field, Value or Result that is about to be written.
type Holder struct {
	Pointer any   // to it, or to the struct that embeds it
	Path    []any // valid only during the call
	IsField bool
	Custom  bool // the struct has a marshaler of its own
}

// Append appends v's encoding to dst, or nothing if v is an Absent sage.Field.
func (r Rules) Append(dst []byte, v any) ([]byte, error) {
	e := encoder{Rules: r, out: dst}
	err := e.value(reflect.ValueOf(v))
	if err != nil {
		return nil, err
	}
	return e.out, nil
}

// Append is [Rules.Append] for an argument or a variable.
func Append(dst []byte, v any) ([]byte, error) {
	switch v := v.(type) {
	case string:
		return AppendString(dst, v), nil
	case int:
		return strconv.AppendInt(dst, int64(v), 10), nil
	}
	return Rules{RefuseOpaque: true}.Append(dst, v)
}

// FieldValue returns a pointer to the value of a Present sage.Field, and otherwise nil.
// It is given a pointer to the Field, or to a struct that embeds it. Package sage sets
// it, since only that package can reach the value.
var FieldValue func(field any) (value any)

// An Input is a value in which every nil slice is written as an empty list.
type Input struct{ Value any }

// MarshalJSON is for other encoders, which cannot leave out an absent value.
func (in Input) MarshalJSON() ([]byte, error) {
	encoded, err := Append(nil, in)
	if err == nil && len(encoded) == 0 {
		return []byte("null"), nil
	}
	return encoded, err
}

// Freeze returns a value that encodes as v does now, and cannot change: a scalar, or
// a Raw. The Raw is empty if v is an Absent sage.Field.
func Freeze(v any) (any, error) {
	switch number := v.(type) {
	case nil, string, bool, int, int32, int64, uint, uint32, uint64:
		return v, nil
	case float64:
		if !math.IsNaN(number) && !math.IsInf(number, 0) {
			return v, nil
		}
	}
	encoded, err := Append(nil, v)
	return Raw(encoded), err
}

// AppendString appends s in quotes, with U+FFFD for invalid UTF-8.
func AppendString(dst []byte, s string) []byte {
	dst, _ = jsontext.AppendQuote(dst, s)
	return dst
}

// AppendName starts a member of the object that dst ends in, with a comma if it
// is not the first.
func AppendName(dst []byte, name string) []byte {
	return append(AppendString(AppendComma(dst), name), ':')
}

// AppendComma appends a comma unless dst ends in an opening bracket.
func AppendComma(dst []byte) []byte {
	if last := dst[len(dst)-1]; last == '{' || last == '[' {
		return dst
	}
	return append(dst, ',')
}

// Unmarshal decodes src into dst. An unmarshaler gets a copy of src to keep.
func Unmarshal(src []byte, dst any) error {
	return json.Unmarshal(bytes.Clone(src), dst, options)
}

var options = json.JoinOptions(v1.DefaultOptionsV1(), jsontext.EscapeForHTML(false), json.WithMarshalers(json.MarshalFunc(marshalNumber)))

// marshalNumber is needed before Go 1.27, where json/v2 takes the standard
// library's Number for a string.
func marshalNumber(n stdjson.Number) ([]byte, error) {
	switch {
	case n == "":
		return []byte("0"), nil
	case !jsontree.IsNumber(string(n)):
		return nil, errors.New("not a number")
	}
	return []byte(n), nil
}
