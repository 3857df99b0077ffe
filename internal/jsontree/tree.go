// Package jsontree indexes a JSON text once, so that its values can be reached
// in any order without reading it again. jsontext does all the parsing; the
// index only records where each value stands.
//
// Where a name repeats in an object, the last value is the one that counts.
package jsontree

import (
	"bytes"
	"iter"
	"slices"
	"sync"

	"github.com/go-json-experiment/json/jsontext"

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
	wide  sync.Map // Node to *directory, for containers with more than narrow children; nameOf to string
}

type span struct {
	name       int32 // offset of the member's quoted name; 0 outside an object
	start, end int32
	next       Node // the first node that is not beneath this one
}

// narrow is the number of children up to which a search beats a directory.
const narrow = 16

type directory struct {
	children []Node
	byName   map[string]Node
}

// Kind returns the type of n.
func (t *Tree) Kind(n Node) Kind {
	if n == None {
		return Missing
	}
	return kinds[t.src[t.spans[n].start]]
}

// End returns the first node after n that is not beneath it. For a child, that
// is its next sibling or the End of its parent.
func (t *Tree) End(n Node) Node { return t.spans[n].next }

// Empty reports whether n has no children.
func (t *Tree) Empty(n Node) bool { return t.End(n) == n+1 }

// IsMap reports whether n is an object, or the [] that PHP writes for an empty one.
func (t *Tree) IsMap(n Node) bool {
	kind := t.Kind(n)
	return kind == Object || kind == List && t.Empty(n)
}

// Raw returns the text of n, which the caller must not change.
func (t *Tree) Raw(n Node) []byte {
	s := t.spans[n]
	return t.src[s.start:s.end:s.end]
}

// Position returns the line and column of n, or of its name if it has one.
func (t *Tree) Position(n Node) string {
	if name := t.spans[n].name; name != 0 {
		return text.Position(t.src, int(name))
	}
	return text.Position(t.src, int(t.spans[n].start))
}

// Name returns the name of the member n, which the caller must not change.
func (t *Tree) Name(n Node) []byte {
	s := t.spans[n]
	end := s.start - 1
	for t.src[end-1] != '"' {
		end--
	}
	return unquote(t.src[s.name:end])
}

// Named reports, faster than Name, whether the member n is spelt as quoted. It
// does not see through escapes.
func (t *Tree) Named(n Node, quoted string) bool {
	rest := t.src[t.spans[n].name:]
	return len(rest) >= len(quoted) && string(rest[:len(quoted)]) == quoted
}

// Text returns the content of the string n, and "" for any other kind.
func (t *Tree) Text(n Node) string {
	if t.Kind(n) != String {
		return ""
	}
	return string(t.Content(n))
}

// Content returns the content of the string n, which the caller must not change.
func (t *Tree) Content(n Node) []byte { return unquote(t.Raw(n)) }

// Word is Text, but also gives a number as it is written.
func (t *Tree) Word(n Node) string {
	if t.Kind(n) == Number {
		return string(t.Raw(n))
	}
	return t.Text(n)
}

func unquote(quoted []byte) []byte {
	if bytes.IndexByte(quoted, '\\') < 0 {
		return quoted[1 : len(quoted)-1]
	}
	// The one possible error is a lone surrogate, which has become U+FFFD.
	content, _ := jsontext.AppendUnquote(make([]byte, 0, len(quoted)), quoted)
	return content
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
			if (!object || t.Member(n, string(t.Name(child))) == child) && !yield(child) {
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
		if len(seen) > narrow {
			seen = map[string]bool{} // clearing costs as much as the map has grown
		}
		clear(seen)
	}
	return None
}

// Member returns n's member of that name. It returns None if there is no such
// member, or n is no object.
func (t *Tree) Member(n Node, name string) Node {
	if t.Kind(n) != Object {
		return None
	}
	if dir := t.directory(n); dir != nil {
		if child, ok := dir.byName[name]; ok {
			return child
		}
		return None
	}
	found := None
	for child := range t.Children(n) {
		if string(t.Name(child)) == name {
			found = child
		}
	}
	return found
}

// Item returns n's item at that index. It returns None if there is no such
// item, or n is no list.
func (t *Tree) Item(n Node, index int) Node {
	if t.Kind(n) != List || index < 0 {
		return None
	}
	if dir := t.directory(n); dir != nil {
		if index < len(dir.children) {
			return dir.children[index]
		}
		return None
	}
	for child := range t.Children(n) {
		if index == 0 {
			return child
		}
		index--
	}
	return None
}

// Path returns the names and indexes that lead from one node to another that
// is beneath it.
func (t *Tree) Path(from, to Node) []any {
	var path []any
	for from != to {
		index, child := t.towards(from, to)
		if path == nil {
			path = make([]any, 0, 4)
		}
		if t.Kind(from) == Object {
			path = append(path, t.step(child))
		} else {
			path = append(path, index)
		}
		from = child
	}
	return path
}

// step returns a member's name. All the paths through a long one share it.
func (t *Tree) step(member Node) any {
	const long = 256
	if s := t.spans[member]; s.start-s.name < long {
		return string(t.Name(member))
	}
	name, ok := t.wide.Load(nameOf(member))
	if !ok {
		name, _ = t.wide.LoadOrStore(nameOf(member), string(t.Name(member)))
	}
	return name
}

type nameOf Node

// towards returns the child of n that is or holds target.
func (t *Tree) towards(n, target Node) (index int, child Node) {
	if dir := t.directory(n); dir != nil {
		index, _ = slices.BinarySearch(dir.children, target+1)
		return index - 1, dir.children[index-1]
	}
	for child = n + 1; t.End(child) <= target; child = t.End(child) {
		index++
	}
	return index, child
}

// directory returns nil for a narrow container.
func (t *Tree) directory(n Node) *directory {
	child, end := n+1, t.End(n)
	if end-child <= narrow {
		return nil
	}
	if dir, ok := t.wide.Load(n); ok {
		return dir.(*directory)
	}
	count := t.Len(n)
	if count <= narrow {
		return nil
	}
	dir := &directory{children: slices.AppendSeq(make([]Node, 0, count), t.Children(n))}
	if t.Kind(n) == Object {
		dir.byName = make(map[string]Node, count)
		for _, child := range dir.children {
			dir.byName[string(t.Name(child))] = child
		}
	}
	t.wide.Store(n, dir)
	return dir
}
