package mock

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/introspect"
)

// queryType is typeNamed, but also knows the type that lists the others.
func (s *Server) queryType(name string) (*schemaType, error) {
	if name != introspect.Schema {
		return s.typeNamed(name)
	}
	records := []Record{{introspect.Entities: append([]string{}, s.names...)}}
	e := &entity{def: definition{name: name, records: records, key: []string{}}}
	e.members[attrs] = []*member{{memberDef: memberDef{name: introspect.Entities, traits: traits{kind: List}}}}
	e.records.Store(&records)
	e.itemType = &schemaType{name: name, entity: e}
	return e.itemType, nil
}

func reserved(name string) bool { return strings.HasPrefix(name, "@") }

// onlyIntrospects reports a query that needs no record.
func onlyIntrospects(q sage.Query) bool {
	return len(q.Attrs)+len(q.Links) > 0 && q.Act == "" && !q.AllAttrs &&
		!slices.ContainsFunc(q.Attrs, func(name string) bool { return !reserved(name) }) &&
		!slices.ContainsFunc(q.Links, func(l sage.Link) bool { return !reserved(l.Name) })
}

// about returns an attribute by which a type describes itself.
func (t *schemaType) about(attr string) any {
	switch attr {
	case "@type":
		return t.name
	case "@description":
		return orNull(t.description)
	case "@deprecated":
		return t.deprecated
	}
	return orNull(t.reason)
}

// membersAbout returns the value of an introspective link.
func (t *schemaType) membersAbout(link sage.Link) []any {
	of := map[string]memberKind{introspect.Attributes: attrs, introspect.Acts: acts, introspect.Links: links}[link.Name]
	list := []any{}
	for _, m := range t.members[of] {
		facts := map[string]any{
			"name":        m.name,
			"description": orNull(m.description),
			"type":        orNull(cmp.Or(m.target, string(m.kind))),
			"nonNull":     m.nonNull,
			// A deprecated type deprecates everything on it.
			"deprecated":        m.deprecated || t.deprecated || t.def.deprecated,
			"deprecationReason": orNull(cmp.Or(m.reason, t.reason, t.def.reason)),
		}
		var item object
		for _, attr := range link.Attrs {
			item = append(item, entry{attr, facts[attr]})
		}
		list = append(list, item)
	}
	return list
}

func orNull(s string) any {
	if s == "" {
		return nil
	}
	return s
}
