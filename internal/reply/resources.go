package reply

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
)

// A Resource is what one query of the resource protocol asked for.
type Resource struct {
	Name   string
	Unwrap bool // its entry follows the convention of {"data"} and {"error"}
}

// readResources reads the resource protocol's answer: a map of each query's name
// to what its resource returned. It writes that again as the data of an envelope,
// with a null and an error for each failure, so that all protocols read alike.
// The tree that it is given is used up.
func readResources(tree *jsontree.Tree, status int, asked *Asked) *Reply {
	hasEntry := func(query string) bool { return tree.Member(jsontree.Root, query) != jsontree.None }
	if status/100 != 2 {
		return &Reply{Err: errors.New("resources answer with status 200"), Damaged: slices.ContainsFunc(asked.Queries, hasEntry)}
	}
	if kind := tree.Kind(jsontree.Root); kind != jsontree.Object {
		return &Reply{Err: fmt.Errorf("the body is %v, not a map with an entry for each query", kind)}
	}
	r := errorReader{Tree: tree, limit: usualLimit()}
	text := append(make([]byte, 0, len(tree.Raw(jsontree.Root))+2*len(asked.Queries)+16), `{"data":{`...)
	for i, query := range asked.Queries {
		if entry := tree.Member(jsontree.Root, query); entry != jsontree.None {
			text = append(jsonv1.AppendName(text, query), r.resourceValue(entry, query, asked.Resources[i])...)
		}
	}
	envelope, err := tree.Replace(append(text, "}}"...))
	if err != nil { // the envelope's one level has passed the limit
		return &Reply{Shape: TooDeep, Err: err, Damaged: true}
	}
	return withData(envelope, r.errors)
}

// withData is the reply for an envelope that was written here, and has only data.
func withData(envelope *jsontree.Tree, errs []Record) *Reply {
	return &Reply{Shape: Data, Tree: envelope, Data: envelope.Member(jsontree.Root, "data"), Errors: errs}
}

// resourceValue returns the text of a query's value, and adds its error if it failed.
func (r *errorReader) resourceValue(entry jsontree.Node, query string, resource Resource) []byte {
	data, failure := r.Member(entry, "data"), r.Member(entry, "error")
	add := func(e Record) {
		e.Places = []Place{{Query: query}}
		r.errors = append(r.errors, e)
	}
	addErrors := func(errs ...jsontree.Node) {
		unreadBefore := r.limit.unread
		for _, n := range errs {
			fits := r.limit.takeError(r.Tree, n)
			if fits {
				add(r.resourceError(n, resource.Name))
			}
		}
		if unread := r.limit.unread - unreadBefore; unread > 0 {
			add(Record{Message: fmt.Sprintf("the resource %q failed; %d of its errors were too large to read", resource.Name, unread)})
		}
	}
	switch {
	case r.Kind(entry) == jsontree.Object && r.Empty(entry):
		add(Record{Message: fmt.Sprintf("the resource %q is unknown to the service, or returned nothing", resource.Name), Ambiguous: true})
	case !resource.Unwrap:
		return r.Raw(entry)
	case r.Kind(r.Item(failure, 0)) == jsontree.Object:
		addErrors(slices.Collect(r.Children(failure))...)
	case r.Truthy(failure):
		addErrors(failure)
	case data != jsontree.None && (r.Len(entry) == 1 || r.Len(entry) == 2 && failure != jsontree.None):
		return r.Raw(data)
	default:
		return r.Raw(entry)
	}
	return []byte("null")
}

func (r *errorReader) resourceError(n jsontree.Node, resource string) Record {
	e := &draft{}
	failed := fmt.Sprintf("the resource %q failed", resource)
	switch r.Kind(n) {
	case jsontree.Object:
		r.takeMembers(e, n)
		// The error is on the query, whatever these mean to the resource.
		for _, name := range [...]string{"path", "location"} {
			if member := r.Member(n, name); member != jsontree.None {
				r.addExtra(e, member)
			}
		}
	case jsontree.List:
		e.Message = failed + ": " + r.message(n)
	default:
		e.Code = r.Word(n)
	}
	if e.Code != "" {
		failed += " with error code " + e.Code
	}
	e.Message = cmp.Or(e.Message, failed)
	return r.finish(e)
}

// looksLikeResources reports whether a body without an envelope is what a server
// of resources makes of a whitepaper's query: {} under its name.
func looksLikeResources(tree *jsontree.Tree, asked *Asked) bool {
	return asked != nil && slices.ContainsFunc(asked.Queries, func(query string) bool {
		entry := tree.Member(jsontree.Root, query)
		return tree.Kind(entry) == jsontree.Object && tree.Empty(entry)
	})
}
