package sage

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"reflect"
	"slices"
	"strings"

	"github.com/sage/sage/internal/decode"
	"github.com/sage/sage/internal/graphql"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/text"
)

// A TypedOperation is a GraphQL operation whose data decodes into a T. "sage gen"
// writes a function that returns one for each operation. You can also make one for a
// type of your own.
//
// It decodes as [Value.Decode] does, but it is strict. These rules are for each of T's
// fields, at any depth, that is not a [Field]:
//
//   - The operation must select it. Otherwise the error is [ErrInvalidRequest], and nothing is sent.
//   - Its key must be in the data.
//   - Its value must not be null, unless it is a pointer or an [encoding/json.RawMessage].
type TypedOperation[T any] struct {
	Operation
	// Checks name the root fields that can report a refusal as data.
	Checks []RefusalCheck
}

// A RefusalCheck tells a [TypedOperation] how one root field says that it was refused.
// If the field is a list, each item is checked.
type RefusalCheck struct {
	Key string // the field's alias, or else its name
	// Successes are the members of a union or interface that mean success. Any other member
	// is a refusal, as for [Union]. So is a success with a marker that says no.
	//
	// If there are none, the field is read as a [Payload], except that a null list of errors
	// beside a result is a success.
	Successes []string
	// Cases are the error types of the other members, or of the entries in a payload's list.
	Cases []ErrorCase
}

// The methods are compiled again for each T, and a program may have hundreds. So they leave
// the work to functions that are not generic, and are not inlined either.

// Do sends the operation, and decodes its data. The error is that of [Client.GraphQL] if
// the call fails, and otherwise that of [TypedOperation.Decode]. Beside any error, T holds
// all that could be decoded.
//
//go:noinline
func (op TypedOperation[T]) Do(ctx context.Context, c *Client, opts ...CallOption) (T, error) {
	var data T
	err := doTyped(ctx, c, &op.Operation, op.Checks, &data, opts)
	return data, err
}

// Decode decodes a result of the operation, such as a stored one. A refusal that one of the
// Checks finds is [UserErrors]. A value that failed is an error unless a [Field] holds it.
// Beside any error, T holds all that could be decoded.
//
//go:noinline
func (op TypedOperation[T]) Decode(res *Result) (T, error) {
	var data T
	err := decodeTyped(res, &op.Operation, op.Checks, &data)
	return data, err
}

// Subscribe is [Client.Subscribe], with each event decoded as by [TypedOperation.Decode].
// An event's own error comes beside all that could be decoded, and the loop goes on. So it
// does after [ErrGap]. A [*CallError] comes last.
//
//go:noinline
func (op TypedOperation[T]) Subscribe(ctx context.Context, c *Client, opts ...CallOption) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		var data T
		subscribeTyped(ctx, c, &op.Operation, op.Checks, &data, opts, func(err error) bool { return yield(data, err) })
	}
}

func doTyped(ctx context.Context, c *Client, op *Operation, checks []RefusalCheck, dst any, opts []CallOption) error {
	found, err := checkSelection(op, dst)
	if err != nil {
		return err
	}
	res, err := c.GraphQL(ctx, *op, opts...)
	defer c.recycle(res)
	switch {
	case err == nil:
		return decodeStrictly(res, found, checks, dst)
	case res.hasData(): // of several acts, one may have failed and another been refused
		decodeErr := decodeStrictly(res, found, checks, dst)
		if refusals, refused := errors.AsType[UserErrors](decodeErr); refused {
			return join([]error{err, refusals})
		}
	}
	return err
}

func decodeTyped(res *Result, op *Operation, checks []RefusalCheck, dst any) error {
	found, err := checkSelection(op, dst)
	if err != nil {
		return err
	}
	return decodeStrictly(res, found, checks, dst)
}

// subscribeTyped fills dst anew before each call of yield.
func subscribeTyped(ctx context.Context, c *Client, op *Operation, checks []RefusalCheck, dst any, opts []CallOption, yield func(error) bool) {
	found, err := checkSelection(op, dst)
	if err != nil {
		yield(err)
		return
	}
	for res, err := range c.Subscribe(ctx, *op, opts...) {
		if err == nil {
			err = decodeStrictly(res, found, checks, dst)
			c.recycle(res)
		} else {
			reflect.ValueOf(dst).Elem().SetZero()
		}
		more := yield(err)
		if !more {
			return
		}
	}
}

// checkSelection returns what op asks for. It fails if that would leave a field zero in
// what dst points to.
func checkSelection(op *Operation, dst any) (*graphql.Operation, error) {
	found, t := graphql.Inspect(op.Query, op.Name), reflect.TypeOf(dst).Elem()
	if found.InDoubt {
		return found, nil
	}
	problem, checked := found.Checked.Load(t)
	if !checked {
		problem = describeUnselected(decode.For(t).Unselected(found.Root))
		found.Checked.Store(t, problem)
	}
	if problem != "" {
		return nil, invalidCall(invalidf("%v has fields that the operation does not select: %s", t, problem))
	}
	return found, nil
}

func describeUnselected(members []decode.Unselected) string {
	var descriptions []string
	for _, m := range members {
		description := Path(m.Path).String()
		if hint := text.Hint(fmt.Sprint(m.Path[len(m.Path)-1]), m.Keys); hint != "" {
			description += " (" + strings.TrimPrefix(hint, "; ") + ")"
		}
		descriptions = append(descriptions, description)
	}
	return strings.Join(unique(descriptions), ", ")
}

// decodeStrictly fills dst, and returns the refusals first among its errors.
func decodeStrictly(res *Result, found *graphql.Operation, checks []RefusalCheck, dst any) error {
	data := res.Get()
	decodeErr := data.decode(dst, true, found.Root)
	if !res.hasData() { // even a T that is a Field must not take that for success
		return data.failure()
	}
	var refusals UserErrors
	var others []error
	for _, check := range checks {
		v := data.Get(check.Key)
		if field := found.Root.Field(check.Key); v.state == Absent && field != nil && !field.Always {
			continue // @skip or @include has left it out
		}
		for _, err := range check.errorsIn(v) {
			if refused, ok := errors.AsType[UserErrors](err); ok {
				refusals = append(refusals, refused...)
			} else {
				others = append(others, err)
			}
		}
	}
	if decodeErr != nil && !slices.ContainsFunc(others, func(err error) bool { return err.Error() == decodeErr.Error() }) {
		others = append(others, decodeErr)
	}
	if len(refusals) > 0 {
		others = slices.Insert(others, 0, error(refusals))
	}
	return join(others)
}

// errorsIn returns why the value of the check's field, or any item of it, is no success.
func (c RefusalCheck) errorsIn(v Value) (errs []error) {
	var err error
	switch {
	case v.kind() == jsontree.List:
		for _, item := range v.Items() {
			errs = append(errs, c.errorsIn(item)...)
		}
	case len(c.Successes) > 0:
		err = checkUnion(v, c.Successes, c.Cases)
		if err == nil && isRefusedPayload(v) {
			err = checkPayload(v, &c)
		}
	default:
		err = checkPayload(v, &c)
	}
	if err != nil {
		return []error{err}
	}
	return errs
}
