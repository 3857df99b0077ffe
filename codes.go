package sage

import (
	"errors"
	"strconv"
	"strings"
	"unicode"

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

// kinds is keyed by folded code.
var kinds = func() map[string]error {
	table := map[string]error{}
	for kind, codes := range map[error][]Code{
		ErrBadInput: {
			CodeParseFailure, CodeMissingOperation, CodeTypeError, CodeScalarError, CodeValidation,
			"GRAPHQL_PARSE_FAILED", "GRAPHQL_VALIDATION_FAILED", "VALIDATION_FAILED", "BAD_USER_INPUT", "BAD_REQUEST", "400", "422",
		},
		ErrUnauthenticated: {"UNAUTHENTICATED", "UNAUTHORIZED", "UnauthorizedException", "401"},
		ErrForbidden:       {"FORBIDDEN", "ACCESS_DENIED", "PERMISSION_DENIED", "403"},
		ErrNotFound:        {"NOT_FOUND", "404"},
		ErrRateLimited:     {"RATE_LIMITED", "RATE_LIMIT", "THROTTLED", "TOO_MANY_REQUESTS", "429"},
		ErrUnavailable:     {"UNAVAILABLE", "SERVICE_UNAVAILABLE", "502", "503", "504"},
		ErrInternal:        {"INTERNAL_SERVER_ERROR", "INTERNAL", "UNEXPECTED", "500"},
	} {
		for _, code := range codes {
			table[code.fold()] = kind
		}
	}
	return table
}()

// Error returns the code, with any control character escaped.
func (c Code) Error() string { return text.Line(string(c), nameLimit) }

// Is reports whether target is the same code, or c's kind.
func (c Code) Is(target error) bool {
	if other, ok := target.(Code); ok {
		return c.fold() == other.fold()
	}
	return target != nil && c.kind() == target
}

func (c Code) kind() error { return kinds[c.fold()] }

func (c Code) fold() string {
	if _, err := strconv.Atoi(string(c)); err == nil {
		return string(c) // -32001 is not 32001
	}
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' {
			return -1
		}
		return unicode.ToLower(r)
	}, string(c))
}

// statusKind returns nil for a status of no kind.
func statusKind(status int) error {
	if kind := kinds[strconv.Itoa(status)]; !errors.Is(kind, ErrNotFound) {
		return kind
	}
	return nil
}
