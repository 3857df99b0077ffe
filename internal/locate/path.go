package locate

import (
	"cmp"
	"math"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/sage/sage/internal/gostruct"
	"github.com/sage/sage/internal/reply"
)

// A location is one place that an error points at.
type location struct {
	err       int        // the error's position in the response
	path      []pathStep // empty for the root
	warn      bool       // the error declares warn
	loss      bool       // the error declares dataloss
	ambiguous bool       // even a null that it alone meets may be intentional
}

// locationsOf gives each error at least one location.
func locationsOf(errs []reply.Record, asked *reply.Asked) []location {
	places, stepCount := 0, 0
	for i := range errs {
		places += max(1, len(errs[i].Places))
		for _, place := range errs[i].Places {
			stepCount += cmp.Or(len(place.Path), 3) // as many as a Sage location can have
		}
	}
	all, steps := make([]location, 0, places), make([]pathStep, 0, stepCount)
	for i := range errs {
		e := &errs[i]
		l := location{err: i, warn: e.Severity == reply.Warn || e.Harmless, loss: e.Severity == reply.DataLoss && !e.Harmless, ambiguous: e.Ambiguous}
		if len(e.Places) == 0 {
			all = append(all, l)
		}
		for _, place := range e.Places {
			start := len(steps)
			for depth, segment := range place.Steps() {
				if name, isName := segment.(string); isName && (place.Path == nil || e.FromClient || depth == 0 && asked.HasQuery(name)) {
					steps = append(steps, pathStep{kind: byKnownName, name: name})
				} else {
					steps = append(steps, segmentStep(segment))
				}
			}
			l.path = slices.Clip(steps[start:])
			all = appendNarrowed(all, l, place)
		}
	}
	return all
}

// appendNarrowed appends l. A location on a query's "atr" or "lnk" without a name
// is narrowed to all of its attributes, or all of its links.
func appendNarrowed(all []location, l location, place reply.Place) []location {
	switch {
	case place.Query == "" || place.Name != "":
	case place.Field == "lnk":
		l.path = append(l.path, pathStep{kind: byKnownName, name: gostruct.LinksKey})
	case place.Field == "atr":
		if l.loss { // an attribute that was left out is missing from the entity itself
			all = append(all, location{err: l.err, path: l.path, warn: true, loss: true, ambiguous: true})
		}
		l.path, l.loss = append(l.path, pathStep{kind: byAttrs}), false
	}
	return append(all, l)
}

// A pathStep is one part of the way to a value.
type pathStep struct {
	kind  kind
	index int
	name  string
}

// The order of the kinds matters: those that an object can follow come first.
type kind uint8

const (
	byAttrs     kind = iota // every attribute of an entity; goes through every item of a list
	byKnownName             // like byName, but a map that lacks the key has left it out
	byName                  // a key; goes through every item of a list, and is lost in a map that lacks it
	byDigits                // a key of an object, but an index into a list
	byIndex
	byEvery
)

// segmentStep is a step of a GraphQL path, where a string may also be an index or
// "@" for every item. Anything but a string or an index cannot be followed.
func segmentStep(segment any) pathStep {
	switch s := segment.(type) {
	case int:
		if s >= 0 {
			return pathStep{kind: byIndex, index: s}
		}
	case string:
		if s == "@" {
			return pathStep{kind: byEvery}
		}
		if index, ok := digits(s); ok {
			return pathStep{kind: byDigits, index: index, name: s}
		}
		return pathStep{kind: byName, name: s}
	}
	return pathStep{kind: byIndex, index: math.MaxInt}
}

func digits(s string) (int, bool) {
	if s == "" || s[0] < '0' || s[0] > '9' || s[0] == '0' && len(s) > 1 {
		return 0, false
	}
	index, err := strconv.Atoi(s)
	return index, err == nil
}

func (s pathStep) namesKey() bool { return byKnownName <= s.kind && s.kind <= byDigits }

func (s pathStep) compare(other pathStep) int {
	if s.kind != other.kind {
		return cmp.Compare(s.kind, other.kind)
	}
	if s.kind <= byName {
		return strings.Compare(s.name, other.name)
	}
	return cmp.Compare(s.index, other.index)
}

// A span is a range of the sorted locations. The locations that reach a value
// by one way share the steps so far, so they always form a span.
type span struct{ lo, hi int }

func (s span) len() int { return s.hi - s.lo }

// from returns where, in s, the steps at that depth stop being less than step.
// A location that has no such step counts as less.
func (t *Table) from(s span, depth int, step pathStep) int {
	return s.lo + sort.Search(s.len(), func(i int) bool {
		path := t.locations[s.lo+i].path
		return len(path) > depth && path[depth].compare(step) >= 0
	})
}

// taking returns the part of s whose step at that depth is step. Every location
// in s must have a step there.
func (t *Table) taking(s span, depth int, step pathStep) span {
	lo := t.from(s, depth, step)
	return span{lo, lo + sort.Search(s.hi-lo, func(i int) bool {
		return t.locations[lo+i].path[depth].compare(step) > 0
	})}
}

// naming returns the parts of s that go on to an object's member.
func (t *Table) naming(s span, depth int, name string) [3]span {
	parts := [3]span{t.taking(s, depth, pathStep{kind: byKnownName, name: name}), t.taking(s, depth, pathStep{kind: byName, name: name})}
	if index, ok := digits(name); ok {
		parts[2] = t.taking(s, depth, pathStep{kind: byDigits, index: index})
	}
	return parts
}
