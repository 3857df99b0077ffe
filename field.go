package sage

import (
	"encoding/json"
	"fmt"
	"log/slog"

	"github.com/sage/sage/internal/decode"
	"github.com/sage/sage/internal/jsonv1"
)

// A Field is a struct field that can tell a value from a null, a failure and a
// missing key; see [State]. The zero Field is Absent.
//
// If the service fails to give the value, or any part of it, the Field keeps that
// error, and [Fetch] or Decode succeeds. A value of the wrong type is different: it
// fails Fetch even inside a Field.
type Field[T any] struct {
	value  T // must come first: internal/gostruct looks here
	status decode.Status
}

// anyField is a pointer to a Field of any type.
type anyField interface {
	open() (value any, status *decode.Status)
}

// Field's methods are marked noinline. The compiler writes two wrappers of each for every
// T, and inlining into those makes a large generated package much slower to build.

//go:noinline
func (f *Field[T]) open() (any, *decode.Status) { return &f.value, &f.status }

func init() {
	jsonv1.FieldValue = func(field any) any {
		value, status := field.(anyField).open()
		if found, isNull := status.Found(); !found || isNull {
			return nil
		}
		return value
	}
}

// PresentField returns a Present Field, for a test or an argument.
func PresentField[T any](value T) Field[T] { return Field[T]{value, decode.Present} }

// NullField returns a Null Field, for a test or an argument.
func NullField[T any]() Field[T] { return Field[T]{status: decode.Null} }

// FailedField returns a Failed Field, for a test.
func FailedField[T any](err error) Field[T] {
	if err == nil {
		err = &Error{Code: CodeUnknown, Severity: SeverityDataLoss}
	}
	return Field[T]{status: decode.Failed(err, false)}
}

// Get returns the value of a Present Field. A Null Field gives the zero T and no
// error. An Absent one gives [ErrAbsent]. A Failed one gives its error, with any part
// of the value that did arrive.
//
//go:noinline
func (f Field[T]) Get() (T, error) {
	if f.State() == Absent {
		return f.value, ErrAbsent
	}
	return f.value, f.status.Err()
}

// Or returns the value if the Field is Present, and otherwise fallback.
//
//go:noinline
func (f Field[T]) Or(fallback T) T {
	if f.State() == Present {
		return f.value
	}
	return fallback
}

// State returns the Field's state.
//
//go:noinline
func (f Field[T]) State() State {
	switch found, isNull := f.status.Found(); {
	case isNull:
		return Null
	case found:
		return Present
	case f.status.Err() != nil:
		return Failed
	}
	return Absent
}

// Ambiguous reports whether every failure in a Failed Field may be an
// intentional null after all.
//
//go:noinline
func (f Field[T]) Ambiguous() bool { return f.status.Ambiguous() }

// Err returns why the Field failed, and nil in any other state.
//
//go:noinline
func (f Field[T]) Err() error { return f.status.Err() }

// IsZero reports whether the Field is Absent, for the omitzero tag option.
//
//go:noinline
func (f Field[T]) IsZero() bool { return f.State() == Absent }

// String returns a Present value as fmt prints it, and otherwise the name of
// the state.
//
//go:noinline
func (f Field[T]) String() string {
	if f.State() != Present {
		return f.State().String()
	}
	return fmt.Sprint(f.value)
}

// LogValue returns a group of the state and any error, without the value.
//
//go:noinline
func (f Field[T]) LogValue() slog.Value { return logState(f.State(), f.status.Err()) }

// MarshalJSON writes the value, or null for a Null or Absent Field. A Failed
// one refuses: written as null, it would come back as intentional. Use [Marshal]
// to write it with its error.
//
//go:noinline
func (f Field[T]) MarshalJSON() ([]byte, error) {
	switch f.State() {
	case Present:
		encoded, err := jsonv1.Rules{}.Append(nil, &f.value)
		if err != nil || len(encoded) > 0 { // the value may itself be an Absent Field
			return encoded, err
		}
	case Failed:
		return nil, fmt.Errorf(prefix+"a failed Field cannot be marshalled: %w", f.status.Err())
	}
	return []byte("null"), nil
}

// UnmarshalJSON reads plain JSON, as MarshalJSON wrote it. There are no errors
// to consult, so use [Result.Decode] for a response.
//
//go:noinline
func (f *Field[T]) UnmarshalJSON(text []byte) error {
	v, err := parseValue(text)
	if err != nil {
		return err
	}
	return v.Decode(f)
}

// Input wraps a GraphQL variable, so that every nil slice in it is sent as an empty
// list. encoding/json would send null, which a non-null list refuses. This holds at
// any depth, and inside a Present [Field]; to send null, use [NullField].
//
// A nil []byte, and a type with a marshaler of its own, are sent as they would be
// without Input. An Absent Field is still left out, even if it is v itself.
func Input(v any) json.Marshaler { return jsonv1.Input{Value: v} }
