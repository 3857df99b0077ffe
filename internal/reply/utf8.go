package reply

import (
	"bytes"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
)

// A repairer writes an envelope again as valid UTF-8. In the data, a string that
// is not UTF-8 becomes a null with an error. Elsewhere, U+FFFD replaces its bad bytes.
type repairer struct {
	*jsontree.Tree
	out     []byte
	errors  []Record
	damaged bool // more than an error's message was lost
	// stepsLeft is how many more steps the errors' paths may have in all, so that
	// they cannot outweigh the text.
	stepsLeft int
}

// repair returns a reply whose tree is valid UTF-8, and has an error for each loss.
// Read makes the reply from that tree.
func repair(tree *jsontree.Tree, read func(*jsontree.Tree) *Reply) *Reply {
	size := len(tree.Raw(jsontree.Root))
	r := repairer{Tree: tree, out: make([]byte, 0, size), stepsLeft: 1000 + size/256}
	r.value(jsontree.Root, nil, false)
	repaired, err := jsontree.Parse(r.out)
	if err != nil { // it has grown past the limit
		return &Reply{Err: err, Damaged: true}
	}
	reply := read(repaired)
	if reply.Shape == Data {
		reply.Errors = append(reply.Errors, r.errors...)
	}
	reply.Damaged = reply.Damaged || r.damaged && reply.Err == nil
	return reply
}

func (r *repairer) value(n jsontree.Node, path []any, inData bool) {
	switch raw := r.Raw(n); {
	case r.Kind(n) == jsontree.Object:
		r.object(n, path, inData)
	case r.Kind(n) == jsontree.List:
		r.out = append(r.out, '[')
		index := 0
		for item := range r.Children(n) {
			r.out = jsonv1.AppendComma(r.out)
			r.value(item, append(path, index), inData)
			index++
		}
		r.out = append(r.out, ']')
	case utf8.Valid(raw):
		r.out = append(r.out, raw...)
	case inData:
		r.out = append(r.out, "null"...)
		r.lose(path, "the string is not UTF-8")
	default:
		r.out = append(r.out, bytes.ToValidUTF8(raw, []byte("\ufffd"))...)
		r.damaged = r.damaged || len(path) == 0 || path[len(path)-1] != "message"
	}
}

func (r *repairer) object(n jsontree.Node, path []any, inData bool) {
	r.out = append(r.out, '{')
	for member := range r.Children(n) {
		name := string(r.Name(member))
		if !utf8.ValidString(name) {
			if name, r.damaged = strings.ToValidUTF8(name, "\ufffd"), true; inData {
				r.lose(path, "a key of the map is not UTF-8")
			}
		}
		if r.out = jsonv1.AppendName(r.out, name); n == jsontree.Root && name == "data" {
			r.value(member, make([]any, 0, 16), true)
		} else {
			r.value(member, append(path, name), inData)
		}
	}
	r.out = append(r.out, '}')
}

func (r *repairer) lose(path []any, message string) {
	e := Record{Message: message, Severity: DataLoss, FromClient: true}
	r.damaged = true
	if r.stepsLeft < 0 {
		return
	}
	if r.stepsLeft -= 1 + len(path); r.stepsLeft < 0 {
		e.Message = "further strings are not UTF-8" // at the root, it puts all their nulls in doubt
	} else if len(path) > 0 {
		e.Places = []Place{{Path: slices.Clone(path)}}
	}
	r.errors = append(r.errors, e)
}
