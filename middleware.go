package sage

import (
	"context"
	"errors"
	"maps"
	"net/http"

	"github.com/sage/sage/internal/graphql"
)

// A Call is a request on its way out. It is a copy, which middleware may change.
type Call struct {
	Document  Document   // nil for GraphQL
	Operation *Operation // nil for Sage
	// Header is for this call only, and is never nil. Its values replace the
	// client's own of the same name.
	Header         http.Header
	IdempotencyKey string

	unchecked bool     // by the client's schema
	original  Document // as it was before any middleware
}

// HasActs reports whether the call may change something. It may if it has an act,
// a resource that is not read-only, or an operation that counts as a mutation.
func (c *Call) HasActs() bool {
	if c.Operation == nil {
		return c.Document.asked().HasActs()
	}
	found := graphql.Inspect(c.Operation.Query, c.Operation.Name)
	return found.Mutation && (!c.Operation.ReadOnly || !found.InDoubt)
}

// A Handler makes a call, with all its attempts, and returns what [Client.Do] does.
type Handler func(ctx context.Context, call *Call) (*Result, error)

// Middleware wraps whole calls: for metrics, tracing or credentials. It may call
// next again. If [Call.HasActs], it must first ask [SafeToResend].
type Middleware func(next Handler) Handler

// chain wraps send in the middleware, and keeps Do's promises whatever that returns.
func chain(send Handler, middleware []Middleware) Handler {
	if len(middleware) == 0 {
		return send
	}
	for i := len(middleware) - 1; i >= 0; i-- {
		send = middleware[i](send)
	}
	return func(ctx context.Context, call *Call) (*Result, error) {
		// The request may be shared with other calls.
		call.Document = call.Document.clone()
		if op := call.Operation; op != nil {
			op.Variables, op.Extensions = maps.Clone(op.Variables), maps.Clone(op.Extensions)
		}
		res, err := send(ctx, call)
		if res == nil && err == nil {
			err = errors.New("a middleware returned neither a result nor an error")
		}
		if cause := firstCallError(context.Cause(ctx)); cause != nil && firstCallError(err) == cause {
			err = withContext(ctx, nil) // it has passed on another call's error
		}
		if err != nil && firstCallError(err) == nil {
			err = &CallError{cause: err}
		}
		return res, err
	}
}
