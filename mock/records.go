package mock

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/jsontree"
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
		if m != nil && m.isStored() && isKey && !slices.Contains(t.paging.args(), name) {
			wanted[name] = value
		}
	}
	return wanted
}

// resolve finds all the wanted records of a collection, or the first of an entity
// type.
func (x *execution) resolve(t *schemaType, wanted Record, args Args, at place) (found match, err error) {
	err = x.failureFor(t, nil, nil, false)
	if err != nil {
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

func (x *execution) create(t *schemaType, m *member, args Args) ([]Record, error) {
	made, err := m.create(x.ctx, args)
	if err != nil {
		return nil, err
	}
	r := Record{}
	maps.Copy(r, made.clone())
	err = t.assignNumbers(r)
	if err != nil {
		return nil, err
	}
	t.records.Store(new(append(slices.Clip(t.stored()), r)))
	return []Record{r}, nil
}

// change returns a deleted record as it last was.
func (x *execution) change(t *schemaType, m *member, found match, args Args) ([]Record, error) {
	if m.change == nil {
		return found.records, nil
	}
	after, stored := slices.Clone(found.records), slices.Clone(t.stored())
	for i, before := range found.records {
		r := before.clone()
		err := m.change(x.ctx, r, args)
		if err != nil {
			return nil, err
		}
		if len(r) > 0 || len(before) == 0 {
			after[i] = r
		} else {
			r = nil
		}
		if i < len(found.indexes) {
			stored[found.indexes[i]] = r
		}
	}
	for _, i := range slices.Backward(found.indexes) {
		if stored[i] == nil {
			stored = slices.Delete(stored, i, i+1)
		}
	}
	t.records.Store(&stored)
	return after, nil
}

// A counter is the highest number that an attribute has held.
type counter struct {
	number int
	quoted bool // it was held as a string
}

// noteNumbers raises the counters to the numbers in the records.
func (e *entity) noteNumbers(records ...Record) {
	for _, m := range e.members[attrs] {
		if !m.autoIncrement {
			continue
		}
		for _, r := range records {
			tree, err := treeOf(r[m.name])
			if err != nil {
				continue
			}
			digits, _ := jsontree.Integer(tree.Word(jsontree.Root))
			if n, err := strconv.Atoi(digits); err == nil && n >= m.highest.number {
				m.highest = counter{n, tree.Kind(jsontree.Root) == jsontree.String}
			}
		}
	}
}

// assignNumbers gives a new record the next number for each attribute with AutoIncrement
// that it has no value for.
func (e *entity) assignNumbers(r Record) error {
	for _, m := range e.members[attrs] {
		switch {
		case !m.autoIncrement || !equal(r[m.name], nil):
		case m.highest.number == math.MaxInt:
			return fmt.Errorf("there is no %s after %d", m.name, m.highest.number)
		case m.kind == String || m.kind == "" && m.highest.quoted:
			r[m.name] = strconv.Itoa(m.highest.number + 1)
		default:
			r[m.name] = m.highest.number + 1
		}
	}
	return nil
}
