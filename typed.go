package sage

import (
	"context"
)

// A TypedOperation is a GraphQL operation whose data decodes into a T. "sage gen"
// writes a function that returns one for each operation. You can also make one for a
// type of your own.
type TypedOperation[T any] struct {
	Operation
	// Checks name the root fields that can report a refusal as data.
	Checks []RefusalCheck
}

// A RefusalCheck tells a [TypedOperation] how one root field says that it was refused.
type RefusalCheck struct {
	Key string // the field's alias, or else its name
	// Successes are the members of a union or interface that mean success. Any other
	// member is a refusal, as for [Union]. If there are none, the field is read as a [Payload].
	Successes []string
	Cases     []ErrorCase // the error types of the other members
}

// Do sends the operation, and decodes its data.
func (op TypedOperation[T]) Do(ctx context.Context, c *Client, opts ...CallOption) (T, error) {
	res, err := c.GraphQL(ctx, op.Operation, opts...)
	if err != nil {
		var none T
		return none, err
	}
	return op.Decode(res)
}

// Decode decodes a result of the operation.
func (op TypedOperation[T]) Decode(res *Result) (T, error) {
	var data T
	err := res.Decode(&data)
	return data, err
}
