package mock

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/introspect"
)

// validate returns an error for every name that the schema lacks.
func (s *Server) validate(doc sage.Document) (problems []problem) {
	for _, q := range doc {
		refuse := func(field, name string, err error) {
			if err != nil {
				at := place{Location: sage.Location{Query: q.Name, Field: field, Name: name}, path: sage.Path{q.Name}}
				problems = append(problems, problem{place: at, err: &sage.Error{Message: err.Error(), Code: sage.CodeValidation}})
			}
		}
		if q.Resource != "" {
			refuse("", "", fmt.Errorf("the query calls the resource %q, but the mock has no resources", q.Resource))
			continue
		}
		t, err := s.queryType(q.Type)
		if refuse("typ", q.Type, err); err != nil {
			continue
		}
		if q.Act != "" {
			_, err := t.member(acts, q.Act)
			refuse("act", q.Act, err)
		}
		for _, arg := range slices.Sorted(maps.Keys(q.Args)) {
			if err := t.checkArg(arg); err != nil {
				refuse("arg", arg, err)
				s.report(fmt.Errorf("query %q: %w", q.Name, err))
			}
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

// checkArg finds an argument that is a known name in the wrong letter case. Left
// alone it would pick nothing, and the query would get the first record.
func (t *schemaType) checkArg(name string) error {
	known := append(t.names(attrs), t.paging.args()...)
	if slices.Contains(known, name) {
		return nil
	}
	for _, meant := range known {
		if strings.EqualFold(name, meant) {
			return fmt.Errorf("%s has no argument %q; did you mean %q? Letter case matters, so a struct's field may need the tag `json:%[3]q`", t.name, name, meant)
		}
	}
	return nil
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
