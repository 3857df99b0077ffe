package reply

import (
	"errors"
	"fmt"
	"iter"

	"github.com/sage/sage/internal/jsontree"
)

// readEnvelope reads the map of "data" and "errors" in which the whitepaper's
// Sage and GraphQL both answer.
func readEnvelope(tree *jsontree.Tree, asked *Asked, room *allowance) *Reply {
	if kind := tree.Kind(jsontree.Root); kind != jsontree.Object {
		return &Reply{Err: fmt.Errorf(`the body is %v, not a map with "data" or "errors"`, kind)}
	}
	data, errs, meta, extensions := jsontree.None, jsontree.None, jsontree.None, jsontree.None
	incomplete := false
	for member := range tree.Children(jsontree.Root) {
		earlier := jsontree.None
		switch string(tree.Name(member)) {
		case "data":
			earlier, data = data, member
		case "errors":
			earlier, errs = errs, member
		case "meta":
			meta = member
		case "extensions":
			extensions = member
		case "hasNext":
			incomplete = incomplete || string(tree.Raw(member)) == "true"
		}
		if earlier != jsontree.None { // to choose one could hide a failure
			return &Reply{Err: fmt.Errorf("the body has %q twice", tree.Name(member)), Damaged: true}
		}
	}
	r := &Reply{Tree: tree, Data: data, Errors: readErrors(tree, errs, data, room), allowance: room}
	switch kind := tree.Kind(data); {
	case tree.IsMap(data):
		r.Shape = Data
		r.readNotices(extensions)
		if incomplete {
			r.Errors = append(r.Errors, Record{Message: `the response has "hasNext": more of the data was to come`, Severity: DataLoss, FromClient: true})
		}
	case kind == jsontree.Null:
		r.Shape = NullData
		r.readNotices(extensions)
	case kind != jsontree.Missing:
		// With errors beside it, this is a response whose data cannot be read.
		return &Reply{Err: fmt.Errorf(`"data" is %v, not a map`, kind), Errors: r.Errors, Damaged: len(r.Errors) > 0}
	case len(r.Errors) == 0 && looksLikeResources(tree, asked):
		return &Reply{Err: errors.New(`the body has no "data" and no "errors"; the service may speak resources (Sage 1.0), so try a query for a resource`)}
	case len(r.Errors) == 0:
		return &Reply{Err: errors.New(`the body has no "data" and no "errors"`)}
	default:
		r.Shape = NoData
	}
	if room.take(metaCost(tree, meta, extensions)) {
		r.Meta = readMeta(tree, meta, extensions)
	} else {
		r.Errors = append(r.Errors, unreadMeta)
	}
	// An error that was not read may be a sign that an act ran.
	r.Damaged = room.cutErrors
	return r
}

// noticeKeys are the lists in a response's extensions that may explain a null.
var noticeKeys = [...]string{"valueCompletion", "warnings"}

func (r *Reply) readNotices(extensions jsontree.Node) {
	var entries int64
	for range noticesIn(r.Tree, extensions) {
		entries++
	}
	if entries == 0 {
		return
	}
	// A notice is located twice: alone, and then as one of the errors.
	share := allowance{}
	if r.mayAdd() {
		share.left = r.allowance.left / 2
	}
	before, reader := share.left, errorReader{Tree: r.Tree, room: &share}
	reader.reserve(entries)
	for entry := range noticesIn(r.Tree, extensions) {
		reader.add(entry, "")
	}
	r.allowance.left -= 2 * (before - share.left)
	if r.Notices = reader.errors; reader.unread > 0 {
		r.Errors, r.allowance.cutErrors = append(r.Errors, reader.unreadErrors()), true
	}
}

func noticesIn(tree *jsontree.Tree, extensions jsontree.Node) iter.Seq[jsontree.Node] {
	return func(yield func(jsontree.Node) bool) {
		for _, key := range noticeKeys {
			for entry := range tree.Children(tree.Member(extensions, key)) {
				if path := tree.Member(entry, "path"); tree.Kind(path) == jsontree.List && !tree.Empty(path) && !yield(entry) {
					return
				}
			}
		}
	}
}
