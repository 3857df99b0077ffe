package locate

import (
	"slices"
	"sort"

	"github.com/sage/sage/internal/gostruct"
	"github.com/sage/sage/internal/jsontree"
)

type walker struct {
	*Table
	tree *jsontree.Tree
	root jsontree.Node
	met  counter // nulls and missing keys met

	earlier   [][]mark // the blocks of marks that are full
	marksLeft int      // the walk stops when it is negative
	found     []span   // of the maps that the walk is in, the parts that found their key
}

// walk takes the locations in s, which reach n after depth steps, further.
func (w *walker) walk(n jsontree.Node, s span, depth int) {
	if s.len() == 0 || w.marksLeft < 0 {
		return
	}
	switch w.tree.Kind(n) {
	case jsontree.Null:
		w.met.add(s, 1)
		w.mark(n, meets, s, 0)
	case jsontree.Object:
		w.object(n, s, depth)
	case jsontree.List:
		if SurelyMap(w.tree, w.root, n) {
			w.object(n, s, depth)
		} else {
			w.list(n, s, depth)
		}
	default:
		w.mark(n, ends, s, 0)
	}
}

// SurelyMap reports whether n is an object, or the [] that PHP writes for an empty
// one in the two places that always hold a map. Any other [] counts as a map only
// for a reader that takes it for one.
func SurelyMap(tree *jsontree.Tree, root, n jsontree.Node) bool {
	return tree.Kind(n) == jsontree.Object || tree.IsMap(n) && (n == root || tree.Named(n, `"`+gostruct.LinksKey+`"`))
}

func (w *walker) object(n jsontree.Node, s span, depth int) {
	// The usual case: they all name the same key, and the map has it.
	if first, last := w.locations[s.lo].path, w.locations[s.hi-1].path; len(first) > depth && first[depth] == last[depth] && first[depth].namesKey() {
		if member := w.tree.Member(n, first[depth].name); member != jsontree.None {
			w.walk(member, s, depth+1)
			return
		}
	}
	keys := span{w.from(s, depth, pathStep{kind: byKnownName}), w.from(s, depth, pathStep{kind: byIndex})}
	attrs := span{w.from(s, depth, pathStep{kind: byAttrs}), keys.lo}
	w.mark(n, ends, span{s.lo, attrs.lo}, 0)
	w.mark(n, ends, span{keys.hi, s.hi}, 0)
	if attrs.len() > 0 {
		for member := range w.tree.Values(n) {
			if !w.tree.HasName(member, gostruct.LinksKey) {
				w.mark(member, ends, attrs, 0)
			}
		}
	}
	if keys.len() > 0 {
		w.members(n, keys, depth)
	}
}

// shortName is the longest name that is compared without being allocated.
const shortName = 32

// members follows steps that name keys.
func (w *walker) members(n jsontree.Node, keys span, depth int) {
	// Each location meets a missing key unless its member turns up.
	w.met.add(keys, 1)
	missing, outer := keys.len(), len(w.found)
	defer func() { w.found = w.found[:outer] }()
	var buffer [shortName]byte
	for member := range w.tree.Children(n) {
		name := string(w.tree.NameIn(buffer[:0], member))
		for _, part := range w.naming(keys, depth, name) {
			if part.len() > 0 && w.tree.Member(n, name) == member {
				w.met.add(part, -1)
				missing, w.found = missing-part.len(), append(w.found, part)
				w.walk(member, part, depth+1)
			}
		}
	}
	if missing == 0 {
		return
	}
	w.mark(n, lacks, keys, depth)
	// The paths between those that were found have lost their way, and end here.
	w.found = append(w.found, span{keys.hi, keys.hi})
	found := w.found[outer:]
	slices.SortFunc(found, func(a, b span) int { return a.lo - b.lo })
	lost := w.from(keys, depth, pathStep{kind: byName})
	for _, part := range found {
		if part.lo >= lost {
			w.mark(n, ends, span{lost, part.lo}, 0)
			lost = part.hi
		}
	}
}

func (w *walker) list(n jsontree.Node, s span, depth int) {
	var starts [byEvery + 1]int
	for k := range starts {
		starts[k] = w.from(s, depth, pathStep{kind: kind(k)})
	}
	names, every := span{starts[byAttrs], starts[byDigits]}, span{starts[byEvery], s.hi}
	if w.tree.Empty(n) {
		w.mark(n, ends, s, 0)
		w.mark(n, lacks, span{starts[byKnownName], names.hi}, depth) // in case it is read as an empty map
		return
	}
	w.mark(n, ends, span{s.lo, names.lo}, 0)
	if names.len()+every.len() > 0 {
		for item := range w.tree.Children(n) {
			w.walk(item, names, depth)
			w.walk(item, every, depth+1)
		}
	}
	w.items(n, span{starts[byDigits], starts[byIndex]}, depth)
	w.items(n, span{starts[byIndex], starts[byEvery]}, depth)
}

// items follows steps that are indexes, in rising order.
func (w *walker) items(n jsontree.Node, s span, depth int) {
	for s.len() > 0 {
		step := w.locations[s.lo].path[depth]
		item := w.tree.Item(n, step.index)
		if item == jsontree.None {
			w.mark(n, ends, s, 0)
			return
		}
		part := w.taking(s, depth, step)
		w.walk(item, part, depth+1)
		s.lo = part.hi
	}
}

func (w *walker) mark(n jsontree.Node, what event, s span, depth int) {
	if s.len() == 0 || w.marksLeft < 0 {
		return
	}
	w.marksLeft--
	if len(w.marks) == cap(w.marks) {
		// One list that grew would be copied again and again. Blocks are copied once.
		block := min(64+2*cap(w.marks), 4096)
		w.earlier, w.marks = append(w.earlier, w.marks), make([]mark, 0, block)
	}
	w.marks = append(w.marks, mark{node: n, lo: int32(s.lo), hi: int32(s.hi), depth: int16(depth), what: what})
}

// allMarks joins the blocks. slices.Concat would allocate twice under the race detector.
func (w *walker) allMarks() []mark {
	count := len(w.marks)
	for _, block := range w.earlier {
		count += len(block)
	}
	all := make([]mark, 0, count)
	for _, block := range w.earlier {
		all = append(all, block...)
	}
	return append(all, w.marks...)
}

// doubted counts, for each location, the values that it ends on and that hold
// a null which no location meets. The marks must be sorted.
func (w *walker) doubted() counter {
	count := make(counter, len(w.locations)+1)
	var loose []jsontree.Node
	searched := jsontree.Root // loose is complete up to here
	for _, m := range w.marks {
		if m.what != ends || !mayHoldNull(w.tree, m.node) {
			continue
		}
		end := w.tree.End(m.node)
		if m.node >= searched {
			loose, searched = w.looseNulls(slices.Grow(loose[:0], countNulls(w.tree, m.node)), m.node), end
		}
		if i, _ := slices.BinarySearch(loose, m.node); i < len(loose) && loose[i] < end {
			count.add(m.span(), 1)
		}
	}
	return count
}

// mayHoldNull reports whether n is a null, or has values beneath it.
func mayHoldNull(tree *jsontree.Tree, n jsontree.Node) bool {
	return !tree.Empty(n) || tree.Kind(n) == jsontree.Null
}

func countNulls(tree *jsontree.Tree, n jsontree.Node) (count int) {
	for end := tree.End(n); n < end; n++ {
		if tree.Kind(n) == jsontree.Null {
			count++
		}
	}
	return count
}

func (w *walker) looseNulls(found []jsontree.Node, n jsontree.Node) []jsontree.Node {
	if w.tree.Kind(n) == jsontree.Null && !slices.ContainsFunc(between(w.marks, n, n+1), func(m mark) bool { return m.what == meets }) {
		return append(found, n)
	}
	for child := range w.tree.Values(n) {
		found = w.looseNulls(found, child)
	}
	return found
}

// between returns the marks of the nodes from first up to, but not including, end.
func between(marks []mark, first, end jsontree.Node) []mark {
	if len(marks) == 0 || end <= marks[0].node || marks[len(marks)-1].node < first {
		return nil
	}
	lo, hi := 0, len(marks)-1
	for lo < hi {
		if middle := (lo + hi) / 2; marks[middle].node < first {
			lo = middle + 1
		} else {
			hi = middle
		}
	}
	marks = marks[lo:]
	if marks[0].node >= end {
		return nil
	}
	reach := 2 // a value seldom has many
	for reach < len(marks) && marks[reach].node < end {
		reach *= 2
	}
	return marks[:sort.Search(min(reach, len(marks)), func(i int) bool { return marks[i].node >= end })]
}
