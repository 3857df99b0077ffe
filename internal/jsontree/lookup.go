package jsontree

import (
	"bytes"
	"hash/maphash"
	"slices"
)

// A container with few children is searched from its start. A wider one gets a
// directory when it is first searched. The limits also keep a directory small
// beside its container's text, where an item may take only two bytes.
const (
	narrowObject = 16
	narrowList   = 96
)

// stride is the distance between the children that a directory lists.
const stride = 8

// A directory finds the children of a wide container.
type directory struct {
	landmarks []Node // the children at 0, stride, 2×stride and so on
	// byName is an object's hash table, in which Root marks a free slot. A Go map
	// would take several times the room, and a copy of every name.
	byName []Node
}

var seed = maphash.MakeSeed()

// Member returns n's member of that name. It returns None if there is no such
// member, or n is no object.
func (t *Tree) Member(n Node, name string) Node {
	if t.Kind(n) != Object {
		return None
	}
	found := None
	if dir := t.directory(n, narrowObject); dir != nil {
		slot := dir.slot(maphash.String(seed, name), func(member Node) bool { return t.HasName(member, name) })
		if *slot != Root {
			found = *slot
		}
		return found
	}
	for child := range t.Children(n) {
		if t.HasName(child, name) {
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
	item, end := n+1, t.End(n)
	if index >= stride {
		if dir := t.directory(n, narrowList); dir != nil {
			landmark := min(index/stride, len(dir.landmarks)-1)
			item, index = dir.landmarks[landmark], index-landmark*stride
		}
	}
	for ; item < end; item = t.End(item) {
		if index == 0 {
			return item
		}
		index--
	}
	return None
}

// replaced reports whether a later member of the object n has member's name.
func (t *Tree) replaced(n, member Node) bool {
	var buffer [64]byte
	return t.Member(n, string(t.NameIn(buffer[:0], member))) != member
}

// Path returns the names and indexes that lead from one node to another that
// is beneath it.
func (t *Tree) Path(from, to Node) []any { return t.PathLike(from, to, nil) }

// PathLike is Path that shares names with an earlier path, where that has the same
// name at the same step. The paths into one list mostly differ only in an index.
func (t *Tree) PathLike(from, to Node, earlier []any) []any {
	var path []any
	for from != to {
		index, child := t.towards(from, to)
		if path == nil {
			path = make([]any, 0, 4)
		}
		switch step := len(path); {
		case t.Kind(from) != Object:
			path = append(path, index)
		case step < len(earlier) && t.isShortName(child, earlier[step]):
			path = append(path, earlier[step])
		default:
			path = append(path, t.step(child))
		}
		from = child
	}
	return path
}

// longName is the length past which all the paths through a name share one copy of it.
const longName = 256

func (t *Tree) isShortName(member Node, step any) bool {
	name, isName := step.(string)
	return isName && len(name) <= longName && t.HasName(member, name)
}

// step returns a member's name.
func (t *Tree) step(member Node) any {
	if t.nameFits(member, longName) {
		return string(t.Name(member))
	}
	name, ok := t.longNames.Load(member)
	if !ok {
		name, _ = t.longNames.LoadOrStore(member, string(t.Name(member)))
	}
	return name
}

// towards returns the child of n that is or holds target.
func (t *Tree) towards(n, target Node) (index int, child Node) {
	child = n + 1
	if target-child >= stride {
		narrow := narrowList
		if t.Kind(n) == Object {
			narrow = narrowObject
		}
		if dir := t.directory(n, narrow); dir != nil {
			after, _ := slices.BinarySearch(dir.landmarks, target+1)
			index, child = (after-1)*stride, dir.landmarks[after-1]
		}
	}
	for ; t.End(child) <= target; child = t.End(child) {
		index++
	}
	return index, child
}

// directory returns nil if n has at most narrow children.
func (t *Tree) directory(n Node, narrow int) *directory {
	child, end := n+1, t.End(n)
	if int(end-child) <= narrow {
		return nil
	}
	for range stride { // cheaper than a look into the map, and most containers end here
		child = t.End(child)
		if child == end {
			return nil
		}
	}
	if dir, ok := t.directories.Load(n); ok {
		return dir.(*directory)
	}
	count := t.Len(n)
	if count <= narrow {
		return nil
	}
	dir, _ := t.directories.LoadOrStore(n, t.newDirectory(n, count))
	return dir.(*directory)
}

func (t *Tree) newDirectory(n Node, children int) *directory {
	dir := &directory{landmarks: make([]Node, 0, (children+stride-1)/stride)}
	if t.Kind(n) == Object {
		dir.byName = make([]Node, 2*children)
	}
	var buffer, otherBuffer [64]byte
	index := 0
	for child := range t.Children(n) {
		if index%stride == 0 {
			dir.landmarks = append(dir.landmarks, child)
		}
		index++
		if dir.byName != nil {
			name := t.NameIn(buffer[:0], child)
			same := func(other Node) bool { return bytes.Equal(t.NameIn(otherBuffer[:0], other), name) }
			*dir.slot(maphash.Bytes(seed, name), same) = child
		}
	}
	return dir
}

// slot returns the slot of the member that is wanted, or else the free one for it.
func (dir *directory) slot(hash uint64, wanted func(Node) bool) *Node {
	i := int(hash % uint64(len(dir.byName)))
	for dir.byName[i] != Root && !wanted(dir.byName[i]) {
		i++
		if i == len(dir.byName) {
			i = 0
		}
	}
	return &dir.byName[i]
}

// HasNull reports whether n is a null, or has one beneath it.
func (t *Tree) HasNull(n Node) bool {
	for end := t.End(n); n < end; n++ {
		if t.Kind(n) == Null {
			return true
		}
	}
	return false
}
