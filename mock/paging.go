package mock

import (
	"fmt"
	"reflect"
	"slices"
	"sync"

	"github.com/sage/sage"
)

// Paging is the [Trait] that makes a [Collection] answer one page at a time. Set
// either Offset, or Cursor and CursorAttr. Also set Size, Limit or both.
//
// The other arguments pick records first, and the page is cut from those. The
// page after the last record is empty. A bad offset, cursor or limit fails the
// query with the code BAD_USER_INPUT. An act runs on the records of the page. A
// link has no arguments, so a link to the collection is not paged.
type Paging struct {
	// Offset names the argument that says how many records to skip.
	Offset string

	// Cursor names the argument that says after which record to go on. Its value
	// is the text of that record's CursorAttr, so "7" and 7 both find the id 7.
	// A missing, null or empty cursor asks for the first page.
	Cursor     string
	CursorAttr string

	// Limit names the argument by which a query chooses the size of its page.
	Limit string
	// Size is the most records in a page, whatever the query asks for. Zero
	// means that there is no such bound.
	Size int
}

func (p Paging) addTo(t *traits) { t.paging = &p }

// page returns the records of the page that args ask for.
func (x *execution) page(t *schemaType, args Args, at place) (match, error) {
	all, err := x.list(t, args, at)
	if err != nil {
		return match{}, err
	}
	var start int
	if p := t.paging; p.Cursor != "" {
		start, err = all.positionAfter(p.Cursor, args[p.Cursor])
	} else {
		start, err = countArg(args, p.Offset, 0)
	}
	if err != nil {
		return match{}, err
	}
	limit, err := countArg(args, t.paging.Limit, 1)
	if err != nil {
		return match{}, err
	}
	start = min(start, len(all.records))
	size := len(all.records) - start
	for _, bound := range [...]int{limit, t.paging.Size} {
		if bound > 0 {
			size = min(size, bound)
		}
	}
	return all.slice(start, start+size), nil
}

// countArg returns an argument that must be a whole number. If the query has no
// such argument, it returns zero.
func countArg(args Args, name string, least int) (int, error) {
	if name == "" || args[name] == nil {
		return 0, nil
	}
	if n, ok := args[name].(int); ok && n >= least {
		return n, nil
	}
	return 0, badArg(name, args[name], fmt.Sprintf("is not a whole number of at least %d", least))
}

func badArg(name string, value any, fault string) error {
	return &sage.Error{Message: fmt.Sprintf("the argument %q is %s, which %s", name, excerpt(value), fault), Code: "BAD_USER_INPUT"}
}

// A listing is all the records that one filter picks, from which pages are cut.
type listing struct {
	match
	cursor *member // nil when paging by offset

	// These are set only for stored records, whose listing serves many pages.
	source    *[]Record
	wanted    Record
	positions map[string]int // of each cursor among the records, or ambiguous
}

// These stand in for the position of a cursor.
const (
	unknown   = -1 // no record has it
	ambiguous = -2 // several records have it
)

func (x *execution) list(t *schemaType, args Args, at place) (*listing, error) {
	l := &listing{cursor: t.find(attrs, t.paging.CursorAttr)}
	if t.def.resolve != nil {
		var err error
		l.match, err = x.resolve(t, nil, args, at)
		return l, err
	}
	err := x.failureFor(t, nil, nil, false)
	if err != nil {
		return nil, err
	}
	l.source, l.wanted = t.records.Load(), t.filter(args)
	if known := t.listings.find(l.source, l.wanted); known != nil {
		return known, nil
	}
	l.match = matching(*l.source, l.wanted)
	if l.cursor != nil {
		l.positions = make(map[string]int, len(l.records))
		for i, r := range l.records {
			cursor := l.cursorOf(r)
			if _, taken := l.positions[cursor]; taken {
				i = ambiguous
			}
			l.positions[cursor] = i
		}
	}
	t.listings.add(l)
	return l, nil
}

// positionAfter returns the position that follows the record which a cursor argument names.
func (l *listing) positionAfter(arg string, value any) (int, error) {
	if value == nil || value == "" {
		return 0, nil
	}
	cursor := textOf(value, "")
	if cursor == "" {
		return 0, badArg(arg, value, "is neither a string nor a number")
	}
	position, indexed := l.positions[cursor]
	switch {
	case l.source == nil:
		position = l.positionOf(l.records, cursor)
	case !indexed:
		// An act may have changed the record, so that the filter no longer picks it.
		position = l.positionOf(*l.source, cursor)
		if position >= 0 {
			next, _ := slices.BinarySearch(l.indexes, position)
			return next, nil
		}
	}
	switch position {
	case unknown:
		return 0, badArg(arg, value, fmt.Sprintf("is the %s of no record", l.cursor.name))
	case ambiguous:
		return 0, badArg(arg, value, fmt.Sprintf("is the %s of more than one record", l.cursor.name))
	}
	return position + 1, nil
}

func (l *listing) positionOf(records []Record, cursor string) (position int) {
	position = unknown
	for i, r := range records {
		if l.cursorOf(r) != cursor {
			continue
		}
		if position != unknown {
			return ambiguous
		}
		position = i
	}
	return position
}

func (l *listing) cursorOf(r Record) string { return textOf(r[l.cursor.name], l.cursor.kind) }

// recentListings keeps a collection's latest listings, so that a page costs its
// own size and not a pass over all the records.
type recentListings struct {
	mu     sync.Mutex
	recent []*listing
}

func (c *recentListings) find(source *[]Record, wanted Record) *listing {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, l := range c.recent {
		if l.source == source && reflect.DeepEqual(l.wanted, wanted) {
			return l
		}
	}
	return nil
}

func (c *recentListings) add(l *listing) {
	const most = 16
	c.mu.Lock()
	defer c.mu.Unlock()
	c.recent = slices.DeleteFunc(c.recent, func(old *listing) bool { return old.source != l.source })
	c.recent = append(c.recent[max(0, len(c.recent)-most+1):], l)
}
