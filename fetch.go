package sage

import (
	"context"
	"reflect"
	"slices"

	"github.com/sage/sage/internal/gostruct"
)

// Fetch sends a request of one query, and decodes that query's value into a T. Use
// a struct for an entity, and a slice for a collection.
//
// If the query selects no attributes, Fetch asks for the attributes and links that
// T has fields for. If T holds no struct, it asks for all attributes.
//
// If the call fails, Fetch returns a zero T and the [*CallError] of [Client.Do].
// Any other error is that of [Value.Decode]. T then holds all that could be filled,
// and the query's act, if it has one, ran.
//
// The rules are those of Decode. These are the ones to know:
//
//   - A value that the service failed to give fails Fetch, unless a [Field] holds it.
//   - A value of the wrong type fails Fetch, even inside a Field.
//   - A key that the service leaves out leaves a plain field zero, with no error. A
//     Field can tell: it is [Absent].
//   - If the query's value is an intentional null, Fetch returns a zero T and no
//     error. Fetch a pointer or a Field to tell that from an empty entity.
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
	// Neither T nor an error refers to the Result, so only middleware can have kept it.
	if len(c.middleware) == 0 && res.tree != nil {
		res.tree.Recycle()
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
	selection, err := gostruct.Select(t, q.Type)
	if err != nil {
		return nil, invalidf("query %q: %w", q.Name, err)
	}
	q.Attrs, q.Links = selection.Attrs, slices.Clip(q.Links)
	for _, link := range selection.Links {
		if !slices.ContainsFunc(doc[0].Links, func(l Link) bool { return l.Name == link }) {
			q.Links = append(q.Links, Link{Name: link, Attrs: selection.LinkAttrs[link]})
		}
	}
	return Document{q}, nil
}
