package gostruct

import (
	"fmt"
	"reflect"
	"sync"
	"unicode"
)

// LinksKey is the member of an entity that holds its links.
const LinksKey = "$links"

// A Selection is what a query must ask for to fill a struct. It is shared, and
// must not be changed.
type Selection struct {
	Attrs []string
	Links []Link
}

// A Link is one link of a Selection. It converts to sage.Link.
type Link struct {
	Name  string
	Attrs []string
}

var selections sync.Map // reflect.Type to *Selection

// Select returns the selection for a struct type, which may stand behind
// pointers, slices, arrays and sage.Fields.
func Select(t reflect.Type) (*Selection, error) {
	if cached, ok := selections.Load(t); ok {
		return cached.(*Selection), nil
	}
	attrs, links, err := split(t)
	if err != nil {
		return nil, err
	}
	selection := &Selection{Attrs: attrs}
	for _, link := range links {
		// Links do not nest, so the target's own are left out.
		attrs, _, err := split(link.Type)
		if err != nil {
			return nil, fmt.Errorf("link %q: %w", wireName(link), err)
		}
		selection.Links = append(selection.Links, Link{wireName(link), attrs})
	}
	selections.Store(t, selection)
	return selection, nil
}

func split(t reflect.Type) (attrs []string, links []Field, err error) {
	entity := Entity(t)
	if entity.Kind() != reflect.Struct {
		return nil, nil, fmt.Errorf("cannot take a selection from %v, which is not a struct", t)
	}
	attrs = []string{}
	for _, f := range Fields(entity) {
		if f.Name != LinksKey {
			attrs = append(attrs, wireName(f))
			continue
		}
		holder := Entity(f.Type)
		if holder.Kind() != reflect.Struct {
			return nil, nil, fmt.Errorf("cannot take links from %v, which is not a struct", f.Type)
		}
		links = Fields(holder)
	}
	return attrs, links, nil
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

// wireName gives an untagged field's name in lowerCamel: ID is id, URLPath is
// urlPath, IDs is ids and UserID is userID.
func wireName(f Field) string {
	if f.Tagged {
		return f.Name
	}
	name := []rune(f.Name)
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
