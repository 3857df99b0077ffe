// Package locate decides which values of a response its errors account for, by
// the rules in docs/values.md.
//
// The locations are sorted, and walked through the data together. Wherever some
// of them stop, the value gets one mark with their range, however many they
// are. So the work grows with data plus errors, not with their product.
package locate

import (
	"cmp"
	"slices"
	"sort"
	"sync"

	"github.com/sage/sage/internal/graphql"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/reply"
)

// A Table holds the outcome of the walk. It does not keep the data alive, and
// is safe for concurrent use.
type Table struct {
	locations []location
	before    [][traits]int32 // how many earlier locations have each trait
	marks     []mark          // by node
	failed    []bool          // by error
	// selection is that of the root, if the data has dropped a key that was selected and an
	// error without a path may be why. Otherwise it is nil.
	selection *graphql.Selection

	lists     sync.Map // selection to []int
	spellOnce sync.Once
	spellings map[string][]string
}

// A trait is a property of a location, known once the walk has ended.
type trait uint8

const (
	always  trait = iota
	doubts        // puts the nulls beneath the value where it ends in doubt
	loses         // says that something was left out of that value
	settles       // failed exactly one value, and met it directly
	traits
)

type mark struct {
	node   jsontree.Node
	lo, hi int32
	depth  int16 // for lacks: which step names the key
	what   event
}

// maxMarks bounds the memory of a walk. One error can point at every value of a list.
const maxMarks = 2_000_000

func (m mark) span() span { return span{int(m.lo), int(m.hi)} }

type event uint8

const (
	meets event = iota // the locations meet this null
	ends               // they end on this value
	lacks              // some of them name a key that this object does not have
)

// New walks the errors through the data, which starts at root. If they point at too many
// values, it gives up on places: every error then counts as a loss at the root.
func New(tree *jsontree.Tree, root jsontree.Node, errs []reply.Record, asked *reply.Asked) *Table {
	t := walkAll(tree, root, len(errs), locationsOf(errs, asked))
	if t == nil {
		atRoot := make([]location, len(errs))
		for i := range atRoot {
			atRoot[i] = location{err: i, loss: true, ambiguous: true}
		}
		t = walkAll(tree, root, len(errs), atRoot)
	}
	if pathless := t.pathless(); t.some(pathless, doubts) && asked.Root().DropsAnyKey(tree, root) {
		t.selection = asked.Root()
		for _, l := range t.locations[:pathless.hi] {
			t.failed[l.err] = t.failed[l.err] || !l.warn
		}
	}
	return t
}

// pathless returns the locations of the errors that have no place. They are sorted first.
func (t *Table) pathless() span {
	return span{0, sort.Search(len(t.locations), func(i int) bool { return len(t.locations[i].path) > 0 })}
}

// walkAll returns nil if the locations need more than maxMarks.
func walkAll(tree *jsontree.Tree, root jsontree.Node, errs int, locations []location) *Table {
	slices.SortFunc(locations, func(a, b location) int { return slices.CompareFunc(a.path, b.path, pathStep.compare) })
	t := &Table{locations: locations, failed: make([]bool, errs), marks: make([]mark, 0, 2*len(locations))}
	w := walker{Table: t, tree: tree, root: root, met: make(counter, len(locations)+1), marksLeft: maxMarks}
	w.walk(root, span{0, len(locations)}, 0)
	if w.marksLeft < 0 {
		return nil
	}
	if w.earlier != nil {
		t.marks = w.allMarks()
	}
	slices.SortFunc(t.marks, func(a, b mark) int { return cmp.Compare(a.node, b.node) })
	t.tally(w.met.totals(), w.doubted().totals())
	return t
}

// OnNulls returns those of the errors that meet a null in the data. If they point at
// too many values to find out, it returns them all. It reuses the memory of errs.
func OnNulls(tree *jsontree.Tree, root jsontree.Node, errs []reply.Record) []reply.Record {
	t := walkAll(tree, root, len(errs), locationsOf(errs, nil))
	if t == nil {
		return errs
	}
	nulls, onNull := make(counter, len(t.locations)+1), make([]bool, len(errs))
	for _, m := range t.marks {
		if m.what == meets {
			nulls.add(m.span(), 1)
		}
	}
	for i, count := range nulls.totals()[:len(t.locations)] {
		if count > 0 {
			onNull[t.locations[i].err] = true
		}
	}
	found := errs[:0]
	for i, e := range errs {
		if onNull[i] {
			found = append(found, e)
		}
	}
	return found
}

// Failed reports whether the error at that position failed a value.
func (t *Table) Failed(err int) bool { return t.failed[err] }

// tally works out the traits from how many nulls or missing keys each location
// met, and how many values with unexplained nulls it ended on.
func (t *Table) tally(met, doubted []int) {
	for i, l := range t.locations {
		t.failed[l.err] = t.failed[l.err] || met[i] > 0
	}
	t.before = make([][traits]int32, len(t.locations)+1)
	for i, l := range t.locations {
		t.before[i+1] = t.before[i]
		for trait, has := range [traits]bool{
			always:  true,
			doubts:  !l.warn,
			loses:   l.loss && !t.failed[l.err],
			settles: met[i] == 1 && !l.ambiguous && (l.warn || doubted[i] == 0),
		} {
			if has {
				t.before[i+1][trait]++
			}
		}
	}
	for i, l := range t.locations {
		t.failed[l.err] = t.failed[l.err] || !l.warn && doubted[i] > 0
	}
}

// some reports whether a location in s has the trait.
func (t *Table) some(s span, has trait) bool { return t.before[s.hi][has] > t.before[s.lo][has] }

// A counter adds to every location of a span in constant time.
type counter []int

func (c counter) add(s span, n int) {
	c[s.lo] += n
	c[s.hi] -= n
}

func (c counter) totals() []int {
	for i := 1; i < len(c); i++ {
		c[i] += c[i-1]
	}
	return c
}
