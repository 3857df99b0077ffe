package reply

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sage/sage/internal/jsontree"
)

// readEnvelope reads the map of "data" and "errors" in which the whitepaper's
// Sage and GraphQL both answer.
func readEnvelope(tree *jsontree.Tree, asked *Asked, limit *limit) *Reply {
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
	r := &Reply{Tree: tree, Data: data, Errors: readErrors(tree, errs, data, limit)}
	if tree.IsMap(data) || tree.Kind(data) == jsontree.Null {
		r.Notices = readNotices(tree, extensions, limit)
	}
	if limit.unread > 0 {
		// An error that was not read may be a sign that an act ran.
		r.Errors, r.Damaged = append(r.Errors, limit.unreadErrors()), true
	}
	switch kind := tree.Kind(data); {
	case tree.IsMap(data):
		r.Shape = Data
		if incomplete {
			r.Errors = append(r.Errors, Record{Message: `the response has "hasNext": more of the data was to come`, Severity: DataLoss, FromClient: true})
		}
	case kind == jsontree.Null:
		r.Shape = NullData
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
	metaFits := limit.takeValues(tree, meta, extensions)
	if metaFits {
		r.Meta = readMeta(tree, meta, extensions)
	} else {
		r.Errors = append(r.Errors, unreadMeta)
	}
	return r
}

// noticeKeys are the lists in a response's extensions that may explain a null.
var noticeKeys = [...]string{"valueCompletion", "warnings"}

func readNotices(tree *jsontree.Tree, extensions jsontree.Node, limit *limit) []Record {
	r := errorReader{Tree: tree, limit: limit}
	for _, key := range noticeKeys {
		entries := tree.Member(extensions, key)
		r.errors = slices.Grow(r.errors, min(tree.Len(entries), limit.errors))
		for entry := range tree.Children(entries) {
			if path := tree.Member(entry, "path"); tree.Kind(path) == jsontree.List && !tree.Empty(path) {
				r.add(entry, "")
			}
		}
	}
	return r.errors
}
