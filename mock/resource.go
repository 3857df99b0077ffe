package mock

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/sage/sage/internal/text"
)

// A resource is one function of a service that speaks Sage 1.0.
type resource struct {
	name string
	run  func(context.Context, Record, Args) (any, error)
	runs atomic.Int64
}

// Resource serves a resource that always returns the same data. A resource is one
// function of a service that speaks Sage 1.0. The data is anything that
// encoding/json can write, and is sent as {"data": data}.
//
// As on a real server, a query for an unknown resource gets {}. If the mock has
// resources and nothing else, so does any other sort of query.
func Resource(name string, data any) Option {
	data = cloneValue(data)
	return ResourceFunc(name, func(context.Context, Record, Args) (any, error) { return data, nil })
}

// ResourceFunc is [Resource] for data that a function makes. An error that it
// returns is sent in place of the data, by the rules of [Server.FailResource].
//
// Resources pass values to each other through shared. The queries of one request
// that name the same context with Share get the same Record. Any other query gets
// an empty one.
//
// The args are nil if the query has none. A whole number in them is an int, but
// is exact only up to 2^53, as in JavaScript. If the request's "arg" is not a map,
// it is args[""].
//
// A request's resources run one at a time, but several requests run at once. A
// panic fails the test, and closes the connection with no reply.
func ResourceFunc(name string, run func(ctx context.Context, shared Record, args Args) (data any, err error)) Option {
	return optionFunc(func(c *config) error {
		switch {
		case name == "":
			return errors.New("a resource has no name")
		case run == nil:
			return fmt.Errorf("resource %q: the function is nil", name)
		case c.resources[name] != nil:
			return fmt.Errorf("resource %q: the name is used twice", name)
		}
		c.resources[name] = &resource{name: name, run: run}
		return nil
	})
}

// Unwrapped marks a resource's data to be sent as it is, and not as {"data": data}.
// Give the result to [Resource], or return it from a [ResourceFunc].
//
// An Absent [sage.Field] stands for JavaScript's undefined. Unwrapped, it leaves
// the query out of the response.
func Unwrapped(data any) any { return unwrapped{cloneValue(data)} }

type unwrapped struct{ data any }

// MarshalJSON is reached only if the value stands inside another.
func (unwrapped) MarshalJSON() ([]byte, error) {
	return nil, errors.New("only the whole of a resource's data can be Unwrapped")
}

// FailResource makes the resource answer {"error": e} without running, until
// [Server.Heal]. If where is given, it fails only the queries whose arguments match
// one of those, such as Record{"id": 2}.
//
// An error that is only a code is sent bare, so sage.Code("1") gives {"error": 1}.
// Any other is a map of its message, code and meta, and several are a list of such
// maps. The HTTP status is always 200.
func (s *Server) FailResource(name string, err error, where ...Record) {
	s.reportIf(s.failResource(name, err, where...))
}

func (s *Server) failResource(name string, err error, where ...Record) error {
	r, unknown := s.resourceNamed(name)
	if unknown != nil {
		return unknown
	}
	return s.keepFailure(failure{resource: r, err: err, where: where})
}

// ResourceCount returns how often the resource has run. A run that ended in an
// error counts too, since it may have had an effect.
func (s *Server) ResourceCount(name string) int {
	r, err := s.resourceNamed(name)
	if err != nil {
		s.report(err)
		return 0
	}
	return int(r.runs.Load())
}

func (s *Server) resourceNamed(name string) (*resource, error) {
	if r := s.config.resources[name]; r != nil {
		return r, nil
	}
	return nil, fmt.Errorf("there is no resource %q%s", name, text.Hint(name, slices.Sorted(maps.Keys(s.config.resources))))
}
