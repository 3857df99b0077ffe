package sage

import (
	"fmt"

	"github.com/sage/sage/internal/jsonv1"
)

// A Field is a struct field that keeps its [State]. A failure at or beneath it
// stays in it, and does not fail the Decode around it. The zero Field is Absent.
type Field[T any] struct {
	value T // must come first: internal/gostruct looks here
	fieldStatus
}

type fieldStatus struct {
	err       error
	state     State
	ambiguous bool
}

// anyField is a pointer to a Field of any type.
type anyField interface {
	open() (value any, status *fieldStatus)
}

func (f *Field[T]) open() (any, *fieldStatus) { return &f.value, &f.fieldStatus }

// PresentField returns a Present Field, for a test or an argument.
func PresentField[T any](value T) Field[T] { return Field[T]{value, fieldStatus{state: Present}} }

// NullField returns a Null Field, for a test or an argument.
func NullField[T any]() Field[T] { return Field[T]{fieldStatus: fieldStatus{state: Null}} }

// FailedField returns a Failed Field, for a test.
func FailedField[T any](err error) Field[T] {
	if err == nil {
		err = &Error{Code: CodeUnknown, Severity: SeverityDataLoss}
	}
	return Field[T]{fieldStatus: fieldStatus{state: Failed, err: err}}
}

// Get returns the value. A Null Field gives the zero T and nil, an Absent one
// [ErrAbsent], and a Failed one whatever was decoded and its error.
func (f Field[T]) Get() (T, error) {
	if f.state == Absent {
		return f.value, ErrAbsent
	}
	return f.value, f.err
}

// State returns the Field's state.
func (f Field[T]) State() State { return f.state }

// Ambiguous reports whether every failure in a Failed Field may be an
// intentional null after all.
func (f Field[T]) Ambiguous() bool { return f.ambiguous }

// Err returns why the Field failed, and nil in any other state.
func (f Field[T]) Err() error { return f.err }

// IsZero reports whether the Field is Absent, for the omitzero tag option.
func (f Field[T]) IsZero() bool { return f.state == Absent }

// String returns a Present value as fmt prints it, and otherwise the name of
// the state.
func (f Field[T]) String() string {
	if f.state != Present {
		return f.state.String()
	}
	return fmt.Sprint(f.value)
}

// MarshalJSON writes the value, or null for a Null or Absent Field. A Failed
// one refuses: written as null, it would come back as intentional.
func (f Field[T]) MarshalJSON() ([]byte, error) {
	switch f.state {
	case Present:
		return jsonv1.Append(nil, &f.value)
	case Failed:
		return nil, fmt.Errorf(prefix+"a failed Field cannot be marshalled: %w", f.err)
	default:
		return []byte("null"), nil
	}
}

// UnmarshalJSON reads plain JSON, as MarshalJSON wrote it. There are no errors
// to consult, so use [Result.Decode] for a response.
func (f *Field[T]) UnmarshalJSON(text []byte) error {
	return decodeText(text, f)
}
