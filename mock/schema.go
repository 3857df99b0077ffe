package mock

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/introspect"
	"github.com/sage/sage/internal/text"
)

// A schemaType is an entity or collection type of a running server.
type schemaType struct {
	name string
	traits
	collection bool
	listings   recentListings // of a collection with Paging
	*entity                   // shared by an entity type and its collections
}

type entity struct {
	def      definition
	itemType *schemaType // the entity type, as which a collection's items describe themselves
	members  [memberKinds][]*member
	records  atomic.Pointer[[]Record] // replaced whole by each act
}

type member struct {
	memberDef
	runs    atomic.Int64 // of an act
	highest counter      // of an attribute with AutoIncrement; guarded by Server.acting
}

// isStored reports whether an attribute's value comes from the record.
func (m *member) isStored() bool { return m.compute == nil }

func (e *entity) stored() []Record { return *e.records.Load() }

func (e *entity) find(of memberKind, name string) *member {
	for _, m := range e.members[of] {
		if m.name == name {
			return m
		}
	}
	return nil
}

func (e *entity) names(of memberKind) []string {
	names := make([]string, len(e.members[of]))
	for i, m := range e.members[of] {
		names[i] = m.name
	}
	return names
}

func (s *Server) typeNamed(name string) (*schemaType, error) {
	if t, ok := s.types[name]; ok {
		return t, nil
	}
	return nil, fmt.Errorf("there is no type %q%s", name, text.Hint(name, s.names))
}

func (s *Server) member(typeName string, of memberKind, name string) (*member, error) {
	t, err := s.typeNamed(typeName)
	if err != nil {
		return nil, err
	}
	return t.member(of, name)
}

func (t *schemaType) member(of memberKind, name string) (*member, error) {
	if m := t.find(of, name); m != nil {
		return m, nil
	}
	hint := text.Hint(name, t.names(of))
	if of == attrs {
		hint = text.AttrHint(name, t.names(attrs), t.names(links))
	}
	return nil, fmt.Errorf("%s has no %v %q%s", t.name, of, name, hint)
}

func (d *definition) mistake(err error, path ...any) error {
	if d.place != nil {
		return d.place(err, path...)
	}
	return fmt.Errorf("type %q: %w", d.name, err)
}

// buildSchema goes in three rounds, since a type may name a later one.
func (s *Server) buildSchema() error {
	s.types = map[string]*schemaType{}
	for _, d := range s.config.definitions {
		err := s.addType(d)
		if err != nil {
			return err
		}
	}
	for _, d := range s.config.definitions {
		if !d.collection {
			continue
		}
		items, err := s.typeNamed(d.of)
		if err == nil && items.collection {
			err = fmt.Errorf("%s is a collection, not an entity type", d.of)
		}
		if err != nil {
			return d.mistake(err, "of")
		}
		s.types[d.name].entity = items.entity
		if d.paging != nil {
			if err := d.paging.check(s.types[d.name]); err != nil {
				return d.mistake(fmt.Errorf("the paging is wrong: %w", err), "paging")
			}
		}
	}
	for _, d := range s.config.definitions {
		for i, link := range d.members[links] {
			if key, err := s.checkLink(s.types[d.name], link); err != nil {
				return d.mistake(fmt.Errorf("link %q: %w", link.name, err), "links", i, key)
			}
		}
	}
	return nil
}

func (s *Server) addType(d definition) error {
	if err := checkName(d.name, s.types[d.name] != nil); err != nil {
		return d.mistake(err, "name")
	}
	if d.kind != "" || d.autoIncrement || d.from+d.to != "" || d.nonNull && !d.collection {
		return d.mistake(errors.New("it has a trait that is for its members"))
	}
	if d.paging != nil && !d.collection {
		return d.mistake(errors.New("only a collection can have Paging"))
	}
	t := &schemaType{name: d.name, traits: d.traits, collection: d.collection}
	s.types[d.name], s.names = t, append(s.names, d.name)
	if d.collection {
		return nil
	}
	if d.resolve != nil && d.records != nil {
		return d.mistake(errors.New("it has both Records and Resolve"))
	}
	if err := d.payload.check(); err != nil {
		return d.mistake(err, "payload")
	}
	t.entity = &entity{def: d, itemType: t}
	t.records.Store(&d.records)
	for of, members := range d.members {
		for i, m := range members {
			err := t.add(memberKind(of), m)
			if err != nil {
				return d.mistake(fmt.Errorf("%v %q: %w", memberKind(of), m.name, err), memberKind(of).String()+"s", i)
			}
		}
	}
	err := t.addImplied()
	if err != nil {
		return err
	}
	for i, name := range d.key {
		if _, err := t.member(attrs, name); err != nil {
			return d.mistake(fmt.Errorf("key: %w", err), "key", i)
		}
	}
	return nil
}

func (e *entity) add(of memberKind, m memberDef) error {
	if err := checkName(m.name, e.find(of, m.name) != nil); err != nil {
		return err
	}
	if of != attrs && (m.kind != "" || m.autoIncrement) || of == acts && m.nonNull || of != links && m.from+m.to != "" || m.paging != nil {
		return errors.New("it has a trait that is for another sort of member")
	}
	if m.autoIncrement && (m.compute != nil || m.kind != "" && m.kind != Integer && m.kind != String) {
		return errors.New("only a stored integer or string can increment itself")
	}
	for t := &m.traits; t != nil; t = t.items {
		if t.kind != "" && !slices.Contains(types, t.kind) {
			return fmt.Errorf("there is no type %q; the types are %q", t.kind, types)
		}
		if t.items != nil && t.items.autoIncrement {
			return errors.New("a list's item cannot increment itself")
		}
		if t.items != nil && t.kind != List {
			return errors.New("only a list has items")
		}
	}
	e.members[of] = append(e.members[of], &member{memberDef: m})
	return nil
}

// addImplied adds the attributes that only the records name.
func (e *entity) addImplied() error {
	declared := len(e.members[attrs])
	for i, r := range e.def.records {
		for _, name := range slices.Sorted(maps.Keys(r)) {
			if e.find(attrs, name) != nil {
				continue
			}
			err := e.add(attrs, memberDef{name: name})
			if err != nil {
				return e.def.mistake(fmt.Errorf("attribute %q: %w", name, err), "records", i, name)
			}
		}
	}
	slices.SortFunc(e.members[attrs][declared:], func(a, b *member) int { return strings.Compare(a.name, b.name) })
	return nil
}

func checkName(name string, taken bool) error {
	switch {
	case name == "":
		return errors.New("the name is missing")
	case name[0] == '@' || name[0] == '$':
		return errors.New(`a name that starts with "@" or "$" is reserved`)
	case taken:
		return errors.New("the name is used twice")
	}
	return nil
}

// checkLink also returns the key in a fixture that an error is about.
func (s *Server) checkLink(t *schemaType, link memberDef) (key string, err error) {
	target, err := s.typeNamed(link.target)
	if err != nil {
		return "type", err
	}
	if link.from+link.to == "" {
		return "", nil
	}
	if link.from == "" || link.to == "" {
		return "from", errors.New("it needs both the attribute to go from and the one to go to")
	}
	if _, err := t.member(attrs, link.from); err != nil {
		return "from", err
	}
	if target.def.resolve != nil { // which takes any argument
		return "", nil
	}
	to, err := target.member(attrs, link.to)
	if err == nil && !to.isStored() {
		err = fmt.Errorf("%q is computed, so it cannot pick records", link.to)
	}
	return "to", err
}

func (p *Paging) check(t *schemaType) error {
	switch {
	case (p.Offset == "") == (p.Cursor == ""):
		return errors.New("it needs either an offset or a cursor argument")
	case (p.Cursor == "") != (p.CursorAttr == ""):
		return errors.New("a cursor needs both its argument and its attribute")
	case p.Size < 0:
		return fmt.Errorf("the size is %d, which is negative", p.Size)
	case p.Size == 0 && p.Limit == "":
		return errors.New("it needs a size or a limit argument")
	case p.Limit == p.Offset+p.Cursor:
		return fmt.Errorf("the argument %q is used twice", p.Limit)
	case p.Cursor == "":
		return nil
	}
	m, err := t.member(attrs, p.CursorAttr)
	if err == nil && !m.isStored() {
		err = fmt.Errorf("%q is computed, so it cannot be a cursor", m.name)
	}
	return err
}

// args returns the names of the arguments that choose a page.
func (p *Paging) args() []string {
	if p == nil {
		return nil
	}
	return slices.DeleteFunc([]string{p.Offset, p.Cursor, p.Limit}, func(name string) bool { return name == "" })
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
		if q.Resource != "" {
			refuse("", "", fmt.Errorf("the query calls the resource %q, but the mock has no resources", q.Resource))
			continue
		}
		t, err := s.queryType(q.Type)
		refuse("typ", q.Type, err)
		if err != nil {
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
			refuse("lnk", link.Name, err)
			if err != nil {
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

// introspectAttr returns an attribute by which a type describes itself.
func (t *schemaType) introspectAttr(attr string) any {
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

// introspectLink returns the value of an introspective link.
func (t *schemaType) introspectLink(link sage.Link) []any {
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
