package mock

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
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

// A resourceCall is one query of a request for resources. The mock executes those as
// @dorkodu/sage 1.0.0 does, which validates nothing and tests values as JavaScript does.
type resourceCall struct {
	name, resource string
	position       int // in the request
	args           Args
	wait, context  string
}

// takesAsResources reports whether a request is to be read as calls of resources.
func (c *config) takesAsResources(tree *jsontree.Tree) bool {
	if len(c.resources) == 0 || tree.Kind(jsontree.Root) != jsontree.Object {
		return false
	}
	if len(c.definitions) == 0 && !c.servesGraphQL() {
		return true
	}
	for query := range tree.Children(jsontree.Root) {
		if tree.Kind(tree.Member(query, "res")) == jsontree.String && tree.Member(query, "typ") == jsontree.None {
			return readOperation(tree, jsontree.Root) == nil // GraphQL's variables may have a "res" too
		}
	}
	return false
}

// readCalls never returns nil.
func readCalls(tree *jsontree.Tree) []resourceCall {
	calls := []resourceCall{}
	for query := range tree.Children(jsontree.Root) {
		name := string(tree.Name(query))
		if !tree.Truthy(query) || tree.Member(jsontree.Root, name) != query { // of two with one name, the last counts
			continue
		}
		options := tree.Member(query, "opt")
		call := resourceCall{
			position: len(calls), name: name, resource: tree.Word(tree.Member(query, "res")),
			wait: tree.Word(tree.Member(options, "wait")), context: tree.Word(tree.Member(options, "ctx")),
		}
		if arg := tree.Member(query, "arg"); tree.Kind(arg) == jsontree.Object {
			call.args, _ = tree.Any(arg, jsNumber).(map[string]any)
		} else if arg != jsontree.None {
			call.args = Args{"": tree.Any(arg, jsNumber)}
		}
		calls = append(calls, call)
	}
	return calls
}

// jsNumber returns a number as JavaScript holds it, but as an int if it is one.
func jsNumber(literal []byte) any {
	f, _ := strconv.ParseFloat(string(literal), 64) // out of range, it is infinite
	if n, err := strconv.Atoi(strconv.FormatFloat(f, 'f', -1, 64)); err == nil {
		return n
	}
	return f
}

// runResources runs the calls in rounds. A round has those that wait for nothing,
// or for a truthy result of an earlier round. If a function panics, its round is
// finished and there is no body.
func (s *Server) runResources(ctx context.Context, calls []resourceCall) (body []byte) {
	x := s.newExecution(ctx)
	var entries object
	contexts, waiting := map[string]Record{}, map[string][]resourceCall{}
	for _, call := range calls {
		waiting[call.wait] = append(waiting[call.wait], call)
	}
	// In a round, a call whose context exists starts before one that must make it.
	order := func(call resourceCall) int {
		if contexts[call.context] == nil {
			return len(calls) + call.position
		}
		return call.position
	}
	for round := waiting[""]; len(round) > 0; {
		slices.SortFunc(round, func(a, b resourceCall) int { return order(a) - order(b) })
		var next []resourceCall
		panicked := false
		for _, call := range round {
			out := x.callResource(call, contexts)
			if out.entry != nil {
				entries = append(entries, entry{call.name, out.entry})
			}
			if out.truthy && call.name != "" {
				next = append(next, waiting[call.name]...)
			}
			panicked = panicked || out.panicked
		}
		if panicked {
			return nil
		}
		round = next
	}
	return MapForm.write(nil, entries)
}

func (x *execution) callResource(call resourceCall, contexts map[string]Record) (out resourceOutcome) {
	r := x.config.resources[call.resource]
	if r == nil {
		return x.outcomeOf(call, Unwrapped(Record{}))
	}
	shared := contexts[call.context]
	if shared == nil {
		shared = (Record{})
		if call.context != "" {
			contexts[call.context] = shared
		}
	}
	for _, f := range slices.Backward(x.failures) {
		if f.resource == r && (len(f.where) == 0 || slices.ContainsFunc(f.where, Record(call.args).has)) {
			return x.outcomeOf(call, f.err)
		}
	}
	r.runs.Add(1)
	err := x.catchPanic(sage.Path{call.name}, func() error {
		result, err := r.run(x.ctx, shared, call.args)
		if err != nil {
			result = err
		}
		out = x.outcomeOf(call, result) // a MarshalJSON is a test's function too
		return nil
	})
	if err != nil {
		return resourceOutcome{panicked: true}
	}
	return out
}

// A resourceOutcome is how one call of a resource ended.
type resourceOutcome struct {
	entry    jsonv1.Raw // nil if the query has no key in the response
	truthy   bool       // the queries that wait for it can run
	panicked bool
}

// outcomeOf takes a resource's result, which is its data or its error.
func (x *execution) outcomeOf(call resourceCall, result any) resourceOutcome {
	encoded, err := x.encodeResult(result)
	if err == nil && len(encoded) == 0 { // an Absent Field, which stands for undefined
		return resourceOutcome{}
	}
	var tree *jsontree.Tree
	if err == nil {
		tree, err = jsontree.Parse(encoded)
	}
	if err != nil {
		err = fmt.Errorf("the data of resource %q cannot be encoded: %w", call.resource, err)
		x.report(err)
		return x.outcomeOf(call, &sage.Error{Message: err.Error(), Code: codeInternal})
	}
	whole, _ := result.(unwrapped)
	number, _ := whole.data.(float64) // an infinity is truthy, although it is sent as null
	return resourceOutcome{entry: encoded, truthy: tree.Truthy(jsontree.Root) || math.IsInf(number, 0)}
}

func (x *execution) encodeResult(result any) ([]byte, error) {
	if err, failed := result.(error); failed {
		return MapForm.write(nil, object{{"error", x.resourceError(err)}}), nil
	}
	var sent any = Record{"data": result}
	if u, ok := result.(unwrapped); ok {
		sent = u.data
	}
	encoded, err := encode(sent, func(f float64) bool { return math.IsNaN(f) || math.IsInf(f, 0) })
	if err != nil {
		return nil, err
	}
	if inside := errorsIn(sent); inside != nil { // the protocol cannot fail a part of the data
		return x.encodeResult(errors.Join(inside...))
	}
	return encoded, nil
}

// resourceError returns the e of {"error": e}, which is always truthy.
func (x *execution) resourceError(err error) any {
	var list []any
	errs := x.errorsOf(err)
	for _, e := range errs {
		meta, _ := x.metaOf(e)
		code := textOf(meta["code"], "")
		if len(errs) == 1 && len(meta) == 1 && code != "" && (e.Message == "" || e.Message == code) {
			if n, _ := strconv.Atoi(code); n != 0 && strconv.Itoa(n) == code {
				return n
			}
			return code
		}
		list = append(list, KeyedForm.errorObject(e, meta, place{}))
	}
	if len(list) == 1 {
		return list[0]
	}
	return list
}
