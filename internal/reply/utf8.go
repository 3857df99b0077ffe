package reply

import (
	"unicode/utf8"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
)

// A repairer writes an envelope again as valid UTF-8. In the data, a string that
// is not UTF-8 becomes a null with an error. Elsewhere, U+FFFD replaces its bad bytes.
// Every value keeps its node.
type repairer struct {
	*jsontree.Tree
	out     []byte
	losses  []loss
	damaged bool // more than an error's message was lost
	// maxSteps is how many steps the errors' paths may have in all, so that they
	// cannot outweigh the text.
	maxSteps int
}

// A loss is a value of the data that had bad bytes.
type loss struct {
	node    jsontree.Node
	message string
}

// repair returns a reply whose tree is valid UTF-8, and has an error for each loss.
// Read makes the reply from that tree. The tree that repair is given is used up.
func repair(tree *jsontree.Tree, read func(*jsontree.Tree) *Reply) *Reply {
	text := tree.Raw(jsontree.Root)
	r := repairer{Tree: tree, out: make([]byte, 0, repairedSize(text)), maxSteps: 1000 + len(text)/256}
	r.value(jsontree.Root, false)
	repaired, err := tree.Replace(r.out)
	if err != nil { // it has grown past the limit
		return &Reply{Err: err, Damaged: true}
	}
	reply := read(repaired)
	reply.Damaged = reply.Damaged || r.damaged && reply.Err == nil
	if reply.Shape == Data && len(r.losses) > 0 {
		r.report(reply)
	}
	return reply
}

// repairedSize allows for each run of bad bytes to grow to the three of U+FFFD.
func repairedSize(text []byte) int {
	size, inRun := len(text), false
	for len(text) > 0 {
		c, width := utf8.DecodeRune(text)
		bad := c == utf8.RuneError && width == 1
		if bad && !inRun {
			size += 2
		}
		text, inRun = text[width:], bad
	}
	return size
}

func (r *repairer) value(n jsontree.Node, inData bool) {
	switch raw := r.Raw(n); {
	case r.Kind(n) == jsontree.Object:
		r.object(n, inData)
	case r.Kind(n) == jsontree.List:
		r.out = append(r.out, '[')
		for item := range r.Children(n) {
			r.out = jsonv1.AppendComma(r.out)
			r.value(item, inData)
		}
		r.out = append(r.out, ']')
	case utf8.Valid(raw):
		r.out = append(r.out, raw...)
	case inData:
		r.out = append(r.out, "null"...)
		r.lose(n, "the string is not UTF-8")
	default:
		r.out = appendValid(r.out, raw)
		r.damaged = r.damaged || !r.Named(n, `"message"`)
	}
}

func (r *repairer) object(n jsontree.Node, inData bool) {
	r.out = append(r.out, '{')
	for member := range r.Children(n) {
		name := r.RawName(member)
		if !utf8.Valid(name) {
			r.damaged = true
			if inData {
				r.lose(n, "a key of the map is not UTF-8")
			}
		}
		r.out = append(appendValid(jsonv1.AppendComma(r.out), name), ':')
		r.value(member, inData || n == jsontree.Root && r.HasName(member, "data"))
	}
	r.out = append(r.out, '}')
}

// appendValid appends text with U+FFFD for each run of bad bytes.
func appendValid(out, text []byte) []byte {
	for inRun := false; len(text) > 0; {
		c, width := utf8.DecodeRune(text)
		bad := c == utf8.RuneError && width == 1
		if !bad || !inRun {
			out = utf8.AppendRune(out, c)
		}
		text, inRun = text[width:], bad
	}
	return out
}

func (r *repairer) lose(n jsontree.Node, message string) {
	r.damaged = true
	if len(r.losses) <= r.maxSteps {
		r.losses = append(r.losses, loss{n, message})
	}
}

// report adds an error for each loss to the reply that was read from the repaired tree.
func (r *repairer) report(reply *Reply) {
	stepsLeft := r.maxSteps
	// Not slices.Grow, which allocates twice under the race detector.
	reply.Errors = append(make([]Record, 0, len(reply.Errors)+len(r.losses)), reply.Errors...)
	for _, l := range r.losses {
		e, path := Record{Message: l.message, Severity: DataLoss, FromClient: true}, reply.Tree.Path(reply.Data, l.node)
		stepsLeft -= 1 + len(path)
		if stepsLeft < 0 {
			e.Message = "further strings are not UTF-8" // at the root, it puts all their nulls in doubt
			reply.Errors = append(reply.Errors, e)
			return
		}
		if len(path) > 0 {
			e.Places = []Place{{Path: path}}
		}
		reply.Errors = append(reply.Errors, e)
	}
}
