package mock

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sage/sage"
)

// A match is the records that arguments pick.
type match struct {
	records []Record
	indexes []int // among the stored records; nil if a function gave the records
}

func (m match) slice(from, to int) match {
	if m.indexes == nil {
		return match{records: m.records[from:to]}
	}
	return match{m.records[from:to], m.indexes[from:to]}
}

// matching returns the records that have all the wanted attributes.
func matching(stored []Record, wanted Record) (found match) {
	for i, r := range stored {
		if r.has(wanted) {
			found.records, found.indexes = append(found.records, r), append(found.indexes, i)
		}
	}
	return found
}

// filter returns those of a query's arguments that pick records.
func (t *schemaType) filter(args Args) Record {
	wanted := Record{}
	for name, value := range args {
		m := t.find(attrs, name)
		isKey := t.def.key == nil || slices.Contains(t.def.key, name)
		if m != nil && m.stored() && isKey && !slices.Contains(t.paging.args(), name) {
			wanted[name] = value
		}
	}
	return wanted
}

// pick returns the records of a query: those that resolve finds, or one page of
// them.
func (x *execution) pick(t *schemaType, args Args, at place) (match, error) {
	if t.paging != nil {
		return x.page(t, args, at)
	}
	return x.resolve(t, t.filter(args), args, at)
}

// resolve finds all the wanted records of a collection, or the first of an entity
// type.
func (x *execution) resolve(t *schemaType, wanted Record, args Args, at place) (found match, err error) {
	if err := x.failureFor(t, nil, nil, false); err != nil {
		return found, err
	}
	switch {
	case t.def.resolve != nil:
		err = x.catchPanic(at.path, func() (err error) {
			found.records, err = t.def.resolve(x.ctx, args)
			return err
		})
	case t.def.records == nil && !t.collection && !t.creates():
		found.records = []Record{{}}
	default:
		found = matching(t.stored(), wanted)
	}
	switch {
	case err != nil || t.collection:
		return found, err
	case len(found.records) == 0:
		return found, t.notFound(wanted)
	}
	return found.slice(0, 1), nil
}

// creates reports whether one of the entity's acts adds records.
func (e *entity) creates() bool {
	return slices.ContainsFunc(e.members[acts], func(m *member) bool { return m.create != nil })
}

// notFound names the arguments that picked no record. One of them may have been
// meant as an act's new value, which picks records too unless the type has a key.
func (t *schemaType) notFound(wanted Record) error {
	message := fmt.Sprintf("no %s matches", t.name)
	if len(wanted) > 0 {
		message += " the given " + strings.Join(slices.Sorted(maps.Keys(wanted)), " and ")
	}
	if len(wanted) > 1 && t.def.key == nil && len(t.members[acts]) > 0 {
		message += "; give the type a key if not all of those should pick records"
	}
	return &sage.Error{Message: message, Code: "NOT_FOUND"}
}
