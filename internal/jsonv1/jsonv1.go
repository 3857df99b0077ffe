// Package jsonv1 runs json/v2 by the rules of encoding/json, which are the ones
// that callers wrote their types for.
package jsonv1

import (
	"bytes"
	"crypto/rand"
	"encoding"
	stdjson "encoding/json"
	"errors"
	"io"
	"math"
	"strconv"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	v1 "github.com/go-json-experiment/json/v1"

	"github.com/sage/sage/internal/jsontree"
)

// Raw is encoded JSON.
type Raw = stdjson.RawMessage

// field is any sage.Field.
type field interface {
	IsZero() bool
	Ambiguous() bool
}

// absent stands in the output for an Absent field until Append removes it: a
// marshaler cannot take back a name that is already written. It is random so
// that no real value equals it.
var absent = []byte(`"` + rand.Text() + `"`)

var (
	appendRules = json.JoinMarshalers(json.MarshalToFunc(writeNumber), json.MarshalToFunc(writeAbsent), json.MarshalToFunc(refuseReader))
	options     = json.JoinOptions(v1.DefaultOptionsV1(), jsontext.EscapeForHTML(false), json.WithMarshalers(appendRules))
)

// Append appends v's encoding to dst. An Absent sage.Field is left out of the
// object that holds it, and is null in a list. If v itself is one, nothing is
// appended.
func Append(dst []byte, v any) ([]byte, error) {
	switch v := v.(type) {
	case string:
		return AppendString(dst, v), nil
	case int:
		return strconv.AppendInt(dst, int64(v), 10), nil
	}
	return appendWith(dst, v, options)
}

// AppendFunc is [Append], except that each value of type T is first offered to
// write. That may pass it on with [errors.ErrUnsupported].
func AppendFunc[T any](dst []byte, v any, write func(*jsontext.Encoder, T) error) ([]byte, error) {
	marshalers := json.JoinMarshalers(json.MarshalToFunc(write), appendRules)
	return appendWith(dst, v, json.JoinOptions(options, json.WithMarshalers(marshalers)))
}

// Marshal is json.Marshal, except that each value of type T is first offered to
// write. That may pass it on with [errors.ErrUnsupported], or call [WriteAbsent].
// If v itself is absent, the text is empty.
func Marshal[T any](v any, write func(*jsontext.Encoder, T) error) ([]byte, error) {
	marshalers := json.JoinMarshalers(json.MarshalToFunc(writeNumber), json.MarshalToFunc(write))
	return appendWith(nil, v, json.JoinOptions(v1.DefaultOptionsV1(), json.WithMarshalers(marshalers)))
}

// WriteAbsent writes a value that is left out of an object, and is null in a list.
func WriteAbsent(enc *jsontext.Encoder) error { return enc.WriteValue(absent) }

// Path returns the names and indexes that lead to the value that enc wrote last.
func Path(enc *jsontext.Encoder) (path []any) {
	for name := range enc.StackPointer().Tokens() {
		if kind, length := enc.StackIndex(len(path) + 1); kind == '[' {
			path = append(path, int(length-1))
		} else {
			path = append(path, name)
		}
	}
	return path
}

func appendWith(dst []byte, v any, options json.Options) ([]byte, error) {
	encoded, err := json.Marshal(v, options)
	switch {
	case err != nil:
		return nil, err
	case bytes.Equal(encoded, absent):
		return dst, nil
	case !bytes.Contains(encoded, absent):
		return append(dst, encoded...), nil
	}
	tree, err := jsontree.Parse(encoded)
	if err != nil {
		return nil, err
	}
	return appendPresent(dst, tree, jsontree.Root), nil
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

// writeNumber is needed before Go 1.27, where json/v2 takes the standard
// library's Number for a string.
func writeNumber(enc *jsontext.Encoder, n stdjson.Number) error {
	kind, written := enc.StackIndex(enc.StackDepth())
	switch {
	case kind == '{' && written%2 == 0:
		return enc.WriteToken(jsontext.String(string(n)))
	case n == "":
		n = "0"
	case !jsontree.IsNumber(string(n)):
		return errors.New("not a number")
	}
	if quoted, _ := json.GetOption(enc.Options(), json.StringifyNumbers); quoted {
		return enc.WriteToken(jsontext.String(string(n)))
	}
	return enc.WriteValue(jsontext.Value(n))
}

func writeAbsent(enc *jsontext.Encoder, f field) error {
	if !f.IsZero() {
		return errors.ErrUnsupported // falls through to MarshalJSON
	}
	return WriteAbsent(enc)
}

// refuseReader stops a file or a stream from being written as {}.
func refuseReader(_ *jsontext.Encoder, r io.Reader) error {
	switch r.(type) {
	case json.Marshaler, json.MarshalerTo, encoding.TextMarshaler, encoding.TextAppender:
		return errors.ErrUnsupported // falls through to that method
	}
	return errors.New("an io.Reader has no JSON form, and there are no uploads; read it into a string or a []byte")
}

func appendPresent(dst []byte, tree *jsontree.Tree, n jsontree.Node) []byte {
	switch kind := tree.Kind(n); {
	case kind == jsontree.Object:
		dst = append(dst, '{')
		for member := range tree.Children(n) {
			if !bytes.Equal(tree.Raw(member), absent) {
				dst = appendPresent(AppendName(dst, string(tree.Name(member))), tree, member)
			}
		}
		return append(dst, '}')
	case kind == jsontree.List:
		dst = append(dst, '[')
		for item := range tree.Children(n) {
			dst = appendPresent(AppendComma(dst), tree, item)
		}
		return append(dst, ']')
	case bytes.Equal(tree.Raw(n), absent):
		return append(dst, "null"...)
	}
	return append(dst, tree.Raw(n)...)
}
