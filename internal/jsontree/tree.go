// Package jsontree indexes a JSON text once, so that its values can be reached
// in any order without reading it again. The index only records where each value
// stands, in twelve bytes, and is allocated once.
//
// Where a name repeats in an object, the last value is the one that counts.
package jsontree

import (
	"iter"
	"sync"

	"github.com/sage/sage/internal/text"
)

// A Node is one value. Nodes are numbered in the order of the text, so those
// beneath n are the range from n+1 to End(n).
type Node int32

// Root is the outermost value, and None is no value.
const (
	Root Node = 0
	None Node = -1
)

// Kind is a value's JSON type.
type Kind uint8

// The kinds. Missing is that of None.
const (
	Missing Kind = iota
	Null
	Bool
	Number
	String
	List
	Object
)

func (k Kind) String() string {
	return [...]string{"nothing", "null", "a boolean", "a number", "a string", "a list", "a map"}[k]
}

var kinds = [256]Kind{
	'n': Null, 't': Bool, 'f': Bool, '"': String, '[': List, '{': Object, '-': Number,
	'0': Number, '1': Number, '2': Number, '3': Number, '4': Number,
	'5': Number, '6': Number, '7': Number, '8': Number, '9': Number,
}

// A Tree is an indexed text. It is safe for concurrent use.
type Tree struct {
	src   []byte
	spans []span

	directories sync.Map // Node to *directory
	longNames   sync.Map // Node to string
}

// A span is where one value stands in the text.
type span struct {
	start, end int32
	// link is the first node that is not beneath this one, shifted to make room
	// for the escape bits.
	link uint32
}

// The escape bits say which strings of a value have a backslash in them.
const (
	escapedName = 1 << iota
	escapedContent
	escapeBits = iota
)

// Kind returns the type of n.
func (t *Tree) Kind(n Node) Kind {
	if n == None {
		return Missing
	}
	return kinds[t.src[t.spans[n].start]]
}

// End returns the first node after n that is not beneath it. For a child, that
// is its next sibling or the End of its parent.
func (t *Tree) End(n Node) Node { return Node(t.spans[n].link >> escapeBits) }

// Empty reports whether n has no children.
func (t *Tree) Empty(n Node) bool { return t.End(n) == n+1 }

// IsMap reports whether n is an object, or the [] that PHP writes for an empty one.
func (t *Tree) IsMap(n Node) bool {
	kind := t.Kind(n)
	return kind == Object || kind == List && t.Empty(n)
}

// Raw returns the text of n, which the caller must not change.
func (t *Tree) Raw(n Node) []byte {
	s := &t.spans[n]
	return t.src[s.start:s.end:s.end]
}

// Position returns the line and column of n, or of its name if it has one.
func (t *Tree) Position(n Node) string {
	if end := t.nameEnd(n); end > 0 {
		return text.Position(t.src, t.nameStart(end))
	}
	return text.Position(t.src, int(t.spans[n].start))
}

// Len returns the number of n's children.
func (t *Tree) Len(n Node) int {
	count := 0
	for range t.Children(n) {
		count++
	}
	return count
}

// Children yields a list's items, or an object's members with any repeats.
func (t *Tree) Children(n Node) iter.Seq[Node] {
	return func(yield func(Node) bool) {
		if n == None {
			return
		}
		for child, end := n+1, t.End(n); child < end; child = t.End(child) {
			if !yield(child) {
				return
			}
		}
	}
}

// Values yields a list's items, or an object's members without those that a
// later one of the same name replaces.
func (t *Tree) Values(n Node) iter.Seq[Node] {
	return func(yield func(Node) bool) {
		object := t.Kind(n) == Object
		for child := range t.Children(n) {
			if (!object || !t.replaced(n, child)) && !yield(child) {
				return
			}
		}
	}
}

// Repeated returns the first member, anywhere in the text, whose name its object
// has used before. It returns None if there is none.
func (t *Tree) Repeated() Node {
	seen := map[string]bool{}
	for n := range t.End(Root) {
		if t.Kind(n) != Object {
			continue
		}
		for member := range t.Children(n) {
			name := string(t.Name(member))
			if seen[name] {
				return member
			}
			seen[name] = true
		}
		if len(seen) > narrowObject {
			seen = map[string]bool{} // clearing costs as much as the map has grown
		}
		clear(seen)
	}
	return None
}
