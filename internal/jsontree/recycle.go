package jsontree

import (
	"math/bits"
	"sync"
)

// An index is about as large as its text, and a program that only decodes drops it at
// once. Reusing it saves a quarter of what such a call allocates.

// recycled holds *[]span by the bit length of their capacity, so that a tree never
// keeps more than twice what it needs. Indexes past 3 MiB are not kept.
var recycled [19]sync.Pool

// newIndex returns an empty index with room for that many values.
func newIndex(values int) []span {
	if class := bits.Len(uint(values)); class < len(recycled) {
		if spans, ok := recycled[class].Get().(*[]span); ok && cap(*spans) >= values {
			return (*spans)[:0]
		}
	}
	return make([]span, 0, values)
}

// Recycle gives t's index to a later Parse. Nothing may use t afterwards.
func (t *Tree) Recycle() {
	if class := bits.Len(uint(cap(t.spans))); class < len(recycled) {
		recycled[class].Put(new(t.spans))
	}
	t.spans = nil
}
