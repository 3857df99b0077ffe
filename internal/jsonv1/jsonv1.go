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

var options = json.JoinOptions(
	v1.DefaultOptionsV1(),
	jsontext.EscapeForHTML(false),
	json.WithMarshalers(json.JoinMarshalers(json.MarshalToFunc(writeNumber), json.MarshalToFunc(writeAbsent), json.MarshalToFunc(refuseReader))),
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
	return enc.WriteValue(absent)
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
