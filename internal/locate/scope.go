package locate

import (
	"iter"
	"slices"
	"strings"

	"github.com/sage/sage/internal/graphql"
	"github.com/sage/sage/internal/jsontree"
)

// A Scope is what the errors say about one value and all that is beneath it. It
// is nil if they say nothing, which all methods accept.
type Scope struct {
	table   *Table
	node    jsontree.Node
	marks   []mark   // of this value and those beneath it
	over    *link    // the locations that end on it or above it, and doubt or lose
	dropped *dropped // nil unless the table has a selection
}

// dropped is what was selected for a value, and those of the keys that the value lacks.
type dropped struct {
	selection *graphql.Selection
	keys      []string
}

// A link is one of a list of spans.
type link struct {
	span
	next          *link
	doubts, loses bool // of this or a later link
}

// A Cause is the set of errors behind a failure. The zero Cause is no failure.
// It lists them only on demand, since many values may share many errors.
type Cause struct {
	table     *Table
	links     *link
	having    trait
	Ambiguous bool
}

// Root returns the scope of the node from which t was walked.
func (t *Table) Root(tree *jsontree.Tree, root jsontree.Node) *Scope {
	scope := (&Scope{table: t, marks: t.marks}).Enter(tree, root)
	if t.selection != nil { // then an error ends on the root, which so has a scope
		scope.dropped = &dropped{t.selection, t.selection.DroppedKeys(tree, root)}
	}
	return scope
}

// Enter returns the scope of a child.
func (s *Scope) Enter(tree *jsontree.Tree, child jsontree.Node) *Scope {
	if s == nil {
		return nil
	}
	return s.enter(tree, child)
}

func (s *Scope) enter(tree *jsontree.Tree, child jsontree.Node) *Scope {
	marks := between(s.marks, child, tree.End(child))
	if len(marks) == 0 && s.over == nil {
		return nil
	}
	inner := &Scope{table: s.table, node: child, marks: marks, over: s.over}
	if s.dropped != nil && tree.Kind(child) >= jsontree.List {
		selection := s.dropped.selection.Beneath(tree, s.node, child)
		inner.dropped = &dropped{selection, selection.DroppedKeys(tree, child)}
	}
	for m := range inner.own(ends) {
		doubt, loss := s.table.some(m.span(), doubts), s.table.some(m.span(), loses)
		if loss || doubt && mayHoldNull(tree, child) {
			inner.over = &link{m.span(), inner.over, doubt || inner.over.has(doubts), loss || inner.over.has(loses)}
		}
	}
	return inner
}

func (l *link) has(t trait) bool {
	return l != nil && (t == doubts && l.doubts || t == loses && l.loses)
}

func (s *Scope) own(what event) iter.Seq[mark] {
	return func(yield func(mark) bool) {
		if s == nil {
			return
		}
		for _, m := range s.marks {
			if m.node != s.node || m.what == what && !yield(m) {
				return
			}
		}
	}
}

// Null returns why this value, which is null, failed.
func (s *Scope) Null() Cause {
	var cause Cause
	for m := range s.own(meets) {
		cause = s.table.met(cause, m.span())
	}
	if cause.Failed() {
		return cause
	}
	return s.inherited(doubts)
}

// Key returns why a member that this value does not have failed.
func (s *Scope) Key(name string) Cause {
	if cause := s.named(name); cause.Failed() {
		return cause
	}
	if slices.Contains(s.droppedKeys(), name) {
		return Cause{table: s.table, links: &link{span: s.table.pathless()}, having: doubts, Ambiguous: true}
	}
	return s.Missing()
}

// HasDroppedKeys reports, of the root's scope, whether the data lacks a key that was selected,
// and an error without a path has failed that key.
func (s *Scope) HasDroppedKeys() bool { return s != nil && s.dropped != nil }

func (s *Scope) droppedKeys() []string {
	if s == nil || s.dropped == nil {
		return nil
	}
	return s.dropped.keys
}

// FoldedKey is Key for a name in any letter case. It returns the spelling that
// the errors use. Spellings for which skip is true do not count.
func (s *Scope) FoldedKey(name string, skip func(string) bool) (string, Cause) {
	for range s.own(lacks) {
		for _, spelling := range s.table.spell(name) {
			if cause := s.named(spelling); cause.Failed() && !skip(spelling) {
				return spelling, cause
			}
		}
		break
	}
	for _, spelling := range s.droppedKeys() {
		if strings.EqualFold(spelling, name) && !skip(spelling) {
			return spelling, s.Key(spelling)
		}
	}
	return name, s.Missing()
}

// Missing returns why something that this value does not have, and that no
// error names, failed.
func (s *Scope) Missing() Cause { return s.inherited(loses) }

// MissingKeys yields the members that this value does not have, and that errors name
// or have dropped.
func (s *Scope) MissingKeys(tree *jsontree.Tree) iter.Seq[string] {
	return func(yield func(string) bool) {
		var seen map[string]bool
		for m := range s.own(lacks) {
			for rest := m.span(); rest.len() > 0; {
				step := s.table.locations[rest.lo].path[m.depth]
				rest.lo = s.table.taking(rest, int(m.depth), step).hi
				if seen[step.name] || tree.Member(s.node, step.name) != jsontree.None {
					continue
				}
				if seen == nil {
					seen = map[string]bool{}
				}
				seen[step.name] = true
				if !yield(step.name) {
					return
				}
			}
		}
		for _, name := range s.droppedKeys() {
			if !seen[name] && !yield(name) {
				return
			}
		}
	}
}

// Lost returns the errors that say that something was left out of this value.
func (s *Scope) Lost() Cause { return s.ending(loses) }

// Notes returns the errors that end on this value.
func (s *Scope) Notes() Cause { return s.ending(always) }

func (s *Scope) ending(having trait) Cause {
	var cause Cause
	for m := range s.own(ends) {
		if s.table.some(m.span(), having) {
			cause = Cause{table: s.table, links: &link{span: m.span(), next: cause.links}, having: having}
		}
	}
	return cause
}

func (s *Scope) named(name string) Cause {
	var cause Cause
	for m := range s.own(lacks) {
		for _, part := range s.table.naming(m.span(), int(m.depth), name) {
			if part.len() > 0 {
				cause = s.table.met(cause, part)
			}
		}
	}
	return cause
}

func (s *Scope) inherited(having trait) Cause {
	if s == nil || !s.over.has(having) {
		return Cause{}
	}
	return Cause{table: s.table, links: s.over, having: having, Ambiguous: true}
}

// met adds locations that meet a value to its cause.
func (t *Table) met(cause Cause, s span) Cause {
	ambiguous := (cause.Ambiguous || !cause.Failed()) && !t.some(s, settles)
	return Cause{table: t, links: &link{span: s, next: cause.links}, Ambiguous: ambiguous}
}

// spell returns the ways in which the locations write name.
func (t *Table) spell(name string) []string {
	t.spellOnce.Do(func() {
		t.spellings = map[string][]string{}
		seen := map[string]bool{}
		for _, l := range t.locations {
			for _, step := range l.path {
				if step.namesKey() && !seen[step.name] {
					seen[step.name] = true
					folded := strings.ToLower(step.name)
					t.spellings[folded] = append(t.spellings[folded], step.name)
				}
			}
		}
	})
	return t.spellings[strings.ToLower(name)]
}

// Failed reports whether c holds any error.
func (c Cause) Failed() bool { return c.links != nil }

// Errors returns the positions of c's errors in the response, in order. The
// caller must not change the slice. If it is cached, an equal cause gives the
// very same one.
func (c Cause) Errors() (positions []int, cached bool) {
	if c.links != nil && c.links.next == nil {
		return c.table.list(c.links.span, c.having), true
	}
	var all []int
	for l := c.links; l != nil; l = l.next {
		all = append(all, c.table.list(l.span, c.having)...)
	}
	slices.Sort(all)
	return slices.Compact(all), false
}

type selection struct {
	span
	having trait
}

func (t *Table) list(s span, having trait) []int {
	if cached, ok := t.lists.Load(selection{s, having}); ok {
		return cached.([]int)
	}
	var errs []int
	for i := s.lo; i < s.hi; i++ {
		if t.some(span{i, i + 1}, having) {
			errs = append(errs, t.locations[i].err)
		}
	}
	slices.Sort(errs)
	stored, _ := t.lists.LoadOrStore(selection{s, having}, slices.Compact(errs))
	return stored.([]int)
}
