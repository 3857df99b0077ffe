// Package mend joins two responses into one: an old one, and a new one that
// answers again some parts of it. Each error goes with the part that it failed, and
// can put no part of the other response in doubt.
package mend

import (
	"maps"
	"slices"

	"github.com/sage/sage/internal/gostruct"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/judge"
	"github.com/sage/sage/internal/reply"
)

// A Part is a piece of the data that is kept or replaced as a whole: a query, or an
// attribute or link of an entity.
type Part struct {
	Path     []string
	Old, New Answer
}

// An Answer is what one response has for a part. The zero Answer is nothing.
type Answer struct {
	Text      []byte // null if it failed
	Failed    bool   // as a whole
	Ambiguous bool   // of that failure
	HasNull   bool   // it may hold a null that reads as intentional
	Errors    []int  // the positions of the errors that fail it, or anything in it
}

// replaced is false if the new answer is missing, or would cost good values.
func (p *Part) replaced() bool { return p.New.Text != nil && (!p.New.Failed || p.Old.Failed) }

// place returns the part as a Sage location.
func (p *Part) place() reply.Place {
	place := reply.Place{Query: p.Path[0]}
	switch {
	case len(p.Path) == 1:
	case p.Path[1] != gostruct.LinksKey:
		place.Field, place.Name = "atr", p.Path[1]
	case len(p.Path) == 2:
		place.Field = "lnk"
	default:
		place.Field, place.Name = "lnk", p.Path[2]
	}
	return place
}

// Data returns the joined data. The parts of one map must stand together.
func Data(parts []Part) []byte { return appendMap(nil, parts, 0) }

func appendMap(out []byte, parts []Part, depth int) []byte {
	out = append(out, '{')
	for len(parts) > 0 {
		first, count := &parts[0], 1
		for count < len(parts) && parts[count].Path[depth] == first.Path[depth] {
			count++
		}
		switch name := first.Path[depth]; {
		case len(first.Path) > depth+1:
			out = appendMap(jsonv1.AppendName(out, name), parts[:count], depth+1)
		case first.replaced():
			out = append(jsonv1.AppendName(out, name), first.New.Text...)
		case first.Old.Text != nil:
			out = append(jsonv1.AppendName(out, name), first.Old.Text...)
		}
		parts = parts[count:]
	}
	return append(out, '}')
}

// Errors returns the errors of the joined data, and the old response's acts with
// the positions of their errors in that list. An old error whose parts were all
// replaced is dropped, with two exceptions. One is an error that puts an act in doubt.
// The other is a fatal error while old nulls remain, since it may have caused them.
//
// An earlier refetch's error that fails no value is dropped too: it told how that refetch
// went, and the new response tells afresh. Otherwise a loop would pile such errors up.
func Errors(parts []Part, old, fresh []reply.Record, acts judge.Acts) (errs []reply.Record, _ judge.Acts) {
	moved := map[int]int{}
	from := newSide(parts, false)
	nullsRemain := slices.ContainsFunc(parts, func(p Part) bool { return !p.replaced() && p.Old.HasNull })
	hasFatal := false
	for i, e := range old {
		var carried []reply.Record
		if !e.Refetched || !e.Harmless {
			carried = from.carry(i, e)
		}
		explainsNulls := e.Severity == reply.Fatal && nullsRemain && (!e.Refetched || !hasFatal)
		if len(carried) == 0 && (slices.Contains(acts.AtRoot, i) || explainsNulls) {
			e.Places, e.Harmless = nil, true
			carried = append(carried, e)
		}
		if len(carried) > 0 {
			moved[i] = len(errs)
			errs = append(errs, carried...)
			hasFatal = hasFatal || e.Severity == reply.Fatal
		}
	}
	from = newSide(parts, true)
	for i, e := range fresh {
		e.Refetched = true
		errs = append(errs, from.carry(i, e)...)
	}
	return errs, renumbered(acts, moved)
}

// renumbered returns the same outcomes for a list of errors that has changed. Moved
// gives the new position of each error that is still in it.
func renumbered(a judge.Acts, moved map[int]int) judge.Acts {
	renumber := func(positions []int) (kept []int) {
		for _, old := range positions {
			if position, stays := moved[old]; stays {
				kept = append(kept, position)
			}
		}
		return kept
	}
	a.AtRoot, a.ByQuery = renumber(a.AtRoot), maps.Clone(a.ByQuery)
	for query, act := range a.ByQuery {
		a.ByQuery[query] = judge.Act{Outcomes: act.Outcomes, Errors: renumber(act.Errors)}
	}
	return a
}

// A side is the parts as one of the two responses sees them.
type side struct {
	isNew  bool
	byPath map[pathKey]*Part
	failed map[int][]*Part // by the position of an error
	pinned map[*Part]int   // how many errors have been moved to each part
}

type pathKey struct {
	names [3]string
	depth int
}

func newSide(parts []Part, isNew bool) *side {
	s := &side{isNew: isNew, byPath: map[pathKey]*Part{}, failed: map[int][]*Part{}, pinned: map[*Part]int{}}
	for i := range parts {
		part, key := &parts[i], pathKey{}
		key.depth = copy(key.names[:], part.Path)
		s.byPath[key] = part
		for _, position := range s.answer(part).Errors {
			s.failed[position] = append(s.failed[position], part)
		}
	}
	return s
}

func (s *side) answer(p *Part) *Answer {
	if s.isNew {
		return &p.New
	}
	return &p.Old
}

// supplies reports whether the joined data has this side's answer for p.
func (s *side) supplies(p *Part) bool { return p.replaced() == s.isNew }

// partHolding returns the part that a place is in. It returns nil for a place above
// the parts, or beside them.
func (s *side) partHolding(place reply.Place) *Part {
	var key pathKey
	for _, step := range place.Steps() {
		name, isName := step.(string)
		if !isName || key.depth == len(key.names) {
			break
		}
		key.names[key.depth] = name
		key.depth++
		if s.byPath[key] != nil {
			return s.byPath[key]
		}
	}
	return nil
}

// maxPinned keeps many errors at the root of many parts from multiplying. A part that
// has this many errors takes only those that would otherwise be lost.
const maxPinned = 8

// carry returns what stands for one of this side's errors in the joined response.
func (s *side) carry(position int, e reply.Record) (carried []reply.Record) {
	var holders []*Part
	var kept []reply.Place
	for _, place := range e.Places {
		if part := s.partHolding(place); part != nil {
			holders = append(holders, part)
			if s.supplies(part) {
				kept = append(kept, place)
			}
		}
	}
	above := len(e.Places) == 0 || len(holders) < len(e.Places)
	if len(kept) > 0 {
		carried = append(carried, withPlaces(e, kept...))
	}
	// Where it failed a part from above, it moves to that part. It must no longer
	// reach the part's neighbours.
	type effect struct{ ambiguous, whole, harmless bool }
	groups := map[effect]int{} // positions in carried
	for _, part := range s.failed[position] {
		answer := s.answer(part)
		has := effect{ambiguous: !answer.Failed || answer.Ambiguous, whole: answer.Failed}
		switch {
		case s.pinned[part] >= maxPinned && len(carried) > 0:
			continue
		case s.supplies(part) && (above || !slices.Contains(holders, part)):
		case s.isNew && !s.supplies(part):
			has = effect{harmless: true} // it says why the old answer still stands
		default:
			continue
		}
		if _, ok := groups[has]; !ok {
			moved := withPlaces(e)
			moved.Ambiguous, moved.Harmless = has.ambiguous, has.harmless
			groups[has], carried = len(carried), append(carried, moved)
		}
		moved := &carried[groups[has]]
		moved.Places = append(moved.Places, part.place())
		s.pinned[part]++
	}
	if len(holders)+len(s.failed[position]) == 0 { // it failed nothing
		e.Harmless = true
		carried = append(carried, e)
	}
	return carried
}

func withPlaces(e reply.Record, places ...reply.Place) reply.Record {
	e.Places = places
	return e
}
