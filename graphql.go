package sage

import (
	"context"
	"strings"

	"github.com/sage/sage/internal/graphql"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/reply"
)

// An Operation is a GraphQL request.
type Operation struct {
	Query string // the whole document
	Name  string // which operation to run, if the document has several
	// Variables encode by the rules of encoding/json. An Absent [Field] is left out.
	Variables map[string]any
}

// GraphQL is [Client.Do] for a GraphQL operation. A mutation is an act, and each
// of its root fields is that act's query. A document that leaves any doubt
// counts as a mutation.
func (c *Client) GraphQL(ctx context.Context, op Operation, opts ...CallOption) (*Result, error) {
	return c.call(ctx, &Call{Operation: &op}, opts)
}

func (op *Operation) encode() (body []byte, _ *reply.Asked, err error) {
	if strings.TrimSpace(op.Query) == "" {
		return nil, nil, invalidf("the GraphQL query is empty")
	}
	body = jsonv1.AppendString(append(make([]byte, 0, len(op.Query)+128), `{"query":`...), op.Query)
	if op.Name != "" {
		body = jsonv1.AppendString(append(body, `,"operationName":`...), op.Name)
	}
	if len(op.Variables) > 0 {
		if body, err = appendMap(body, "variables", "variable", op.Variables); err != nil {
			return nil, nil, invalidf("%w", err)
		}
	}
	found := graphql.Inspect(op.Query, op.Name)
	if found.Streaming != "" {
		return nil, nil, invalidf("%s is answered in several parts, which this client cannot read", found.Streaming)
	}
	return append(body, '}'), &reply.Asked{Queries: found.Fields, Mutation: found.Mutation, RootFields: found.RootNames}, nil
}
