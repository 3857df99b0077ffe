package mock

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/graphql"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/text"
)

// An operation is the answer to a GraphQL operation. Its answer is nil if the schema gives that.
type operation struct {
	name   string
	answer func(context.Context, Args) (any, error)
}

// Operation answers the GraphQL operation of that name with fixed data. The data
// is a [Record], or anything else that encoding/json writes as a map. It is sent
// whole: the mock does not apply the operation's selection to it.
//
// The empty name answers every operation that has no answer of its own, such as
// an anonymous one, or a persisted one without a name. An operation with no answer gets status 400.
//
// An answer outranks the [GraphQLSchema] for its name, and that operation is not validated.
// Beside a schema, the empty name answers only operations that have no name or no text.
func Operation(name string, data any) Option {
	data = cloneValue(data)
	return OperationFunc(name, func(context.Context, Args) (any, error) { return data, nil })
}

// OperationFunc is [Operation] for data that a function makes from the
// operation's variables. If the function returns an error, the error is sent
// beside the data, which may be nil.
func OperationFunc(name string, answer func(ctx context.Context, variables Args) (data any, err error)) Option {
	return optionFunc(func(c *config) error {
		switch {
		case answer == nil:
			return fmt.Errorf("operation %q: the function is nil", name)
		case c.operations[name] != nil:
			return fmt.Errorf("operation %q: the name is used twice", name)
		}
		c.operations[name] = &operation{name, answer}
		return nil
	})
}

// FailPath is [Server.FailAttr] for the value at a path in the answer to a GraphQL
// operation. The path is names and list indexes, as for [sage.Result.Get].
//
// If the answer has a null on the way, the error is sent with its whole path, as
// when a null has moved up. An index past the end of a list fails nothing, and a
// name that its map lacks fails the test. With no path, the data is null and the
// operation's function does not run.
//
// With a [GraphQLSchema] it takes any name, and fails the test if no such operation comes.
func (s *Server) FailPath(operation string, err error, path ...any) {
	s.reportIf(s.failPath(operation, err, path))
}

func (s *Server) failPath(name string, err error, path sage.Path) error {
	op := s.config.operations[name]
	if op == nil && s.config.graph.Schema == nil {
		return fmt.Errorf("there is no operation %q%s", name, text.Hint(name, s.operationNames()))
	}
	for _, step := range path {
		_, isName := step.(string)
		if index, isIndex := step.(int); !isName && (!isIndex || index < 0) {
			return fmt.Errorf("a path has names and list indexes, and %v (%[1]T) is neither", step)
		}
	}
	if op == nil {
		op = &operation{name: name}
		s.mu.Lock()
		s.unmetNames[name] = true
		s.mu.Unlock()
	}
	return s.keepFailure(failure{operation: op, path: slices.Clone(path), err: err})
}

func (c *config) servesGraphQL() bool { return c.graph.Schema != nil || len(c.operations) > 0 }

func (c *config) servesOnlyGraphQLSchema() bool {
	return c.graph.Schema != nil && len(c.definitions) == 0 && len(c.resources) == 0
}

func (s *Server) operationNames() []string { return slices.Sorted(maps.Keys(s.config.operations)) }

// readOperation returns nil if the request is not one of GraphQL. A Sage query may
// be named "query" or "extensions" too, but it is a map with a type or a resource.
func readOperation(tree *jsontree.Tree, request jsontree.Node) *sage.Operation {
	member := func(name string) jsontree.Node { return tree.Member(request, name) }
	query, extensions := member("query"), member("extensions")
	persisted := tree.Kind(extensions) == jsontree.Object && tree.Member(extensions, "typ") == jsontree.None && tree.Member(extensions, "res") == jsontree.None
	if tree.Kind(query) != jsontree.String && !persisted {
		return nil
	}
	readMap := func(n jsontree.Node) (members map[string]any) {
		if tree.Kind(n) == jsontree.Object {
			members, _ = tree.Any(n, plainNumber).(map[string]any)
		}
		return members
	}
	return &sage.Operation{Query: tree.Text(query), Name: tree.Text(member("operationName")), Variables: readMap(member("variables")), Extensions: readMap(extensions)}
}

// findAnswer returns the fixed answer to a request, or else its plan by the schema, or
// else the errors that refuse it.
func (s *Server) findAnswer(req *sage.Operation) (*operation, *plan, error) {
	fixed, err := s.findOperation(req)
	g := &s.config.graph
	if g.Schema != nil && (fixed == nil || fixed.name == "" && hasNameAndText(req)) {
		p, err := g.newPlan(req)
		return nil, p, err
	}
	if err != nil {
		return nil, nil, &sage.Error{Message: err.Error(), Code: sage.CodeValidation}
	}
	return fixed, nil, nil
}

func hasNameAndText(req *sage.Operation) bool {
	doc, err := parser.ParseQuery(&ast.Source{Input: req.Query})
	return req.Query != "" && (err != nil || len(doc.Operations) != 1 || doc.Operations[0].Name != "")
}

// findOperation returns the fixed answer to a request, or says why there is none.
func (s *Server) findOperation(req *sage.Operation) (*operation, error) {
	// With the empty name, holds reports whether the text has just one operation.
	holds := func(name string) bool { return !graphql.Inspect(req.Query, name).InDoubt }
	name, names := req.Name, s.operationNames()
	if persisted := req.Query == "" && req.Extensions != nil; name == "" && !persisted {
		if !holds("") {
			return nil, errors.New("the GraphQL text is malformed, or has several operations and the request names none")
		}
		if i := slices.IndexFunc(names, func(name string) bool { return name != "" && holds(name) }); i >= 0 {
			name = names[i]
		}
	}
	for _, name := range [...]string{name, ""} {
		if op := s.config.operations[name]; op != nil {
			return op, nil
		}
	}
	if name == "" {
		name = text.Line(req.Query, 60)
	}
	return nil, fmt.Errorf("there is no answer to the operation %q; the mock answers %q", name, names)
}

// runOperation returns the one response to a request.
func (s *Server) runOperation(ctx context.Context, req *sage.Operation) (status int, body []byte) {
	fixed, p, err := s.findAnswer(req)
	if p != nil && p.op.Operation == ast.Subscription {
		err = &sage.Error{Message: "a subscription needs a WebSocket, or a request that accepts text/event-stream", Code: codeValidationFailed}
	}
	if err != nil {
		return s.refuse(GraphQLForm, http.StatusBadRequest, problem{err: err})
	}
	return s.runAnswer(ctx, req, fixed, p)
}

// runAnswer runs what findAnswer found.
func (s *Server) runAnswer(ctx context.Context, req *sage.Operation, fixed *operation, p *plan) (status int, body []byte) {
	x := s.newExecution(ctx)
	if p != nil {
		return x.runPlan(p, nil)
	}
	data := x.operation(fixed, Args(plainMap(req.Variables)))
	return s.respond(GraphQLForm, http.StatusOK, object{{"data", data}}, x.problems)
}

// operation returns the data of the response.
func (x *execution) operation(op *operation, variables Args) any {
	var failures []failure // the latest for each path
	for _, f := range x.failures {
		if f.operation == op {
			failures = append(slices.DeleteFunc(failures, func(old failure) bool { return slices.Equal(old.path, f.path) }), f)
		}
	}
	if i := slices.IndexFunc(failures, func(f failure) bool { return len(f.path) == 0 }); i >= 0 {
		return x.fail(place{}, failures[i].err)
	}

	var data any
	err := x.catchPanic(sage.Path{op.name}, func() (err error) {
		data, err = op.answer(x.ctx, variables)
		return err
	})
	if err != nil {
		x.fail(place{}, err)
	}
	before := len(x.problems)
	data, ok := x.complete(data, traits{kind: Object}, place{})
	if !ok {
		x.report(fmt.Errorf("the data of operation %q: %w", op.name, x.problems[before].err))
	}
	if data == nil || len(failures) == 0 {
		return data
	}

	tree, err := jsontree.Parse(GraphQLForm.write(nil, data))
	if err != nil {
		return x.fail(place{}, err)
	}
	failed := map[jsontree.Node]bool{}
	for _, f := range failures {
		n, err := nodeAt(tree, f.path)
		if err != nil {
			x.report(fmt.Errorf("%v cannot fail in the answer to operation %q: %w", f.path, op.name, err))
		} else if n != jsontree.None {
			failed[n] = true
			x.fail(place{path: f.path}, f.err)
		}
	}
	return withNulls(tree, jsontree.Root, failed)
}

// nodeAt returns the value at the path, or the null that is on the way to it. It
// returns None if an index is past the end of its list.
func nodeAt(tree *jsontree.Tree, path sage.Path) (jsontree.Node, error) {
	n := jsontree.Root
	for i, step := range path {
		name, isName := step.(string)
		switch kind := tree.Kind(n); {
		case kind == jsontree.Null || kind == jsontree.Missing:
			return n, nil
		case kind == jsontree.List && !isName:
			n = tree.Item(n, step.(int))
		case kind != jsontree.Object || !isName:
			return n, fmt.Errorf("%v is %v", append(sage.Path{"data"}, path[:i]...), kind)
		case tree.Member(n, name) == jsontree.None:
			var names []string
			for member := range tree.Children(n) {
				names = append(names, string(tree.Name(member)))
			}
			return n, fmt.Errorf("there is no key %q%s", name, text.Hint(name, names))
		default:
			n = tree.Member(n, name)
		}
	}
	return n, nil
}

// withNulls returns n ready to write, with a null in place of each failed value.
func withNulls(tree *jsontree.Tree, n jsontree.Node, failed map[jsontree.Node]bool) any {
	switch {
	case failed[n]:
		return nil
	case tree.Kind(n) == jsontree.Object:
		var members object
		for member := range tree.Children(n) {
			members = append(members, entry{string(tree.Name(member)), withNulls(tree, member, failed)})
		}
		return members
	case tree.Kind(n) == jsontree.List:
		var items []any
		for item := range tree.Children(n) {
			items = append(items, withNulls(tree, item, failed))
		}
		return items
	}
	return jsonv1.Raw(tree.Raw(n))
}
