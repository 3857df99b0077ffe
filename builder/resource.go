package builder

import (
	"errors"

	"github.com/sage/sage"
)

// A ResourceBuilder is one query for a resource, and a [sage.Request]. Like a
// [Builder], it is immutable.
type ResourceBuilder struct{ b Builder }

// Resource starts a query for a resource: one function of a service that speaks
// Sage 1.0. The name is the key of its value in the response. A document cannot
// mix such queries with those from [Query].
//
// A resource counts as an act unless it is [ResourceBuilder.ReadOnly], since
// nothing on the wire says whether it writes.
func Resource(name, resource string) ResourceBuilder {
	b := Builder{query: sage.Query{Name: name, Resource: resource}}
	if resource == "" {
		b = b.fail(errors.New("the resource has no name"))
	}
	return ResourceBuilder{b}
}

// Arg sets an argument, as [Builder.Arg] does.
func (r ResourceBuilder) Arg(name string, value any) ResourceBuilder {
	return ResourceBuilder{r.b.Arg(name, value)}
}

// Args sets an argument for each entry of a map or field of a struct, as
// [Builder.Args] does. An empty map is sent as {}, and nil sends nothing.
func (r ResourceBuilder) Args(values any) ResourceBuilder { return ResourceBuilder{r.b.Args(values)} }

// ReadOnly is your word that the resource changes nothing. Only a document in
// which every resource is ReadOnly is retried after a lost reply, or batched.
func (r ResourceBuilder) ReadOnly() ResourceBuilder {
	r.b.query.ReadOnly = true
	return r
}

// After makes the resource run after an earlier query of the same document. It
// only orders them: the resource runs even if that query returned an error. A
// resource waits for one query at most, so a later call replaces it.
func (r ResourceBuilder) After(query string) ResourceBuilder {
	r.b.query.After = query
	if query == "" {
		r.b = r.b.fail(errors.New("the query to run after has no name"))
	}
	return r
}

// Share names a context: an object on the server through which the resources of
// one document pass values. Each query that shares it must run
// [ResourceBuilder.After] the one that shared it last.
func (r ResourceBuilder) Share(context string) ResourceBuilder {
	r.b.query.Share = context
	if context == "" {
		r.b = r.b.fail(errors.New("the context to share has no name"))
	}
	return r
}

// NoUnwrap makes the query's value whatever the resource returned. By default
// {"data": x} is read as x, and {"error": e} as a failure. An empty map is an
// ambiguous failure either way, since an unknown resource gives the same.
func (r ResourceBuilder) NoUnwrap() ResourceBuilder {
	r.b.query.NoUnwrap = true
	return r
}

// Document returns the query as a document of its own, which the caller may
// change.
func (r ResourceBuilder) Document() (sage.Document, error) { return r.b.Document() }

// MarshalJSON writes the request map, as [Builder.MarshalJSON] does.
func (r ResourceBuilder) MarshalJSON() ([]byte, error) { return r.b.MarshalJSON() }
