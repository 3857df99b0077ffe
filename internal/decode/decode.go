// Package decode fills the caller's Go types from a response's data and its
// failures.
//
// It works out a [Plan] for each type once. It then walks a JSON value, the
// scope of its errors and a Go value together. It knows sage.Field and
// sage.FieldError only through a [Host].
package decode

import (
	"fmt"
	"reflect"

	"github.com/sage/sage/internal/graphql"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/locate"
)

// A Host opens and makes the types that package sage declares.
type Host interface {
	// OpenField takes a pointer to a sage.Field, and returns pointers to its parts.
	OpenField(field any) (value any, status *Status)
	// Failed returns the error of a value that the service's errors account for.
	Failed(path []any, cause locate.Cause) error
	// Mismatched returns the error of a value that does not fit its Go type.
	Mismatched(path []any, err error) error
	// Absent returns the error of a key that is left out where it is needed.
	Absent(path []any) error
	// Join returns one error for several.
	Join(errs []error) error
}

// A Source is a response to decode from.
type Source struct {
	Host
	Tree   *jsontree.Tree
	Data   jsontree.Node // where paths start
	Errors int           // how many the response has

	// Selection is what a GraphQL operation asks for in the data, or nil.
	Selection *graphql.Selection
	// Strict makes a null, or a missing key, a mismatch where it would leave a silent zero.
	Strict bool
}

// A Target is a Go value to fill.
type Target struct {
	*Plan
	value reflect.Value
}

// NewTarget zeroes what the pointer dst points to, and returns that.
func NewTarget(dst any) (Target, error) {
	value := reflect.ValueOf(dst)
	if value.Kind() != reflect.Pointer || value.IsNil() {
		return Target{}, fmt.Errorf("Decode needs a non-nil pointer, not %T", dst) //nolint:staticcheck // Decode is a name
	}
	value = value.Elem()
	if value.Kind() == reflect.Interface {
		if held := value.Elem(); held.Kind() == reflect.Pointer && !held.IsNil() {
			value = held.Elem()
		}
	}
	value.SetZero()
	return Target{For(value.Type()), value}, nil
}

// Fill decodes n, whose errors are in scope. It returns the failures that no
// Field has taken, and every mismatch.
func (t Target) Fill(src Source, n jsontree.Node, scope *locate.Scope) (failures, mismatches []error) {
	d := decoder{Source: src, size: len(src.Tree.Raw(n)), reportsLeft: int(src.Tree.End(n)-n) + src.Errors}
	if t.hasFragments {
		d.selection = src.Selection.At(src.Tree, src.Data, n)
	}
	d.decode(t.Plan, t.value, n, scope)
	return errorsOf(d.failures), errorsOf(d.mismatches)
}

// Fail is Fill for a value that has failed as a whole, at path and with err. It
// reports whether Fields have taken the failure.
func (t Target) Fail(host Host, path []any, ambiguous bool, err error) (taken bool) {
	d := decoder{Source: Source{Host: host}}
	d.fail(t.Plan, t.value, &failure{path: path, ambiguous: ambiguous, err: err})
	return len(d.failures) == 0
}
