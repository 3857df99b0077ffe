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

	TypeName bool   // is tagged graphql:"__typename", and has no name from a json tag
	Fragment bool   // is tagged graphql:"... on Port", and so filled from the map around it
	On       string // the fragment's type, such as Port; empty if it names none
}

// The keys under which a map says which type it is.
const (
	GraphQLTypeKey = "__typename"
	SageTypeKey    = "@type"
)

// Fields returns the fields of a struct type in the order of the source. Of
// several with one name the shallowest counts, then the tagged one; a tie hides
// them all. Fragments are left out.
func Fields(t reflect.Type) []Field {
	all := slices.DeleteFunc(collect(nil, t, nil, []reflect.Type{t}), func(f Field) bool { return f.Fragment })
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

// Fragments returns the fragments of a struct type in the order of the source.
// The Name of one that encoding/json would write under no key is empty.
func Fragments(t reflect.Type) []Field {
	return slices.DeleteFunc(collect(nil, t, nil, []reflect.Type{t}), func(f Field) bool { return !f.Fragment })
}

func collect(fields []Field, t reflect.Type, index []int, enclosing []reflect.Type) []Field {
	for sf := range t.Fields() {
		base := sf.Type
		if base.Kind() == reflect.Pointer {
			base = base.Elem()
		}
		embedded := sf.Anonymous && base.Kind() == reflect.Struct
		if !sf.IsExported() && !embedded {
			continue
		}
		tag, graphQL := sf.Tag.Get("json"), strings.TrimSpace(sf.Tag.Get("graphql"))
		f := parseTag(tag)
		f.Index, f.Type = slices.Concat(index, sf.Index), sf.Type
		f.On, f.Fragment = parseFragment(graphQL)
		switch {
		case tag == "-" && f.Fragment:
			f.Name = ""
			fields = append(fields, f)
		case tag == "-":
		case f.Tagged, f.Fragment && embedded:
			fields = append(fields, f)
		case !embedded:
			f.Name, f.TypeName = sf.Name, graphQL == GraphQLTypeKey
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

// parseFragment reads a graphql tag such as "... on Port @include(if: $ports)".
func parseFragment(tag string) (on string, isFragment bool) {
	rest, isFragment := strings.CutPrefix(tag, "...")
	words := strings.Fields(rest)
	if !isFragment || len(words) < 2 || words[0] != "on" {
		return "", isFragment
	}
	// A Sage type's name may hold spaces, so only a directive ends it.
	on, _, _ = strings.Cut(strings.Join(words[1:], " "), " @")
	return on, true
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
