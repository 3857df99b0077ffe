// Package gostruct reads Go struct types the way encoding/json does, for
// decoding into them and for deriving a selection from them.
package gostruct

import (
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// A Field is a struct field that JSON can fill, possibly of an embedded struct.
type Field struct {
	Name   string // from the tag, or else the Go name
	Tagged bool
	Quoted bool // has the ",string" option
	Index  []int
	Type   reflect.Type
}

// Fields returns the fields of a struct type in the order of the source. Of
// several with one name the shallowest counts, then the tagged one; a tie hides
// them all.
func Fields(t reflect.Type) []Field {
	all := collect(nil, t, nil, []reflect.Type{t})
	rank := func(f Field) int {
		if f.Tagged {
			return 2 * len(f.Index)
		}
		return 2*len(f.Index) + 1
	}
	var visible []Field
	for _, f := range all {
		hides := func(other Field) bool {
			return other.Name == f.Name && rank(other) <= rank(f) && !slices.Equal(other.Index, f.Index)
		}
		if !slices.ContainsFunc(all, hides) {
			visible = append(visible, f)
		}
	}
	return visible
}

func collect(fields []Field, t reflect.Type, index []int, enclosing []reflect.Type) []Field {
	for sf := range t.Fields() {
		base := sf.Type
		if base.Kind() == reflect.Pointer {
			base = base.Elem()
		}
		embedded := sf.Anonymous && base.Kind() == reflect.Struct
		tag := sf.Tag.Get("json")
		if tag == "-" || !sf.IsExported() && !embedded {
			continue
		}
		f := parseTag(tag)
		f.Index, f.Type = slices.Concat(index, sf.Index), sf.Type
		switch {
		case f.Tagged:
			fields = append(fields, f)
		case !embedded:
			f.Name = sf.Name
			fields = append(fields, f)
		case !slices.Contains(enclosing, base):
			fields = collect(fields, base, f.Index, append(slices.Clip(enclosing), base))
		}
	}
	return fields
}

// parseTag also reads a name in single quotes, which is the only way to write
// one that holds a comma.
func parseTag(tag string) Field {
	name, options, _ := strings.Cut(tag, ",")
	f := Field{Name: name, Tagged: name != ""}
	if end := strings.LastIndexByte(tag, '\''); end > 0 && tag[0] == '\'' {
		f.Name, options = tag[1:end], tag[end+1:]
	}
	f.Quoted = slices.Contains(strings.Split(options, ","), "string")
	return f
}

// Tag returns the struct tag, without Go's quoting, for a field of that name that
// is left out when it is zero.
func Tag(name string) string {
	if name == "" || name[0] == '\'' || strings.Contains(name, ",") {
		name = "'" + name + "'"
	}
	return "json:" + strconv.Quote(name+",omitzero")
}

// FieldValue returns T if t is sage.Field[T], and nil otherwise. A struct that
// embeds a Field has its methods too, so only the name can tell.
func FieldValue(t reflect.Type) reflect.Type {
	if t.Kind() != reflect.Struct || !strings.HasPrefix(t.Name(), "Field[") ||
		t.PkgPath()+"/internal/gostruct" != reflect.TypeFor[Field]().PkgPath() {
		return nil
	}
	return t.Field(0).Type
}
