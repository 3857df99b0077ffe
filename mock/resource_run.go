package mock

import (
	"context"
	"slices"
	"strconv"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/jsontree"
)

// This file executes a request for resources as @dorkodu/sage 1.0.0 does. That
// server validates nothing, and tests values as JavaScript does.

// A resourceCall is one query of such a request.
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
	if len(c.definitions)+len(c.operations) == 0 {
		return true
	}
	for query := range tree.Children(jsontree.Root) {
		if tree.Kind(tree.Member(query, "res")) == jsontree.String && tree.Member(query, "typ") == jsontree.None {
			return readOperation(tree) == nil // GraphQL's variables may have a "res" too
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
			call.args, _ = tree.Any(arg, double).(map[string]any)
		} else if arg != jsontree.None {
			call.args = Args{"": tree.Any(arg, double)}
		}
		calls = append(calls, call)
	}
	return calls
}

// double returns a number as JavaScript holds it, but as an int if it is one.
func double(literal []byte) any {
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
		if shared = (Record{}); call.context != "" {
			contexts[call.context] = shared
		}
	}
	for _, f := range slices.Backward(x.failures) {
		if f.resource == r && (len(f.where) == 0 || slices.ContainsFunc(f.where, Record(call.args).has)) {
			return x.outcomeOf(call, f.err)
		}
	}
	r.runs.Add(1)
	if x.catchPanic(sage.Path{call.name}, func() error {
		result, err := r.run(x.ctx, shared, call.args)
		if err != nil {
			result = err
		}
		out = x.outcomeOf(call, result) // a MarshalJSON is a test's function too
		return nil
	}) != nil {
		return resourceOutcome{panicked: true}
	}
	return out
}
