// Package userfile reads the JSON files that people write and save: schemas and
// fixtures. Every mistake is named with its line, its column and its path.
package userfile

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"

	"github.com/sage/sage/internal/decode"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/text"
)

// A File is a text that has been decoded.
type File struct{ tree *jsontree.Tree }

// Decode fills the struct that dst points to, which must have a "version" field.
// The file's version must be from 1 to newest. Unknown and repeated keys are
// mistakes, and a number in an any is a json.Number.
func Decode(content []byte, newest int, dst any) (File, error) {
	tree, err := jsontree.ParseFile(content)
	if err != nil {
		return File{}, err
	}
	f := File{tree}
	if kind := tree.Kind(jsontree.Root); kind != jsontree.Object {
		return f, f.errorAt(jsontree.Root, fmt.Errorf("want a map, not %v", kind))
	}
	if n := tree.Repeated(); n != jsontree.None {
		return f, f.errorAt(n, errors.New("the key is used twice"))
	}
	n := tree.Member(jsontree.Root, "version")
	digits, _ := jsontree.Integer(tree.Word(n))
	switch version, _ := strconv.Atoi(digits); {
	case n == jsontree.None:
		return f, f.noVersion(newest)
	case version > newest:
		return f, f.errorAt(n, fmt.Errorf("format %d needs a later release; this one reads up to %d", version, newest))
	case version < 1:
		return f, f.errorAt(n, fmt.Errorf("there is no such format; the current one is %d", newest))
	}
	target := reflect.ValueOf(dst).Elem()
	return f, f.decode(decode.For(target.Type()), target, jsontree.Root)
}

// noVersion is the error for a file without a "version" key, which may be misspelt.
func (f File) noVersion(newest int) error {
	for member := range f.tree.Children(jsontree.Root) {
		if hint := text.Hint(string(f.tree.Name(member)), []string{"version"}); hint != "" {
			return f.errorAt(member, errors.New("unknown key"+hint))
		}
	}
	return fmt.Errorf(`the format's "version" is missing; the current one is %d`, newest)
}

// Place adds to err the place that a path of keys and indexes leads to, or the
// nearest one that the file has.
func (f File) Place(err error, path ...any) error {
	n := jsontree.Root
	for _, step := range path {
		next := jsontree.None
		switch step := step.(type) {
		case string:
			next = f.tree.Member(n, step)
		case int:
			next = f.tree.Item(n, step)
		}
		if next == jsontree.None {
			break
		}
		n = next
	}
	return f.errorAt(n, err)
}

func (f File) errorAt(n jsontree.Node, err error) error {
	place := ""
	for _, step := range f.tree.Path(jsontree.Root, n) {
		if name, ok := step.(string); ok {
			place += "." + text.Line(name, 80)
		} else {
			place += fmt.Sprintf("[%d]", step)
		}
	}
	if place == "" {
		return fmt.Errorf("%s: %w", f.tree.Position(n), err)
	}
	return fmt.Errorf("%s: %s: %w", f.tree.Position(n), place[1:], err)
}

func (f File) decode(p *decode.Plan, dst reflect.Value, n jsontree.Node) error {
	switch kind := f.tree.Kind(n); {
	case kind == jsontree.Null:
	case p.Type.Kind() == reflect.Interface:
		dst.Set(reflect.ValueOf(f.tree.Any(n, jsontree.Literal)))
	case p.Op == decode.Pointer:
		dst.Set(reflect.New(p.Elem.Type))
		return f.decode(p.Elem, dst.Elem(), n)
	case p.Op == decode.List && kind == jsontree.List:
		dst.Set(p.Empty)
		for item := range f.tree.Children(n) {
			dst.Set(reflect.Append(dst, reflect.Zero(p.Elem.Type)))
			err := f.decode(p.Elem, dst.Index(dst.Len()-1), item)
			if err != nil {
				return err
			}
		}
	case p.Op == decode.Map && f.tree.IsMap(n):
		dst.Set(reflect.MakeMap(p.Type))
		for member := range f.tree.Children(n) {
			value := reflect.New(p.Elem.Type).Elem()
			err := f.decode(p.Elem, value, member)
			if err != nil {
				return err
			}
			dst.SetMapIndex(reflect.ValueOf(string(f.tree.Name(member))), value)
		}
	case p.Op == decode.Struct && f.tree.IsMap(n):
		return f.object(p, dst, n)
	case p.Op == decode.List:
		return f.errorAt(n, fmt.Errorf("want a list, not %v", kind))
	case p.Op == decode.Map || p.Op == decode.Struct:
		return f.errorAt(n, fmt.Errorf("want a map, not %v", kind))
	default:
		err := p.Set(dst, f.tree, n)
		if err != nil {
			return f.errorAt(n, err)
		}
	}
	return nil
}

func (f File) object(p *decode.Plan, dst reflect.Value, n jsontree.Node) error {
	names := make([]string, len(p.Members))
	for i, m := range p.Members {
		names[i] = m.Name
	}
	for member := range f.tree.Children(n) {
		name := string(f.tree.Name(member))
		i := slices.Index(names, name)
		if i < 0 {
			hint := text.Hint(name, names)
			if hint == "" {
				hint = fmt.Sprintf("; the keys here are %q", names)
			}
			return f.errorAt(member, errors.New("unknown key"+hint))
		}
		err := f.decode(p.Members[i].Plan, dst.FieldByIndex(p.Members[i].Index), member)
		if err != nil {
			return err
		}
	}
	return nil
}
