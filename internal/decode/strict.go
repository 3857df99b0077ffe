package decode

import (
	"encoding/json"
	"errors"
	"reflect"
	"slices"

	"github.com/sage/sage/internal/graphql"
	"github.com/sage/sage/internal/jsontree"
)

// A strict decoding leaves no silent zero. A struct's member that is not a Field must be
// selected, must be in the data, and must not be null unless its type can show that.

var errNull = errors.New("the value is null, which its Go type cannot show; make it a sage.Field, or generate it from the current schema")

// holdsNull reports whether a null can be told from a value of the type.
func (p *Plan) holdsNull() bool {
	return p.IsField() || p.Op == Pointer || p.Op == opAny || p.Type == reflect.TypeFor[json.RawMessage]()
}

// absent notes that the map n has no key for m, and that no error says why.
func (d *decoder) absent(m *Member, n jsontree.Node) {
	if d.Strict && !m.Plan.IsField() {
		path := append(slices.Clip(d.path(n)), m.Name)
		d.mismatches = append(d.mismatches, &failure{path: path, err: d.Absent(path)})
	}
}

// Needs reports whether a strict decoding fails by itself if a map lacks that key.
func (p *Plan) Needs(key string) bool {
	m := p.Member(key)
	return m != nil && !m.Plan.IsField()
}

// An Unselected is a struct's member that a selection has no key for.
type Unselected struct {
	Path []any    // the keys that lead to its map, and then its own name
	Keys []string // those that are selected in that map
}

// Unselected returns the members, at any depth, that are not Fields and that the
// selection would leave zero.
func (p *Plan) Unselected(selection *graphql.Selection) []Unselected {
	c := selectionCheck{seen: map[pairing]bool{}}
	c.check(p, selection, nil)
	return c.found
}

type pairing struct {
	plan      *Plan
	selection *graphql.Selection
}

type selectionCheck struct {
	seen  map[pairing]bool // both a type and a selection may contain themselves
	found []Unselected
}

func (c *selectionCheck) check(p *Plan, selection *graphql.Selection, path []any) {
	if selection == nil || c.seen[pairing{p, selection}] {
		return
	}
	c.seen[pairing{p, selection}] = true
	switch p.Op {
	case Field, Pointer, List:
		c.check(p.Elem, selection, path)
	case Map:
		for _, field := range selection.Fields {
			c.check(p.Elem, field.Beneath, append(slices.Clip(path), field.Key))
		}
	case Struct:
		c.checkStruct(p, selection, path)
	}
}

func (c *selectionCheck) checkStruct(p *Plan, selection *graphql.Selection, path []any) {
	var keys []string
	filledBy := map[*Member]*graphql.Field{}
	for _, field := range selection.Fields {
		keys = append(keys, field.Key)
		if m := p.Member(field.Key); filledBy[m] == nil || p.Has(field.Key) { // an exact name wins
			filledBy[m] = field
		}
	}
	for i := range p.Members {
		m := &p.Members[i]
		if field := filledBy[m]; field != nil {
			c.check(m.Plan, field.Beneath, append(slices.Clip(path), field.Key))
		} else if !m.Plan.IsField() {
			c.found = append(c.found, Unselected{append(slices.Clip(path), m.Name), keys})
		}
	}
	for _, f := range p.Fragments {
		c.check(f.Plan, selection, path)
	}
}
