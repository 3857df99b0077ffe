package sage

import (
	"errors"
	"slices"

	"github.com/sage/sage/internal/reply"
	"github.com/sage/sage/internal/text"
)

// A Code is the name that a service gives an error. It is itself an error, so
// that errors.Is(err, sage.Code("SHELF_LOCKED")) finds it. Codes match without
// regard to letter case, "_" or "-".
type Code string

// The standard names, which come from the GraphQL server Lacinia. All but
// CodeUnknown are of the kind [ErrBadInput].
const (
	CodeParseFailure     Code = "parse_failure"
	CodeMissingOperation Code = "missing_operation"
	CodeTypeError        Code = "type_error"
	CodeScalarError      Code = "scalar_error"
	CodeValidation       Code = "validation"
	CodeUnknown          Code = "unknown"
)

// Kinds group the codes and HTTP statuses that mean the same. They match, with
// [errors.Is], on calls, values and single errors alike.
var (
	// ErrBadInput is a request that the service could not accept as written.
	ErrBadInput = errors.New("sage: bad input")
	// ErrUnauthenticated is missing or expired credentials.
	ErrUnauthenticated = errors.New("sage: unauthenticated")
	// ErrForbidden is a caller without permission.
	ErrForbidden = errors.New("sage: forbidden")
	// ErrNotFound is a missing entity. HTTP status 404 is not: it is a wrong URL.
	ErrNotFound = errors.New("sage: not found")
	// ErrRateLimited is too many requests.
	ErrRateLimited = errors.New("sage: rate limited")
	// ErrUnavailable is a service, or a gateway to it, that is down for now.
	ErrUnavailable = errors.New("sage: unavailable")
	// ErrInternal is a fault in the service.
	ErrInternal = errors.New("sage: internal error")
)

// kindErrors is in the order of the bits of reply.Kinds.
var kindErrors = []error{ErrBadInput, ErrUnauthenticated, ErrForbidden, ErrNotFound, ErrRateLimited, ErrUnavailable, ErrInternal}

// errorsIn returns the errors of the table whose bits are in the set.
func errorsIn[S ~uint8 | ~uint16](set S, table []error) (errs []error) {
	for bit, err := range table {
		if set&(1<<bit) != 0 {
			errs = append(errs, err)
		}
	}
	return errs
}

// kindOf returns none if target is not the error of a kind.
func kindOf(target error) reply.Kinds {
	if bit := slices.Index(kindErrors, target); bit >= 0 {
		return 1 << bit
	}
	return 0
}

// Error returns the code, with any control character escaped.
func (c Code) Error() string { return text.Line(string(c), nameLimit) }

// Is reports whether target is the same code, or c's kind.
func (c Code) Is(target error) bool {
	if other, ok := target.(Code); ok {
		return reply.Fold(string(c)) == reply.Fold(string(other))
	}
	kind := kindOf(target)
	return kind != 0 && reply.KindOf(string(c)) == kind
}
