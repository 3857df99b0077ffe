package sage

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/sage/sage/internal/introspect"
	"github.com/sage/sage/internal/suggest"
	"github.com/sage/sage/internal/text"
)

// Validate checks a request against the schema. The error matches
// [ErrInvalidRequest], and names every unknown type, attribute, act and link,
// each with a suggestion if one is close. The warnings name what is deprecated.
//
// Introspection is always valid. So is anything asked of a type that the schema
// names, as the target of a link for instance, but does not describe.
func (s *Schema) Validate(req Request) (warnings []string, err error) {
	doc, err := documentOf(req)
	if err != nil {
		return nil, err
	}
	found, err := s.validate(doc)
	for _, d := range found {
		warning := fmt.Sprintf("query %q: %s is deprecated", d.query, d.what)
		if d.reason != "" {
			warning += ": " + text.Line(d.reason, messageLimit)
		}
		warnings = append(warnings, warning)
	}
	return warnings, err
}

func (c *Client) validate(ctx context.Context, doc Document) error {
	found, err := c.schema.validate(doc)
	if c.logger != nil {
		for _, d := range found {
			c.logger.LogAttrs(ctx, slog.LevelWarn, "sage: deprecated", slog.String("query", d.query), slog.String("use", d.what))
		}
	}
	return err
}

type deprecation struct{ query, what, reason string }

type validator struct {
	types      []SchemaType
	query      string
	problems   []string
	deprecated []deprecation
}

func (s *Schema) validate(doc Document) ([]deprecation, error) {
	if s == nil {
		return nil, invalidf("the schema is nil")
	}
	v := validator{types: s.Types}
	for _, q := range doc {
		v.query = q.Name
		v.check(q)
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
	t, known := v.use(q.Type)
	if !known {
		names := make([]string, len(v.types))
		for i, t := range v.types {
			names[i] = t.Name
		}
		v.problemf("there is no type %q%s", q.Type, suggest.Hint(q.Type, names))
	}
	if t == nil {
		return
	}
	v.attrs(t, q.Attrs)
	if q.Act != "" {
		v.member(t, "act", t.Acts, q.Act)
	}
	for _, link := range q.Links {
		if attrs, ok := introspect.LinkAttrs[link.Name]; ok {
			for _, attr := range link.Attrs {
				if !slices.Contains(attrs, attr) {
					v.problemf("%s has no attribute %q%s", link.Name, attr, suggest.Hint(attr, attrs))
				}
			}
		} else if m := v.member(t, "link", t.Links, link.Name); m != nil {
			if target, _ := v.use(m.Type); target != nil {
				v.attrs(target, link.Attrs)
			}
		}
	}
}

// use returns the type whose members a query of that type name may ask for, or
// nil if the schema does not describe them.
func (v *validator) use(name string) (_ *SchemaType, known bool) {
	if name == introspect.Schema {
		return &SchemaType{Name: name, Attrs: []SchemaMember{{Name: introspect.Entities}}}, true
	}
	t := v.find(name)
	if t == nil {
		return nil, slices.ContainsFunc(v.types, func(t SchemaType) bool {
			return slices.ContainsFunc(t.Links, func(link SchemaMember) bool { return link.Type == name })
		})
	}
	if t.Deprecated {
		v.deprecate(fmt.Sprintf("type %q", name), t.DeprecationReason)
	}
	if t.bare() {
		t = v.find(t.CollectionOf)
	}
	if t == nil || t.bare() {
		return nil, true
	}
	return t, true
}

func (t *SchemaType) bare() bool { return len(t.Attrs)+len(t.Acts)+len(t.Links) == 0 }

func (v *validator) find(name string) *SchemaType {
	for i := range v.types {
		if v.types[i].Name == name {
			return &v.types[i]
		}
	}
	return nil
}

func (v *validator) attrs(t *SchemaType, names []string) {
	for _, name := range names {
		if !slices.Contains(introspect.Attrs, name) {
			v.member(t, "attribute", t.Attrs, name)
		}
	}
}

func (v *validator) member(t *SchemaType, noun string, members []SchemaMember, name string) *SchemaMember {
	i := slices.IndexFunc(members, func(m SchemaMember) bool { return m.Name == name })
	if i < 0 {
		v.problemf("%s has no %s %q%s", t.Name, noun, name, suggest.Hint(name, memberNames(members)))
		return nil
	}
	if members[i].Deprecated && !t.Deprecated { // or the type's warning covers it
		v.deprecate(fmt.Sprintf("%s %q of %s", noun, name, text.Escape(t.Name)), members[i].DeprecationReason)
	}
	return &members[i]
}

func (v *validator) deprecate(what, reason string) {
	if d := (deprecation{v.query, what, reason}); !slices.Contains(v.deprecated, d) {
		v.deprecated = append(v.deprecated, d)
	}
}
