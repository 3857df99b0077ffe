package gostruct

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"unicode"
)

// LinksKey is the member of an entity that holds its links.
const LinksKey = "$links"

// A Selection is what a query must ask for to fill a struct. It is shared, and
// must not be changed.
type Selection struct {
	Attrs     []string
	Links     []string            // in the order of the source
	LinkAttrs map[string][]string // by link
}

// selections are those of one struct type.
type selections struct {
	all    *Selection            // with every fragment
	byType map[string]*Selection // for each type that a fragment names, without the others
}

var cache sync.Map // reflect.Type to *selections

// Select returns the selection for a struct type, which may stand behind
// pointers, slices, arrays and sage.Fields.
//
// Fragments add their own attributes and links, and the attribute that tells
// which of them applies. If one is on queryType, those on other types are left
// out: they cannot apply, and a service refuses attributes that a type lacks.
func Select(t reflect.Type, queryType string) (*Selection, error) {
	cached, ok := cache.Load(t)
	if !ok {
		made, err := newSelections(t)
		if err != nil {
			return nil, err
		}
		cached, _ = cache.LoadOrStore(t, made)
	}
	s := cached.(*selections)
	return cmp.Or(s.byType[queryType], s.all), nil
}

func newSelections(t reflect.Type) (*selections, error) {
	var all entity
	selection, err := all.selection(t)
	if err != nil {
		return nil, err
	}
	s := &selections{selection, map[string]*Selection{}}
	for _, name := range all.fragmentTypes {
		s.byType[name], err = (&entity{only: name}).selection(t)
		if err != nil {
			return nil, err
		}
	}
	return s, nil
}

// An entity gathers what a struct and its fragments want of one entity.
type entity struct {
	only string // if not empty, fragments on other types are skipped

	structs       []reflect.Type // that have been added
	attrs         []string
	links         []Field
	fragmentTypes []string
}

func (e *entity) selection(t reflect.Type) (*Selection, error) {
	err := e.add(t)
	if err != nil {
		return nil, err
	}
	selection := &Selection{Attrs: e.attrs, LinkAttrs: map[string][]string{}}
	for _, link := range e.links {
		name := WireName(link)
		if slices.Contains(selection.Links, name) {
			continue
		}
		// Several fragments may have this link. Links do not nest, so the target's own are left out.
		var target entity
		for _, same := range e.links {
			if WireName(same) != name {
				continue
			}
			err := target.add(same.Type)
			if err != nil {
				return nil, fmt.Errorf("link %q: %w", name, err)
			}
		}
		selection.Links, selection.LinkAttrs[name] = append(selection.Links, name), target.attrs
	}
	return selection, nil
}

func (e *entity) add(model reflect.Type) error {
	t := Entity(model)
	switch {
	case t.Kind() != reflect.Struct:
		return fmt.Errorf("cannot take a selection from %v, which is not a struct", model)
	case slices.Contains(e.structs, t):
		return nil
	case e.attrs == nil:
		e.attrs = []string{} // nil would mean that nothing has been chosen
	}
	e.structs = append(e.structs, t)
	for _, f := range Fields(t) {
		if f.Name != LinksKey {
			e.addAttr(WireName(f))
			continue
		}
		holder := Entity(f.Type)
		if holder.Kind() != reflect.Struct {
			return fmt.Errorf("cannot take links from %v, which is not a struct", f.Type)
		}
		e.links = append(e.links, Fields(holder)...)
	}
	return e.addFragments(t)
}

func (e *entity) addFragments(t reflect.Type) error {
	for _, f := range Fragments(t) {
		if f.On != "" {
			e.fragmentTypes = append(e.fragmentTypes, f.On)
			if !slices.Contains(e.attrs, GraphQLTypeKey) {
				e.addAttr(SageTypeKey)
			}
			if e.only != "" && e.only != f.On {
				continue
			}
		}
		err := e.add(f.Type)
		if err != nil {
			return fmt.Errorf("fragment on %q: %w", f.On, err)
		}
	}
	return nil
}

func (e *entity) addAttr(name string) {
	if !slices.Contains(e.attrs, name) {
		e.attrs = append(e.attrs, name)
	}
}

// Entity strips pointers, slices, arrays and sage.Fields from t.
func Entity(t reflect.Type) reflect.Type {
	const limit = 32 // ends the loop for a type that contains itself
	for range limit {
		if kind := t.Kind(); kind == reflect.Pointer || kind == reflect.Slice || kind == reflect.Array {
			t = t.Elem()
		} else if value := FieldValue(t); value != nil {
			t = value
		} else {
			break
		}
	}
	return t
}

// WireName returns the name that a Sage query asks for. Without a json tag that is the
// Go name in lowerCamel: ID is id, URLPath is urlPath, IDs is ids and UserID is userID.
func WireName(f Field) string {
	switch {
	case f.Tagged && f.Fallback == "":
		return f.Name
	case f.TypeName:
		return SageTypeKey
	}
	name := []rune(cmp.Or(f.Fallback, f.Name))
	capitals := 0
	for capitals < len(name) && unicode.IsUpper(name[capitals]) {
		capitals++
	}
	if rest := name[capitals:]; capitals > 1 && len(rest) > 0 && unicode.IsLower(rest[0]) && string(rest) != "s" {
		capitals-- // the last one starts the next word
	}
	for i := range capitals {
		name[i] = unicode.ToLower(name[i])
	}
	return string(name)
}
