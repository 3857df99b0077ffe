package reply

import (
	"bytes"
	"fmt"
	"math"

	"github.com/sage/sage/internal/jsontree"
)

// Data stays text until it is decoded. Errors and meta become Go values at once, and those
// can be hundreds of times their text: "1," in a list of errors is a whole error. So a reply
// has these limits, and what is past them is left unread.
const (
	maxErrors = 100_000
	maxValues = 1_500_000 // JSON values, in the errors and the meta together
)

// A limit is how much more of a reply may be read.
type limit struct {
	errors, values int

	unread      int  // how many errors were past it
	unreadFatal bool // one of them declares itself fatal
}

func usualLimit() *limit { return &limit{errors: maxErrors, values: maxValues} }

func noLimit() *limit { return &limit{errors: math.MaxInt, values: math.MaxInt} }

// takeValues reports whether the values of the nodes are within the limit, and if so counts them.
func (l *limit) takeValues(tree *jsontree.Tree, nodes ...jsontree.Node) bool {
	count := 0
	for _, n := range nodes {
		if n != jsontree.None {
			count += int(tree.End(n) - n)
		}
	}
	if count > l.values {
		return false
	}
	l.values -= count
	return true
}

// takeError reports whether the error n is within the limit, and counts it as read or as unread.
func (l *limit) takeError(tree *jsontree.Tree, n jsontree.Node) bool {
	fits := l.errors > 0 && l.takeValues(tree, n)
	if fits {
		l.errors--
		return true
	}
	l.unread++
	for _, holder := range [...]string{"meta", "extensions"} {
		severity := tree.Member(tree.Member(n, holder), "severity")
		if tree.Kind(severity) == jsontree.String && bytes.EqualFold(tree.Content(severity), []byte(Fatal)) {
			l.unreadFatal = true
		}
	}
	return false
}

// unreadErrors stands for the errors that were past the limit. They may be about any
// value, so it is a loss at the root.
func (l *limit) unreadErrors() Record {
	e := Record{Message: fmt.Sprintf("%d of the errors were not read, since they would take too much memory", l.unread), Severity: DataLoss, FromClient: true}
	if l.unreadFatal {
		e.Severity = Fatal
	}
	return e
}

var unreadMeta = Record{Message: "the meta was not read, since it would take too much memory", Severity: Warn, FromClient: true}

// maxUnaskedKeys is how many keys at the root of the data are judged as acts, beside those
// that the request must have.
const maxUnaskedKeys = 10_000

// RootEntries returns the entries of the data that are to be judged as acts. One may come twice.
func (r *Reply) RootEntries(asked *Asked) (entries []jsontree.Node) {
	for n := range r.Tree.Children(r.Data) {
		if len(entries) < maxUnaskedKeys {
			entries = append(entries, n)
			continue
		}
		for _, query := range asked.RequiredKeys() {
			if n := r.Tree.Member(r.Data, query); n != jsontree.None {
				entries = append(entries, n)
			}
		}
		break
	}
	return entries
}

// Whole returns a well-formed reply with nothing left unread, whatever that costs. It is
// for a text of our own making.
func (r *Reply) Whole() *Reply {
	if r.Damaged || r.Meta == nil {
		return readEnvelope(r.Tree, nil, noLimit())
	}
	return r
}
