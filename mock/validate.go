package mock

import (
	"slices"
	"strings"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/introspect"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
)

func parse(body []byte) (sage.Document, *sage.Error) {
	doc, err := sage.ParseDocument(body)
	if err == nil {
		return doc, nil
	}
	refusal := &sage.Error{Message: strings.TrimPrefix(err.Error(), sage.ErrInvalidRequest.Error()+": "), Code: sage.CodeValidation}
	tree, err := jsontree.ParseFile(body)
	if err != nil {
		refusal.Code = sage.CodeParseFailure
	} else if doc, err := sage.ParseDocument(standardFields(tree)); err == nil {
		return doc, nil // a server ignores unknown fields, even those that look like slips
	}
	return nil, refusal
}

// standardFields writes a document again, without any other query fields.
func standardFields(tree *jsontree.Tree) []byte {
	if tree.Kind(jsontree.Root) != jsontree.Object {
		return nil
	}
	out := []byte{'{'}
	for query := range tree.Children(jsontree.Root) {
		out = append(jsonv1.AppendName(out, string(tree.Name(query))), '{')
		for _, name := range [...]string{"typ", "atr", "act", "lnk", "arg"} {
			for field := range tree.Children(query) {
				if tree.Kind(query) == jsontree.Object && string(tree.Name(field)) == name {
					out = append(jsonv1.AppendName(out, name), tree.Raw(field)...)
				}
			}
		}
		out = append(out, '}')
	}
	return append(out, '}')
}

// validate returns an error for every name that the schema lacks.
func (s *Server) validate(doc sage.Document) (problems []problem) {
	for _, q := range doc {
		refuse := func(field, name string, err error) {
			if err != nil {
				at := place{Location: sage.Location{Query: q.Name, Field: field, Name: name}, path: sage.Path{q.Name}}
				problems = append(problems, problem{place: at, err: &sage.Error{Message: err.Error(), Code: sage.CodeValidation}})
			}
		}
		t, err := s.queryType(q.Type)
		if refuse("typ", q.Type, err); err != nil {
			continue
		}
		if q.Act != "" {
			_, err := t.member(acts, q.Act)
			refuse("act", q.Act, err)
		}
		for _, attr := range q.Attrs {
			refuse("atr", attr, t.checkAttr(attr))
		}
		for _, link := range q.Links {
			check, err := s.attrsOfLink(t, link.Name)
			if refuse("lnk", link.Name, err); err != nil {
				continue
			}
			for _, attr := range link.Attrs {
				refuse("lnk", link.Name, check(attr))
			}
		}
	}
	return problems
}

func (t *schemaType) checkAttr(name string) error {
	if slices.Contains(introspect.Attrs, name) {
		return nil
	}
	_, err := t.member(attrs, name)
	return err
}

// attrsOfLink returns the check for the attributes that a link may ask for.
func (s *Server) attrsOfLink(t *schemaType, name string) (func(attr string) error, error) {
	if introspect.LinkAttrs[name] != nil {
		return func(attr string) error { return introspect.CheckLinkAttr(name, attr) }, nil
	}
	link, err := t.member(links, name)
	if err != nil {
		return nil, err
	}
	return s.types[link.target].checkAttr, nil
}
