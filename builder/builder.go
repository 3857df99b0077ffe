// Package builder makes Sage requests, fluently:
//
//	dune := builder.Query("dune", "Book").Attrs("title", "pages").Link("author", "name").Arg("id", 1)
//	res, err := client.Do(ctx, builder.Document(dune, shelf)) // or just dune
//
// A mistake is reported when the request is used, as [sage.ErrInvalidRequest]
// with the query's name, and nothing is sent.
package builder

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/gostruct"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
)

// A Builder is one query, and a [sage.Request]. It is immutable: each method
// returns a new one, so a base query can be shared between goroutines.
type Builder struct {
	query sage.Query // without Args
	args  []arg
	err   error
}

// Query starts a query for an entity or collection type. The name is the key of
// its value in the response.
func Query(name, typ string) Builder {
	return Builder{query: sage.Query{Name: name, Type: typ}}
}

// Attrs adds attributes. One that is named twice is sent once, and "*" is the
// same as [Builder.AllAttrs]. If no call names one, [sage.Fetch] takes them from its struct.
func (b Builder) Attrs(names ...string) Builder {
	if slices.Contains(names, "*") {
		b.query.AllAttrs = true
		names = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == "*" })
	}
	b.query.Attrs = extended(b.query.Attrs, names...)
	return b
}

// AllAttrs asks for every attribute, whichever others are named.
func (b Builder) AllAttrs() Builder {
	b.query.AllAttrs = true
	return b
}

// Act sets the act to perform before the attributes are read. A query has at
// most one, so a later call replaces it.
func (b Builder) Act(name string) Builder {
	if name == "" {
		return b.fail(errors.New("the act has no name"))
	}
	b.query.Act = name
	return b
}

// Link asks for attributes of a linked entity or collection. Naming a link again
// adds to its attributes.
func (b Builder) Link(name string, attrs ...string) Builder {
	b.query.Links = extended(b.query.Links, sage.Link{Name: name, Attrs: slices.Clone(attrs)})
	return b
}

// Select adds the attributes and links that fill a struct like model. Only the type
// of model matters, and the struct may stand behind pointers, slices and
// [sage.Field]s. The links are the fields of the struct tagged "$links". Links do
// not nest, so a link inside a link is never asked for.
//
// A name comes from the field's json tag. Without a tag it is the field's name in
// lowerCamel: AuthorID is authorID, and URLPath is urlPath. [Builder.Args] differs:
// it sends an untagged field's name as it is.
func (b Builder) Select(model any) Builder {
	if model == nil {
		return b.fail(errors.New("cannot take a selection from nil"))
	}
	selection, err := gostruct.Select(reflect.TypeOf(model), b.query.Type)
	if err != nil {
		return b.fail(err)
	}
	b = b.Attrs(selection.Attrs...)
	for _, link := range selection.Links {
		b = b.Link(link, selection.LinkAttrs[link]...)
	}
	return b
}

func (b Builder) fail(err error) Builder {
	if b.err == nil {
		b.err = fmt.Errorf("%w: query %q: %w", sage.ErrInvalidRequest, b.query.Name, err)
	}
	return b
}

// Document returns the query as a document of its own, which the caller may
// change.
func (b Builder) Document() (sage.Document, error) { return checked(b) }

// MarshalJSON writes the request map. Equal requests give the same bytes, so the
// text can serve as a cache key.
func (b Builder) MarshalJSON() ([]byte, error) { return marshal(b) }

// Document joins requests into one, with their queries in order. Like a [Builder],
// the result marshals as its request map.
func Document(requests ...sage.Request) sage.Request { return document(slices.Clone(requests)) }

type document []sage.Request

func (d document) Document() (sage.Document, error) { return checked(d) }

func (d document) MarshalJSON() ([]byte, error) { return marshal(d) }

func marshal(req sage.Request) ([]byte, error) {
	doc, err := req.Document()
	if err != nil {
		return nil, err
	}
	return doc.MarshalJSON()
}

func checked(req sage.Request) (sage.Document, error) {
	doc, err := queriesOf(req)
	if err != nil {
		return nil, err
	}
	return doc.Document()
}

// queriesOf leaves the queries unchecked where it can. A resource may run after a
// query of another request, so only the whole document can be checked.
func queriesOf(req sage.Request) (sage.Document, error) {
	switch req := req.(type) {
	case Builder:
		return req.queries()
	case ResourceBuilder:
		return req.b.queries()
	case document:
		return req.queries()
	case sage.Document:
		if len(req) > 0 {
			return req, nil
		}
	}
	return req.Document()
}

func (b Builder) queries() (sage.Document, error) {
	if b.err != nil {
		return nil, b.err
	}
	q := b.query
	q.Attrs, q.Links = slices.Clone(q.Attrs), slices.Clone(q.Links)
	for i := range q.Links {
		q.Links[i].Attrs = slices.Clone(q.Links[i].Attrs)
	}
	if len(b.args) > 0 || b.args != nil && q.Resource != "" { // a resource can tell {} from no argument
		q.Args = argMap(b.args)
	}
	return sage.Document{q}, nil
}

func (d document) queries() (sage.Document, error) {
	joined := make(sage.Document, 0, len(d))
	for i, req := range d {
		if v := reflect.ValueOf(req); req == nil || v.Kind() == reflect.Pointer && v.IsNil() {
			return nil, fmt.Errorf("%w: request %d of the document is nil", sage.ErrInvalidRequest, i+1)
		}
		part, err := queriesOf(req)
		if err != nil {
			return nil, err
		}
		joined = append(joined, part...)
	}
	if len(joined) == 0 {
		return joined.Document() // which says that it is empty
	}
	return joined, nil
}

// extended is append that never shares memory with list, and never returns nil.
func extended[T any](list []T, more ...T) []T {
	return append(append(make([]T, 0, len(list)+len(more)), list...), more...)
}

type arg struct {
	name  string
	value any // cannot change: a scalar, or a jsonv1.Raw that is empty if absent
}

// Arg sets an argument, and replaces any earlier one of that name. The value is
// encoded now, by the rules of encoding/json, so it may change afterwards. Nil
// is null, and an Absent [sage.Field] leaves the argument out. A file or any other
// [io.Reader] is refused, unless it has a marshaler of its own. So is a struct whose
// fields are all unexported.
func (b Builder) Arg(name string, value any) Builder {
	frozen, err := freeze(name, value)
	if err != nil {
		return b.fail(err)
	}
	b.args = extended(b.args, frozen)
	return b
}

// Args is [Builder.Arg] for each entry of a map or field of a struct, as
// encoding/json would write them. Nil sets none. A struct whose fields are all
// unexported is refused: with no arguments, an act might run on everything.
//
// Give the fields json tags. Without one, a field's name is sent as it is, so ID
// is "ID". [Builder.Select] differs: it would ask for "id".
func (b Builder) Args(values any) Builder {
	if values == nil {
		return b
	}
	more, err := argsOf(values)
	if err != nil {
		return b.fail(err)
	}
	b.args = extended(b.args, more...)
	return b
}

func argsOf(values any) ([]arg, error) {
	entries, isMap := values.(map[string]any)
	if !isMap {
		return membersOf(values)
	}
	var args []arg
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		frozen, err := freeze(name, entries[name])
		if err != nil {
			return nil, err
		}
		args = append(args, frozen)
	}
	return args, nil
}

func freeze(name string, value any) (arg, error) {
	frozen, err := jsonv1.Freeze(value)
	if err != nil {
		return arg{}, fmt.Errorf("argument %q cannot be encoded: %w", name, err)
	}
	return arg{name, frozen}, nil
}

func membersOf(values any) ([]arg, error) {
	encoded, err := jsonv1.Append(nil, values)
	if err == nil && (len(encoded) == 0 || string(encoded) == "null") {
		return nil, nil
	}
	var tree *jsontree.Tree
	if err == nil {
		tree, err = jsontree.Parse(encoded)
	}
	if err != nil {
		return nil, fmt.Errorf("the arguments cannot be encoded: %w", err)
	}
	if tree.Kind(jsontree.Root) != jsontree.Object {
		return nil, fmt.Errorf("arguments come from a map or a struct, not %T", values)
	}
	var args []arg
	for member := range tree.Children(jsontree.Root) {
		args = append(args, arg{string(tree.Name(member)), jsonv1.Raw(tree.Raw(member))})
	}
	return args, nil
}

func argMap(args []arg) map[string]any {
	byName := make(map[string]any, len(args))
	for _, a := range args {
		switch raw, encoded := a.value.(jsonv1.Raw); {
		case !encoded:
			byName[a.name] = a.value
		case len(raw) == 0:
			delete(byName, a.name)
		default:
			byName[a.name] = jsonv1.Raw(bytes.Clone(raw))
		}
	}
	return byName
}
