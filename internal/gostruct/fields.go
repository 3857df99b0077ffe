// Package gostruct reads Go struct types. It is the one place that names a struct's
// fields: for decoding, for encoding, and for the selection that fills the struct.
package gostruct

import (
	"encoding/json"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// A Field is a struct field that has a place in JSON, possibly of an embedded struct.
type Field struct {
	Name   string // from the json tag, or else the graphql tag, or else the Go name
	Tagged bool   // a tag gave the name
	Index  []int
	Type   reflect.Type

	// Fallback is the Go name of a field that a graphql tag names, unless another field
	// has it. encoding/json writes the field under that name, and a Sage query, which has
	// no aliases, asks for it.
	Fallback string

	Quoted    bool // has the ",string" option
	OmitEmpty bool
	OmitZero  bool
	Inline    bool // its members are written among those of the struct around it

	TypeName bool   // is tagged graphql:"__typename", and has no name from a json tag
	Fragment bool   // is tagged graphql:"... on Port", and so filled from the map around it
	On       string // the fragment's type, such as Port; empty if it names none
}

// NamedForType reports whether f is a fragment with a json name such as "on Port", as
// "sage gen" writes them. No service has a key with a space. So where encoding/json has
// written that key, it shows that the fragment applied. A response has no such key.
func (f Field) NamedForType() bool { return f.Fragment && f.Name == "on "+f.On }

// ProofPrefix starts a key, such as __isMove, that proves a map to be of an interface or
// a union. The map's own type name cannot show that.
const ProofPrefix = "__is"

// The keys under which a map says which type it is.
const (
	GraphQLTypeKey = "__typename"
	SageTypeKey    = "@type"
)

// Fields returns the fields that a response fills, in the order of the source.
// Fragments are left out. Of several fields with one name the shallowest counts, then
// one with a json tag, then one with a graphql tag. A tie hides them all, except that a
// field which cannot have its graphql tag's name goes by its Go name.
func Fields(t reflect.Type) []Field {
	all := slices.DeleteFunc(collect(t, true), func(f Field) bool { return f.Fragment })
	byTags := slices.Clone(all)
	for i, f := range byTags {
		if f.Fallback != "" && isHidden(f, byTags) {
			all[i].Name, all[i].Tagged, all[i].Fallback = f.Fallback, false, ""
		}
	}
	fields := visible(all)
	for i, f := range fields {
		fields[i].Inline = false // a map has its own key, since decoding cannot gather the rest
		if slices.ContainsFunc(fields, func(other Field) bool { return strings.EqualFold(other.Name, f.Fallback) && !other.is(f) }) {
			fields[i].Fallback = ""
		}
	}
	return fields
}

// Fragments returns the fragments of a struct type in the order of the source.
// The Name of one that encoding/json would write under no key is empty.
func Fragments(t reflect.Type) []Field {
	return slices.DeleteFunc(collect(t, true), func(f Field) bool { return !f.Fragment })
}

// ResponseFields returns what is written of a struct in a response, so that decoding
// finds it again: its [Fields] and its [Fragments], in the order of the source.
func ResponseFields(t reflect.Type) []Field {
	fields := Fields(t)
	isFree := func(name string) bool {
		return !slices.ContainsFunc(fields, func(f Field) bool { return f.Name == name })
	}
	for i, f := range fields {
		if f.TypeName && isFree(GraphQLTypeKey) {
			fields[i].Name = GraphQLTypeKey
		}
	}
	for _, f := range Fragments(t) {
		if f.Inline || f.Name != "" && isFree(f.Name) {
			fields = append(fields, f)
		}
	}
	slices.SortFunc(fields, func(a, b Field) int { return slices.Compare(a.Index, b.Index) })
	return fields
}

// RequestFields returns what is written of a struct in a request. A graphql tag is
// about the response, so it has no effect here.
func RequestFields(t reflect.Type) []Field { return visible(collect(t, false)) }

func (f Field) is(other Field) bool { return slices.Equal(f.Index, other.Index) }

// rank is lower for a field with the better claim to its name.
func (f Field) rank() int {
	switch depth := 3 * len(f.Index); {
	case !f.Tagged:
		return depth + 2
	case f.Fallback != "":
		return depth + 1
	default:
		return depth
	}
}

func isHidden(f Field, all []Field) bool {
	return slices.ContainsFunc(all, func(other Field) bool { return other.Name == f.Name && other.rank() <= f.rank() && !other.is(f) })
}

func visible(all []Field) []Field {
	return slices.DeleteFunc(slices.Clone(all), func(f Field) bool { return isHidden(f, all) })
}

// A collector gathers the fields of a struct and of those that it embeds.
type collector struct {
	readsGraphQL bool
	// namesHolders makes a field of each embedded holder. A struct that embeds two gets
	// the methods of neither, and their values and failures would vanish.
	namesHolders bool
	fields       []Field
}

func collect(t reflect.Type, readsGraphQL bool) []Field {
	c := collector{readsGraphQL: readsGraphQL, namesHolders: !reflect.PointerTo(t).Implements(reflect.TypeFor[json.Marshaler]())}
	c.add(t, nil, []reflect.Type{t})
	return c.fields
}

func (c *collector) add(t reflect.Type, index []int, enclosing []reflect.Type) {
	for sf := range t.Fields() {
		base := indirect(sf.Type)
		embedded := sf.Anonymous && base.Kind() == reflect.Struct
		if !sf.IsExported() && !embedded {
			continue
		}
		if c.namesHolders && sf.IsExported() && IsHolder(base) {
			embedded = false
		}
		tag, graphQL := sf.Tag.Get("json"), ""
		if c.readsGraphQL {
			graphQL = strings.TrimSpace(sf.Tag.Get("graphql"))
		}
		f := parseTag(tag)
		f.Index, f.Type = slices.Concat(index, sf.Index), sf.Type
		f.On, f.Fragment = parseFragment(graphQL)
		canInline := f.Fragment || base.Kind() == reflect.Struct && !IsHolder(base) || base.Kind() == reflect.Map
		f.Inline = !f.Tagged && (embedded || f.Inline && canInline)

		switch key := graphQLKey(graphQL); {
		case tag == "-" && f.Fragment:
			f.Name = ""
		case tag == "-":
			continue
		case f.Tagged, f.Fragment && embedded:
		case key != "" && key != GraphQLTypeKey:
			f.Name, f.Tagged, f.Fallback, f.Inline = key, true, sf.Name, false
		case f.Inline && !f.Fragment && base.Kind() == reflect.Struct:
			if !slices.Contains(enclosing, base) {
				c.add(base, f.Index, append(slices.Clip(enclosing), base))
			}
			continue
		default:
			f.Name, f.TypeName = sf.Name, key == GraphQLTypeKey
		}
		c.fields = append(c.fields, f)
	}
}

// parseTag reads a json tag. A name in single quotes may hold a comma.
func parseTag(tag string) Field {
	name, rest, _ := strings.Cut(tag, ",")
	f := Field{Name: name, Tagged: name != ""}
	if end := strings.LastIndexByte(tag, '\''); end > 0 && tag[0] == '\'' {
		f.Name, rest = tag[1:end], tag[end+1:]
	}
	options := strings.Split(rest, ",")
	f.Quoted, f.Inline = slices.Contains(options, "string"), slices.Contains(options, "embed")
	f.OmitEmpty, f.OmitZero = slices.Contains(options, "omitempty"), slices.Contains(options, "omitzero")
	return f
}

// graphQLKey returns the key that a graphql tag such as "done: count(states: [CLOSED])"
// names. An alias stands first, so the key is the first word.
func graphQLKey(tag string) string {
	rest := strings.TrimLeftFunc(tag, func(r rune) bool { return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) })
	return tag[:len(tag)-len(rest)]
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

func indirect(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}
