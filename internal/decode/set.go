package decode

import (
	"bytes"
	"encoding"
	"fmt"
	"math/big"
	"reflect"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/text"
)

// Set fills dst with all of n, or with a lossless stand-in. Otherwise the error
// says what came and the Go type.
func (p *Plan) Set(dst reflect.Value, tree *jsontree.Tree, n jsontree.Node) error {
	var fits bool
	switch p.Op {
	case String:
		fits = tree.Kind(n) == jsontree.String
		if fits {
			dst.SetString(tree.Text(n))
		}
	case opInt:
		fits = setInt(dst, numeral(tree, n))
	case opUint:
		fits = setUint(dst, numeral(tree, n))
	case opFloat:
		fits = setFloat(dst, numeral(tree, n))
	case opBool:
		fits = setBool(dst, tree.Raw(n))
	case opNumber:
		dst.SetString(string(numeral(tree, n)))
		fits = dst.Len() > 0
	case opAny:
		dst.Set(reflect.ValueOf(tree.Any(n, jsontree.Float)))
		fits = true
	case Custom:
		if dst.CanInterface() {
			return p.refusal(setCustom(dst, tree, n), tree, n)
		}
	}
	if !fits {
		return p.mismatch(tree, n, nil)
	}
	return nil
}

// setOrID is Set that also takes an integer for a string, since services write IDs
// both ways. Set alone is for the files that people write, where that is a mistake.
func (p *Plan) setOrID(dst reflect.Value, tree *jsontree.Tree, n jsontree.Node) error {
	raw := tree.Raw(n)
	switch {
	case p.Op != String && !p.fromText, tree.Kind(n) != jsontree.Number, bytes.ContainsAny(raw, ".eE"):
	case p.Op == String:
		dst.SetString(string(raw))
		return nil
	case dst.CanInterface():
		return p.refusal(unmarshal(dst, fmt.Appendf(nil, `"%s"`, raw)), tree, n)
	}
	return p.Set(dst, tree, n)
}

// bigInt is a pointer to a big.Int, or to a struct that embeds one.
type bigInt interface {
	SetString(digits string, base int) (*big.Int, bool)
}

// setCustom fills dst, which is of a Custom type. A big.Int reads only bare digits, but
// services quote an integer that large, so it gets the stand-ins of any other integer.
func setCustom(dst reflect.Value, tree *jsontree.Tree, n jsontree.Node) error {
	err := unmarshal(dst, tree.Raw(n))
	if _, isBig := dst.Addr().Interface().(bigInt); err == nil || !isBig {
		return err
	}
	digits := numeral(tree, n)
	if bytes.ContainsAny(digits, ".eE") {
		whole, _ := jsontree.Integer(string(digits))
		digits = []byte(whole)
	}
	if len(digits) == 0 {
		return err
	}
	return unmarshal(dst, digits)
}

// unmarshal fills dst, which is of a Custom type, as encoding/json would.
func unmarshal(dst reflect.Value, text []byte) error {
	pointer := dst.Addr().Interface()
	if u, ok := pointer.(json.Unmarshaler); ok {
		return u.UnmarshalJSON(bytes.Clone(text))
	}
	return jsonv1.Unmarshal(text, pointer)
}

// refusal returns the Mismatch for an unmarshaler's error, or nil for none.
func (p *Plan) refusal(err error, tree *jsontree.Tree, n jsontree.Node) error {
	if err == nil {
		return nil
	}
	return p.mismatch(tree, n, err)
}

func (p *Plan) mismatch(tree *jsontree.Tree, n jsontree.Node, why error) error {
	return &Mismatch{tree.Kind(n).String(), describe(tree, n), p.Type, why}
}

// A Mismatch is a value that does not fit its Go type. Its message quotes the
// start of the value.
type Mismatch struct {
	kind   string // such as "a string"
	quoted string // such as `the string "May"`
	into   reflect.Type
	err    error // of the type's own unmarshaler, if it has one
}

func (m *Mismatch) Error() string {
	message := fmt.Sprintf("cannot decode %s into %v", m.quoted, m.into)
	if m.err != nil {
		message += ": " + text.Line(m.err.Error(), 200)
	}
	return message
}

func (m *Mismatch) Unwrap() error { return m.err }

// WithoutData returns a message that quotes nothing, for logs.
func (m *Mismatch) WithoutData() string {
	return fmt.Sprintf("cannot decode %s into %v", m.kind, m.into)
}

func describe(tree *jsontree.Tree, n jsontree.Node) string {
	kind := tree.Kind(n)
	if kind == jsontree.Null || kind >= jsontree.List {
		return kind.String()
	}
	const limit = 40
	raw := tree.Raw(n)
	return "the" + strings.TrimPrefix(kind.String(), "a") + " " + text.Line(string(raw[:min(len(raw), limit+1)]), limit)
}

// numeral returns a number's text, also from inside a string. It returns nil
// for anything else.
func numeral(tree *jsontree.Tree, n jsontree.Node) []byte {
	if tree.Kind(n) == jsontree.Number {
		return tree.Raw(n)
	}
	if content := tree.Text(n); jsontree.IsNumber(content) {
		return []byte(content)
	}
	return nil
}

func setInt(dst reflect.Value, literal []byte) bool {
	value, err := strconv.ParseInt(string(literal), 10, 64)
	if err != nil {
		digits, _ := jsontree.Integer(string(literal))
		value, err = strconv.ParseInt(digits, 10, 64)
	}
	if err != nil || dst.OverflowInt(value) {
		return false
	}
	dst.SetInt(value)
	return true
}

func setUint(dst reflect.Value, literal []byte) bool {
	value, err := strconv.ParseUint(string(literal), 10, 64)
	if err != nil {
		digits, _ := jsontree.Integer(string(literal))
		value, err = strconv.ParseUint(digits, 10, 64)
	}
	if err != nil || dst.OverflowUint(value) {
		return false
	}
	dst.SetUint(value)
	return true
}

func setFloat(dst reflect.Value, literal []byte) bool {
	bits := dst.Type().Bits()
	value, err := strconv.ParseFloat(string(literal), bits)
	if err != nil {
		return false
	}
	// An integer must come back whole, in its exact form or its shortest one.
	const safeDigits = 7
	whole, fraction, _ := bytes.Cut(literal, []byte("."))
	if len(whole) > safeDigits && len(bytes.TrimLeft(fraction, "0")) == 0 && !bytes.ContainsAny(whole, "eE") &&
		strconv.FormatFloat(value, 'f', 0, 64) != string(whole) && strconv.FormatFloat(value, 'f', -1, bits) != string(whole) {
		return false
	}
	dst.SetFloat(value)
	return true
}

func setBool(dst reflect.Value, raw []byte) bool {
	switch string(raw) {
	case "true", "1", `"true"`:
		dst.SetBool(true)
	case "false", "0", `"false"`:
	default:
		return false
	}
	return true
}

// SetKey fills a map's key from a name.
func SetKey(dst reflect.Value, name []byte) error {
	dst.SetZero()
	var fits bool
	var err error
	switch u, custom := dst.Addr().Interface().(encoding.TextUnmarshaler); {
	case custom:
		err = u.UnmarshalText(bytes.Clone(name))
		fits = err == nil
	case dst.Kind() == reflect.String:
		dst.SetString(string(name))
		fits = true
	case dst.CanInt():
		fits = setInt(dst, name)
	case dst.CanUint():
		fits = setUint(dst, name)
	}
	if !fits {
		return &Mismatch{"a key", `the key "` + text.Line(string(name), 40) + `"`, dst.Type(), err}
	}
	return nil
}
