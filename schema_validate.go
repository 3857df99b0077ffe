package sage

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/sage/sage/internal/introspect"
	"github.com/sage/sage/internal/text"
)

// Validate checks a request against the schema. The error matches
// [ErrInvalidRequest], and names every unknown type, attribute, act and link,
// each with a suggestion if one is close. The warnings name what is deprecated.
//
// A collection that the service does not list is an unknown type until
// [Schema.AddCollection] adds it. A type that the schema names but does not
// describe, such as the target of a link, accepts any member. Every type has the
// attributes and links of introspection. Arguments are not checked, and nor are
// resources, since no schema describes them.
func (s *Schema) Validate(req Request) (warnings []Deprecation, err error) {
	doc, err := documentOf(req)
	if err != nil {
		return nil, err
	}
	return s.validate(doc)
}

// A Deprecation is a request's use of something that is deprecated.
type Deprecation struct {
	Query  string
	Use    string // such as `attribute "year" of Book`
	Reason string // the service's, if it gives one
}

// String returns the warning on one line.
func (d Deprecation) String() string {
	warning := fmt.Sprintf("query %q: %s is deprecated", d.Query, d.Use)
	if d.Reason == "" {
		return warning
	}
	return warning + ": " + text.Line(d.Reason, messageLimit)
}

func (c *Client) validate(ctx context.Context, doc Document) error {
	found, err := c.schema.validate(doc)
	if c.logger != nil {
		for _, d := range found {
			c.logger.LogAttrs(ctx, slog.LevelWarn, "sage: deprecated", slog.String("query", d.Query), slog.String("use", d.Use))
		}
	}
	return err
}

// A validator collects what is wrong with a document, one query at a time.
type validator struct {
	schema     *Schema
	query      string // the name of the one being checked
	problems   []string
	deprecated []Deprecation
}

func (s *Schema) validate(doc Document) ([]Deprecation, error) {
	if s == nil {
		return nil, invalidf("the schema is nil")
	}
	v := validator{schema: s}
	for _, q := range doc {
		if q.Resource == "" {
			v.query = q.Name
			v.check(q)
		}
	}
	if len(v.problems) > 0 {
		return v.deprecated, invalidf("%s", strings.Join(v.problems, "; "))
	}
	return v.deprecated, nil
}

func (v *validator) problemf(format string, args ...any) {
	v.problems = append(v.problems, fmt.Sprintf("query %q: ", v.query)+text.Escape(fmt.Sprintf(format, args...)))
}

func (v *validator) check(q Query) {
	t, known := v.resolve(q.Type)
	if !known {
		v.noteUnknownType(q.Type)
	}
	if t == nil {
		return
	}
	v.checkAttrs(t, q.Attrs)
	if q.Act != "" {
		v.checkMember(t, "act", t.Acts, q.Act)
	}
	for _, link := range q.Links {
		v.checkLink(t, link)
	}
}

func (v *validator) checkLink(t *SchemaType, link Link) {
	if introspect.LinkAttrs[link.Name] != nil {
		for _, attr := range link.Attrs {
			if err := introspect.CheckLinkAttr(link.Name, attr); err != nil {
				v.problemf("%v", err)
			}
		}
		return
	}
	member := v.checkMember(t, "link", t.Links, link.Name)
	if member == nil {
		return
	}
	target, _ := v.resolve(member.Type)
	if target != nil {
		v.checkAttrs(target, link.Attrs)
	}
}

func (v *validator) noteUnknownType(name string) {
	names := typeNames(v.schema.Types)
	hint := text.Hint(name, names)
	wrongCase := slices.ContainsFunc(names, func(known string) bool { return strings.EqualFold(known, name) })
	if !wrongCase {
		hint += " (if it is a collection, add it with Schema.AddCollection or --collection)"
	}
	v.problemf("there is no type %q%s", name, hint)
}

// resolve returns the type whose members a query of that type name may ask for,
// or nil if the schema does not describe them. It warns of a deprecated type.
func (v *validator) resolve(name string) (_ *SchemaType, known bool) {
	if name == introspect.Schema {
		return &SchemaType{Name: name, Attrs: []SchemaMember{{Name: introspect.Entities}}}, true
	}
	t := v.schema.find(name)
	if t == nil {
		return nil, slices.ContainsFunc(v.schema.Types, func(t SchemaType) bool {
			return slices.ContainsFunc(t.Links, func(link SchemaMember) bool { return link.Type == name })
		})
	}
	if t.Deprecated {
		v.noteDeprecation(fmt.Sprintf("type %q", name), t.DeprecationReason)
	}
	if t.hasNoMembers() {
		t = v.schema.find(t.CollectionOf)
	}
	if t == nil || t.hasNoMembers() {
		return nil, true
	}
	return t, true
}

func (t *SchemaType) hasNoMembers() bool { return len(t.Attrs)+len(t.Acts)+len(t.Links) == 0 }

func (v *validator) checkAttrs(t *SchemaType, names []string) {
	for _, name := range names {
		if !slices.Contains(introspect.Attrs, name) {
			v.checkMember(t, "attribute", t.Attrs, name)
		}
	}
}

// checkMember returns the member of that name. It notes a problem if there is none.
func (v *validator) checkMember(t *SchemaType, noun string, members []SchemaMember, name string) *SchemaMember {
	i := slices.IndexFunc(members, func(m SchemaMember) bool { return m.Name == name })
	if i < 0 {
		hint := text.Hint(name, memberNames(members))
		if noun == "attribute" {
			hint = text.AttrHint(name, memberNames(t.Attrs), memberNames(t.Links))
		}
		v.problemf("%s has no %s %q%s", t.Name, noun, name, hint)
		return nil
	}
	if members[i].Deprecated && !t.Deprecated { // or the type's warning covers it
		v.noteDeprecation(fmt.Sprintf("%s %q of %s", noun, name, text.Escape(t.Name)), members[i].DeprecationReason)
	}
	return &members[i]
}

func (v *validator) noteDeprecation(what, reason string) {
	if d := (Deprecation{v.query, what, reason}); !slices.Contains(v.deprecated, d) {
		v.deprecated = append(v.deprecated, d)
	}
}
