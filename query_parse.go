package sage

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/reply"
	"github.com/sage/sage/internal/text"
)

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
		err := readField(tree, field)
		if err != nil {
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
		q.Attrs = readNames(tree, n)
		if q.Attrs == nil {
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

// hasResourceField reports whether the query n has "res", or a slip for it.
func hasResourceField(tree *jsontree.Tree, n jsontree.Node) bool {
	for field := range tree.Children(n) {
		if resourceSlip(string(tree.Name(field))) == "res" {
			return true
		}
	}
	return false
}

func (q *Query) readResourceField(tree *jsontree.Tree, n jsontree.Node) error {
	switch name, kind := string(tree.Name(n)), tree.Kind(n); {
	case name == "res":
		q.Resource = tree.Text(n)
		if q.Resource == "" {
			return errors.New(`"res" must be one name`)
		}
	case name == "arg" && kind == jsontree.Object:
		q.Args, _ = tree.Any(n, jsontree.Literal).(map[string]any)
	case name == "opt" && kind == jsontree.Object:
		return q.readResourceOptions(tree, n)
	case name == "opt" && kind != jsontree.Null:
		return fmt.Errorf(`"opt" must be a map, not %v`, kind)
	case name == "opt":
	case name == "atr" || name == "act" || name == "lnk":
		return fmt.Errorf("a resource has no %q", name)
	case name == "wait" || name == "ctx":
		return fmt.Errorf(`%q belongs inside "opt"`, name)
	case name != "arg" && resourceSlip(name) != "":
		return fmt.Errorf("unknown field %q; did you mean %q?", name, resourceSlip(name))
	default:
		q.addExtra(tree, n)
	}
	return nil
}

// resourceSlip returns the field that a name is probably a slip for, or "".
func resourceSlip(name string) string { return resourceFieldSpellings[strings.ToLower(name)] }

var resourceFieldSpellings = map[string]string{
	"res": "res", "resource": "res", "arg": "arg", "args": "arg", "arguments": "arg", "opt": "opt", "opts": "opt", "options": "opt",
}

func (q *Query) readResourceOptions(tree *jsontree.Tree, n jsontree.Node) error {
	for option := range tree.Children(n) {
		name, value := string(tree.Name(option)), tree.Text(option)
		switch {
		case name != "wait" && name != "ctx":
			return fmt.Errorf(`unknown option %q%s`, name, cmp.Or(text.Hint(name, []string{"wait", "ctx"}), `; the options are "wait" and "ctx"`))
		case value == "" && tree.Kind(option) != jsontree.Null:
			return fmt.Errorf("option %q must be one name", name)
		case name == "wait":
			q.After = value
		default:
			q.Share = value
		}
	}
	return nil
}
