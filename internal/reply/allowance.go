package reply

import (
	"bytes"
	"fmt"
	"iter"

	"github.com/sage/sage/internal/jsontree"
)

// An allowance is how many more bytes may be allocated for one reply.
//
// Data stays text until it is decoded. Errors and meta become Go values at once, and
// those can be hundreds of times their text: "1," in a list of errors is a whole
// error. So their cost is counted first, and what does not fit is left unread.
type allowance struct {
	left      int64
	cutErrors bool // some errors did not fit
}

// newAllowance returns what is left for a body of that size once it has been received
// and indexed.
func newAllowance(size int, tree *jsontree.Tree) *allowance {
	const MiB = 1 << 20
	body := int64(size)
	// A short error with a path takes some 20 times its text. A smaller body gets more
	// than that, so that 100,000 such errors are still all read.
	total := max(12*body, min(32*body, 256*MiB), 8*MiB)
	const receiving, forTheCall = 2, MiB / 2
	return &allowance{left: max(total-forTheCall-receiving*body-tree.Size(), aFewErrors)}
}

// spend counts bytes that had to be allocated in any case. It leaves enough for a
// few errors.
func (a *allowance) spend(bytes int64) { a.left = max(a.left-bytes, min(a.left, aFewErrors)) }

const aFewErrors = 256 << 10

// take reports whether that many bytes are left, and if so spends them.
func (a *allowance) take(bytes int64) bool {
	if bytes > a.left {
		return false
	}
	a.left -= bytes
	return true
}

// Room returns how many bytes may still be allocated to locate the errors of a
// well-formed reply.
func (r *Reply) Room() int64 { return r.room().left }

func (r *Reply) room() *allowance {
	if r.allowance == nil { // the reply was put together elsewhere
		r.allowance = newAllowance(len(r.Tree.Raw(jsontree.Root)), r.Tree)
	}
	return r.allowance
}

// Unbounded returns a well-formed reply with nothing left unread, whatever that costs.
// It is for a text of our own making.
func (r *Reply) Unbounded() *Reply {
	const plenty = 1 << 60
	if r.allowance.cutErrors || r.Meta == nil {
		return readEnvelope(r.Tree, nil, &allowance{left: plenty})
	}
	r.allowance.left = plenty
	return r
}

// RootEntries yields the entries of the data, for judging acts. Those that were not
// asked for come only while there is room to judge them.
func (r *Reply) RootEntries(asked *Asked) iter.Seq[jsontree.Node] {
	return func(yield func(jsontree.Node) bool) {
		for n := range r.Tree.Children(r.Data) {
			if r.room().take(entryCost + 3*int64(len(r.Tree.RawName(n)))) {
				if !yield(n) {
					return
				}
				continue
			}
			for i := 0; asked != nil && i < len(asked.Queries); i++ {
				if n := r.Tree.Member(r.Data, asked.Queries[i]); n != jsontree.None && !yield(n) {
					return
				}
			}
			return
		}
	}
}

// What each part of an error takes in bytes, here and in the packages that locate it,
// judge it and give it its public form. BenchmarkMemory in internal/e2e checks the sum.
const (
	recordCost   = 176 // its place in a list of Records
	errorCost    = 384
	pathCost     = 80
	stepCost     = 56
	nameCost     = 320  // a path's own copy of a name in the data
	lossCost     = 128  // a bad string, in a list that grows
	entryCost    = 448  // a key at the root of the data, when acts are judged
	placeCost    = 1024 // a Sage location, in lists that grow
	positionCost = 160
	numberCost   = 4096 // a step of a path such as 1e3, which takes big numbers to read
	extraCost    = 384  // the map for an error's first unknown member, or a share of a larger one
)

// spareRecords is the room in a list of errors for the client's own findings, so
// that adding them does not copy the list.
const spareRecords = 4

// metaCost is what readMeta allocates, at most.
func metaCost(tree *jsontree.Tree, meta, extensions jsontree.Node) (cost int64) {
	if tree.Kind(meta) == jsontree.Object {
		cost = tree.AnySize(meta)
	}
	switch {
	case tree.Kind(extensions) != jsontree.Object:
		return cost
	case cost == 0:
		return tree.AnySize(extensions)
	}
	return 3 * (cost + tree.AnySize(extensions)) // one map grows to hold the other
}

// reserve makes the list for up to count errors.
func (r *errorReader) reserve(count int64) {
	count = min(count, r.room.left/(recordCost+errorCost))
	r.room.left -= count * recordCost
	r.errors = make([]Record, 0, count+spareRecords)
}

// afford reports whether a part of an error fits. Once one does not, that error and all
// later ones are left unread.
func (r *errorReader) afford(bytes int64) bool {
	r.full = r.full || !r.room.take(bytes)
	return !r.full
}

// skip counts the error n as unread.
func (r *errorReader) skip(n jsontree.Node) {
	r.unread, r.room.cutErrors = r.unread+1, true
	for _, holder := range [...]string{"meta", "extensions"} {
		if severity := r.Member(r.Member(n, holder), "severity"); r.Kind(severity) == jsontree.String {
			r.unreadFatal = r.unreadFatal || bytes.EqualFold(r.Content(severity), []byte(Fatal))
		}
	}
}

// unreadErrors stands for the errors that did not fit. They may be about any value.
func (r *errorReader) unreadErrors() Record {
	e := Record{Message: fmt.Sprintf("%d of the errors were not read, since they would take too much memory", r.unread), Severity: DataLoss, FromClient: true}
	if r.unreadFatal {
		e.Severity = Fatal
	}
	return e
}

var unreadMeta = Record{Message: "the meta was not read, since it would take too much memory", Severity: Warn, FromClient: true}

// mayAdd reports whether the list of errors may be copied to make it longer.
func (r *Reply) mayAdd() bool { return r.allowance.take(int64(len(r.Errors)) * recordCost * 5 / 4) }
