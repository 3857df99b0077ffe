package mock

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"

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

// stored reports whether an attribute's value comes from the record.
func (m *member) stored() bool { return m.compute == nil }

func (e *entity) stored() []Record { return *e.records.Load() }

func (e *entity) find(s memberKind, name string) *member {
	for _, m := range e.members[s] {
		if m.name == name {
			return m
		}
	}
	return nil
}

func (e *entity) names(s memberKind) []string {
	names := make([]string, len(e.members[s]))
	for i, m := range e.members[s] {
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
		if err := s.addType(d); err != nil {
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
			if err := t.add(memberKind(of), m); err != nil {
				return d.mistake(fmt.Errorf("%v %q: %w", memberKind(of), m.name, err), memberKind(of).String()+"s", i)
			}
		}
	}
	if err := t.addImplied(); err != nil {
		return err
	}
	t.noteNumbers(d.records...)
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
			if err := e.add(attrs, memberDef{name: name}); err != nil {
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
	if err == nil && !to.stored() {
		err = fmt.Errorf("%q is computed, so it cannot pick records", link.to)
	}
	return "to", err
}
