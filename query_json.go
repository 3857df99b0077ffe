package sage

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/reply"
)

// MarshalJSON writes the request map, with the queries in order. An error
// matches [ErrInvalidRequest].
func (d Document) MarshalJSON() ([]byte, error) {
	d, err := d.Document()
	if err != nil {
		return nil, err
	}
	return d.encode("")
}

// encode writes a checked document, with prefix before each name of a query or a context.
func (d Document) encode(prefix string) (out []byte, err error) {
	out = append(make([]byte, 0, 176*len(d)), '{')
	for i := range d {
		if out, err = d[i].appendTo(jsonv1.AppendName(out, prefix+d[i].Name), prefix); err != nil {
			return nil, invalidf("query %q: %w", d[i].Name, err)
		}
	}
	return append(out, '}'), nil
}

func (q *Query) appendTo(out []byte, prefix string) (_ []byte, err error) {
	if q.Resource != "" {
		out, err = q.appendResource(out, prefix)
	} else {
		out, err = q.appendSelection(out)
	}
	if err == nil {
		out, err = appendMembers(out, "field", q.Extra)
	}
	return append(out, '}'), err
}

func (q *Query) appendSelection(out []byte) ([]byte, error) {
	out = jsonv1.AppendString(append(out, `{"typ":`...), q.Type)
	if q.Act != "" {
		out = jsonv1.AppendString(append(out, `,"act":`...), q.Act)
	}
	if q.AllAttrs {
		out = append(out, `,"atr":"*"`...)
	} else if q.Attrs != nil {
		out = appendNames(append(out, `,"atr":`...), q.Attrs)
	}
	if len(q.Links) > 0 {
		out = append(out, `,"lnk":{`...)
		for _, link := range q.Links {
			out = appendNames(jsonv1.AppendName(out, link.Name), link.Attrs)
		}
		out = append(out, '}')
	}
	if len(q.Args) > 0 {
		return appendMap(out, "arg", "argument", q.Args)
	}
	return out, nil
}

// appendMap continues an object with a map under a key. The noun names the
// map's members in an error.
func appendMap(out []byte, key, noun string, members map[string]any) ([]byte, error) {
	out, err := appendMembers(append(jsonv1.AppendName(out, key), '{'), noun, members)
	return append(out, '}'), err
}

func appendNames(out []byte, names []string) []byte {
	out = append(out, '[')
	for _, name := range names {
		out = jsonv1.AppendString(jsonv1.AppendComma(out), name)
	}
	return append(out, ']')
}

// appendMembers continues an object, in the order of the names.
func appendMembers(out []byte, noun string, members map[string]any) ([]byte, error) {
	names := make([]string, 0, 8)
	for name := range members {
		names = append(names, name)
	}
	slices.Sort(names)
	for _, name := range names {
		named := jsonv1.AppendName(out, name)
		whole, err := jsonv1.Append(named, members[name])
		if err != nil {
			return nil, fmt.Errorf("%s %q cannot be encoded: %w", noun, name, err)
		}
		if len(whole) > len(named) { // else it is an Absent Field
			out = whole
		}
	}
	return out, nil
}

// UnmarshalJSON is [ParseDocument].
func (d *Document) UnmarshalJSON(text []byte) (err error) {
	if string(text) != "null" {
		*d, err = ParseDocument(text)
	}
	return err
}

// ParseDocument reads a request map as a person may have saved it: in UTF-8 or
// UTF-16, with or without a byte-order mark. Numbers in arguments become
// [encoding/json.Number], and unknown query fields go to Extra, except those
// that look like a slip for a standard one, such as "type" or "attr".
//
// A query with "res" in place of "typ" calls a resource. It counts as an act,
// since a request cannot say that it only reads; set [Query.ReadOnly] if it does.
//
// An error gives the line and column, and matches [ErrInvalidRequest].
func ParseDocument(text []byte) (Document, error) {
	tree, err := jsontree.ParseFile(text)
	if err != nil {
		return nil, invalidf("%w", err)
	}
	if kind := tree.Kind(jsontree.Root); kind != jsontree.Object {
		return nil, invalidf("%s: a document is a map of queries, not %v", tree.Position(jsontree.Root), kind)
	}
	if n := tree.Repeated(); n != jsontree.None {
		return nil, invalidf("%s: the name %q is used twice", tree.Position(n), tree.Name(n))
	}
	var doc Document
	for n := range tree.Children(jsontree.Root) {
		q, at, err := readQuery(tree, n)
		if err != nil {
			return nil, invalidf("%s: query %q: %w", tree.Position(at), tree.Name(n), err)
		}
		doc = append(doc, q)
	}
	return doc.Document()
}

// readQuery also returns the node that an error is about.
func readQuery(tree *jsontree.Tree, n jsontree.Node) (q Query, at jsontree.Node, err error) {
	q.Name = string(tree.Name(n))
	if kind := tree.Kind(n); kind != jsontree.Object {
		return q, n, fmt.Errorf(`want a map such as {"typ": "Book"} under each query's name, not %v`, kind)
	}
	readField := q.readField
	if tree.Member(n, "typ") == jsontree.None && hasResourceField(tree, n) {
		readField = q.readResourceField
	}
	for field := range tree.Children(n) {
		if err := readField(tree, field); err != nil {
			return q, field, err
		}
	}
	if problem := q.problem(); problem != "" {
		return q, n, errors.New(problem)
	}
	return q, n, nil
}

func (q *Query) readField(tree *jsontree.Tree, n jsontree.Node) error {
	name, kind := string(tree.Name(n)), tree.Kind(n)
	switch {
	case !slices.Contains(queryFields, name):
		if meant := reply.StandardField(name); meant != "" {
			return fmt.Errorf("unknown field %q; did you mean %q?", name, meant)
		}
		q.addExtra(tree, n)
	case kind == jsontree.Null:
	case name == "typ" && kind == jsontree.String:
		q.Type = tree.Text(n)
	case name == "act" && tree.Text(n) != "":
		q.Act = tree.Text(n)
	case name == "atr" && tree.Text(n) == "*":
		q.AllAttrs = true
	case name == "atr":
		if q.Attrs = readNames(tree, n); q.Attrs == nil {
			return errors.New(`"atr" must be a list of names, or "*"`)
		}
	case name == "lnk" && tree.IsMap(n):
		for link := range tree.Children(n) {
			attrs := readNames(tree, link)
			if attrs == nil {
				return fmt.Errorf("link %q must have a list of attribute names; links do not nest", tree.Name(link))
			}
			q.Links = append(q.Links, Link{string(tree.Name(link)), attrs})
		}
	case name == "arg" && tree.IsMap(n):
		q.Args, _ = tree.Any(n, jsontree.Literal).(map[string]any)
	case name == "lnk" || name == "arg":
		return fmt.Errorf("%q must be a map, not %v", name, kind)
	default:
		return fmt.Errorf("%q must be one name", name)
	}
	return nil
}

func (q *Query) addExtra(tree *jsontree.Tree, n jsontree.Node) {
	if q.Extra == nil {
		q.Extra = map[string]any{}
	}
	q.Extra[string(tree.Name(n))] = tree.Any(n, jsontree.Literal)
}

// readNames returns nil unless n is a list of strings.
func readNames(tree *jsontree.Tree, n jsontree.Node) []string {
	if tree.Kind(n) != jsontree.List {
		return nil
	}
	names := []string{}
	for item := range tree.Children(n) {
		if tree.Kind(item) != jsontree.String {
			return nil
		}
		names = append(names, tree.Text(item))
	}
	return names
}
