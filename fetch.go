package sage

import (
	"context"
	"reflect"
	"slices"

	"github.com/sage/sage/internal/gostruct"
)

// Fetch sends a request of one query, and decodes that query's value into a T:
// a struct for an entity, a slice for a collection. If the query selects no
// attributes, they and the links come from T, or are "*" if T holds no struct.
//
// The error is that of [Client.Do], with a zero T, or that of [Value.Decode],
// with all that could be filled. Only the first is a [*CallError]; the second
// means that the query's act, if it has one, ran.
//
// An intentional null gives the zero T and no error. Fetch a pointer or a [Field]
// to tell it from an empty entity.
func Fetch[T any](ctx context.Context, c *Client, req Request, opts ...CallOption) (T, error) {
	var value T
	doc, err := documentOf(req)
	if err == nil {
		doc, err = withSelection(doc, reflect.TypeFor[T]())
	}
	if err != nil {
		return value, invalidCall(err)
	}
	name := doc[0].Name
	res, err := c.call(ctx, &Call{Document: doc}, opts)
	if err != nil {
		return value, err
	}
	data := res.Get()
	err = data.Get(name).Decode(&value)
	// The one query is all of the data, so a loss at the root is its loss.
	if lost := data.scope.Lost(); err == nil && lost.Failed() {
		err = data.failedBy(lost)
	}
	return value, err
}

func withSelection(doc Document, t reflect.Type) (Document, error) {
	if len(doc) != 1 {
		return nil, invalidf("Fetch takes one query, not %d; use Do for more", len(doc))
	}
	q := doc[0]
	if q.Resource != "" || q.AllAttrs || q.Attrs != nil {
		return doc, nil
	}
	if gostruct.Entity(t).Kind() != reflect.Struct {
		q.AllAttrs = true
		return Document{q}, nil
	}
	selection, err := gostruct.Select(t)
	if err != nil {
		return nil, invalidf("query %q: %w", q.Name, err)
	}
	q.Attrs, q.Links = selection.Attrs, slices.Clip(q.Links)
	for _, link := range selection.Links {
		if !slices.ContainsFunc(doc[0].Links, func(l Link) bool { return l.Name == link.Name }) {
			q.Links = append(q.Links, Link(link))
		}
	}
	return Document{q}, nil
}
