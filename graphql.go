package sage

import (
	"context"
	"net/url"
	"strings"

	"github.com/sage/sage/internal/graphql"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/reply"
)

// An Operation is a GraphQL request.
type Operation struct {
	Query string // the whole document; may be empty if there are Extensions
	Name  string // which operation to run, if the document has several
	// Variables encode by the rules of encoding/json. An Absent [Field] is left out.
	Variables map[string]any
	// Extensions are sent beside the variables. They can name a persisted
	// operation, which is one whose text the service already has.
	Extensions map[string]any
	// ReadOnly is your word that the operation is not a mutation. It is needed only
	// if there is no Query to show that. Beside a mutation, it is [ErrInvalidRequest].
	ReadOnly bool
}

// GraphQL is [Client.Do] for a GraphQL operation. A mutation counts as an act, and
// each of its root fields is judged on its own. An operation also counts as a
// mutation if it has no text, if the text cannot be read, or if Name does not pick
// one operation from it; [Operation.ReadOnly] overrules that. A text of more than
// 4 MiB, a million tokens or 1,000 levels cannot be read.
//
// @defer and @stream give [ErrInvalidRequest]. So does a subscription: use [Client.Subscribe].
func (c *Client) GraphQL(ctx context.Context, op Operation, opts ...CallOption) (*Result, error) {
	return c.call(ctx, &Call{Operation: &op}, opts)
}

// Operation has no methods on purpose. Each would be promoted to TypedOperation, and so be
// compiled again for every operation that a program generates.

// checkOperation returns what reading and judging the reply need to know of op. It refuses
// an operation that is not answered in one reply.
func checkOperation(op *Operation) (*reply.Asked, error) {
	found := graphql.Inspect(op.Query, op.Name)
	switch {
	case !hasText(op) && len(op.Extensions) == 0:
		return nil, invalidf("the GraphQL query is empty")
	case found.Subscription:
		return nil, invalidf("a subscription is answered in several parts; use Subscribe")
	case found.Incremental != "":
		return nil, invalidf("%s is answered in several parts, which this client cannot read", found.Incremental)
	case op.ReadOnly && found.Mutation && !found.InDoubt:
		return nil, invalidf("the operation is a mutation, so it cannot be ReadOnly")
	}
	return askedOf(op, found), nil
}

// askedOf is checkOperation without the checks, for what was found in op's text.
func askedOf(op *Operation, found *graphql.Operation) *reply.Asked {
	return &reply.Asked{Queries: found.Fields, Mutation: found.Mutation && !op.ReadOnly, RootFields: found.RootNames, Selection: found.Root}
}

func hasText(op *Operation) bool { return strings.TrimSpace(op.Query) != "" }

func encodeOperation(op *Operation) (body []byte, err error) {
	body = append(make([]byte, 0, len(op.Query)+128), '{')
	if hasText(op) {
		body = jsonv1.AppendString(append(body, `"query":`...), op.Query)
	}
	if op.Name != "" {
		body = jsonv1.AppendString(jsonv1.AppendName(body, "operationName"), op.Name)
	}
	if len(op.Variables) > 0 {
		body, err = appendMap(body, "variables", "variable", op.Variables)
	}
	if err == nil && len(op.Extensions) > 0 {
		body, err = appendMap(body, "extensions", "extension", op.Extensions)
	}
	if err != nil {
		return nil, invalidf("%w", err)
	}
	return append(body, '}'), nil
}

// urlQueryOf writes an encoded operation as the query of a URL. It returns "" if it cannot.
func urlQueryOf(body []byte) string {
	tree, err := jsontree.Parse(body)
	if err != nil { // a variable is nested too deep
		return ""
	}
	query := url.Values{}
	for member := range tree.Children(jsontree.Root) {
		value := string(tree.Raw(member))
		if tree.Kind(member) == jsontree.String {
			value = tree.Text(member)
		}
		query.Set(string(tree.Name(member)), value)
	}
	return query.Encode()
}
