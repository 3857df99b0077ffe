package sage

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"

	"github.com/sage/sage/internal/reply"
	"github.com/sage/sage/internal/text"
)

// Outcomes say how a call failed. Test for them with [errors.Is]. One error can match
// several: for example, a lost reply to an act is ErrNetwork and ErrOutcomeUnknown.
var (
	// ErrInvalidRequest means that the client refused the request, and sent nothing.
	ErrInvalidRequest = errors.New("sage: invalid request")
	// ErrNetwork means that no complete reply came.
	ErrNetwork = errors.New("sage: network failure")
	// ErrHTTP means a status outside 2xx whose body has no errors of the service, or
	// a redirect that was not followed.
	ErrHTTP = errors.New("sage: unexpected HTTP status")
	// ErrProtocol means a 2xx reply that is not a response, or is too large or too deep.
	ErrProtocol = errors.New("sage: unreadable response")
	// ErrRejected means that the service answered with errors and no data. If the
	// request has an act, the reply also proves that the act did not run.
	ErrRejected = errors.New("sage: request rejected")
	// ErrAborted means null data: the request began to run, and gave nothing.
	ErrAborted = errors.New("sage: execution aborted")
	// ErrFatal means that there is data, but an error declares itself fatal.
	ErrFatal = errors.New("sage: fatal error")
	// ErrActFailed means that the service says that an act failed. The act may have
	// had part of its effect: a failed act is not a rolled-back one.
	ErrActFailed = errors.New("sage: act failed")
	// ErrOutcomeUnknown means that an act may or may not have run. Find out from the
	// service before sending it again.
	ErrOutcomeUnknown = errors.New("sage: act outcome unknown")
)

// outcomeErrors is in the order of the bits of judge.Outcomes.
var outcomeErrors = []error{ErrInvalidRequest, ErrNetwork, ErrHTTP, ErrProtocol, ErrRejected, ErrAborted, ErrFatal, ErrActFailed, ErrOutcomeUnknown}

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

// An Error is one entry of a response's errors. With [errors.Is] it matches its
// [Code], any other name that it carries, and their kinds, such as [ErrNotFound].
type Error struct {
	Message  string
	Code     Code // [CodeUnknown] if the service gave none
	Severity Severity
	ID       string // a reference to quote to the service's support

	// Meta is the error's meta or extensions, whole. It is never printed or
	// logged, since it may hold a stack trace.
	Meta map[string]any

	Locations []Location // in the Sage request
	Path      Path       // in the data, as GraphQL gives it
	Positions []Position // in the text of a GraphQL operation

	// Extra holds the members that are unknown, or of a shape that cannot be read.
	Extra map[string]any

	names  []string // those that it carries beside its code
	kinds  reply.Kinds
	advice bool
}

// newErrors gives the records their public form. Failed says whether the record at
// a position failed a value, and is nil if there is no data.
func newErrors(records []reply.Record, failed func(int) bool) Errors {
	errs, block := make(Errors, len(records)), make([]Error, len(records))
	for i := range records {
		r, e := &records[i], &block[i]
		*e = Error{Message: r.Message, Code: cmp.Or(Code(r.Code), CodeUnknown), Severity: Severity(r.Severity), ID: r.ID, Meta: r.Meta, Extra: r.Extra, names: r.Names, kinds: r.Kinds}
		if len(r.Places) > 1 {
			e.Locations = make([]Location, 0, len(r.Places))
		}
		for _, place := range r.Places {
			if place.Path != nil {
				e.Path = place.Path
			} else {
				e.Locations = append(e.Locations, Location{place.Query, place.Field, place.Name})
			}
		}
		for _, at := range r.Positions {
			e.Positions = append(e.Positions, Position{at[0], at[1]})
		}
		switch {
		case failed == nil:
			e.Severity = cmp.Or(e.Severity, SeverityFatal)
		case failed(i):
			e.Severity = cmp.Or(e.Severity, SeverityDataLoss)
		default:
			e.Severity, e.advice = cmp.Or(e.Severity, SeverityWarn), e.Severity == SeverityWarn
		}
		errs[i] = e
	}
	return errs
}

// A Location is the part of a Sage request that an error belongs to.
type Location struct {
	Query string
	Field string // "atr", "act", "lnk", "typ" or "arg"; empty for the whole query
	Name  string // of the attribute, act, link or argument, if the service says
}

// A Position is a place in the text of a GraphQL operation, counted from 1.
type Position struct{ Line, Column int }

// Severity says how much an error matters. If the service declares none, it is fatal
// for a response without data, dataloss for an error that failed a value, and warn
// for any other.
type Severity string

// The severities.
const (
	SeverityWarn     Severity = "warn"     // advice, such as a stale value
	SeverityDataLoss Severity = "dataloss" // requested data may be missing
	SeverityFatal    Severity = "fatal"    // the result is incomplete or wrong
)

// String returns "warn", "dataloss" or "fatal".
func (s Severity) String() string { return string(s) }

const prefix = "sage: "

// Error returns one line that leads with the place, such as
// "sage: dune.pages: the catalogue did not answer (SHELF_LOCKED, id 7f3a)".
func (e *Error) Error() string { return prefix + placed(e.place(), e.detail()) }

// Unwrap returns e.Code.
func (e *Error) Unwrap() error { return cmp.Or(e.Code, CodeUnknown) }

// Is reports whether target is one of e's kinds, or a name that e carries as its
// code, type, errorType, classification or category.
func (e *Error) Is(target error) bool {
	return e.kinds&kindOf(target) != 0 || slices.ContainsFunc(e.names, func(name string) bool { return Code(name).Is(target) })
}

// LogValue returns a group of the message, code, severity, place and id.
func (e *Error) LogValue() slog.Value {
	attrs := []slog.Attr{
		slog.String("message", text.Line(e.Message, messageLimit)),
		slog.String("code", e.Code.Error()),
		slog.String("severity", string(e.Severity)),
	}
	if place := e.place(); place != "" {
		attrs = append(attrs, slog.String("place", place))
	}
	if e.ID != "" {
		attrs = append(attrs, slog.String("id", text.Line(e.ID, nameLimit)))
	}
	return slog.GroupValue(attrs...)
}

// How many bytes of a service's text go into a message.
const (
	messageLimit = 300
	nameLimit    = 80
)

func (e *Error) place() string {
	switch {
	case len(e.Path) > 0:
		return e.Path.String()
	case len(e.Locations) > 0:
		l := e.Locations[0]
		return Path(reply.Place{Query: l.Query, Field: l.Field, Name: l.Name}.Steps()).String()
	case len(e.Positions) > 0:
		return fmt.Sprintf("line %d, column %d", e.Positions[0].Line, e.Positions[0].Column)
	}
	return ""
}

func (e *Error) detail() string { return describe(e.Message, e.Code, e.ID) }

func describe(message string, code Code, id string) string {
	var notes []string
	if code != "" && code != CodeUnknown && !strings.HasSuffix(message, " error code "+string(code)) {
		notes = append(notes, code.Error())
	}
	if id != "" {
		notes = append(notes, "id "+text.Line(id, nameLimit))
	}
	message = cmp.Or(text.Line(message, messageLimit), "the service gave no message")
	if len(notes) == 0 {
		return message
	}
	return message + " (" + strings.Join(notes, ", ") + ")"
}

func placed(place, detail string) string {
	if place == "" {
		return detail
	}
	return place + ": " + detail
}

// Errors is a list of a service's errors. With [errors.Is] it matches whatever any
// one of them matches. To check that it has only expected errors, use [Errors.Without].
//
// An empty list is still a non-nil error, so return [Errors.Err] and not the list.
type Errors []*Error

// Without returns the errors that match none of the targets. It lets a caller
// ignore an expected error without hiding another:
//
//	err := res.Errors.Without(sage.ErrNotFound).Err()
func (es Errors) Without(targets ...error) Errors {
	return es.keep(func(e *Error) bool {
		return !slices.ContainsFunc(targets, func(target error) bool { return errors.Is(e, target) })
	})
}

// Err returns the errors that are not advice, or nil if there are none. Advice
// is an error that declares itself a warning and failed no value.
func (es Errors) Err() error {
	if serious := es.keep(func(e *Error) bool { return !e.advice }); len(serious) > 0 {
		return serious
	}
	return nil
}

func (es Errors) keep(wanted func(*Error) bool) Errors {
	var kept Errors
	for _, e := range es {
		if e != nil && wanted(e) {
			kept = append(kept, e)
		}
	}
	return kept
}

// Error returns the first few messages on one line, and counts the rest.
func (es Errors) Error() string { return summarize(es) }

// Unwrap returns each [*Error].
func (es Errors) Unwrap() []error { return asErrors(es) }

// LogValue returns a group of the count and the first few errors.
func (es Errors) LogValue() slog.Value { return logList(es) }

func logList[E error](errs []E) slog.Value {
	attrs := []slog.Attr{slog.Int("count", len(errs))}
	for i, err := range errs[:min(len(errs), shownErrors)] {
		attrs = append(attrs, slog.Any(strconv.Itoa(i), err))
	}
	return slog.GroupValue(attrs...)
}

const shownErrors = 3

func summarize[E error](errs []E) string {
	if len(errs) == 0 {
		return prefix + "no errors"
	}
	var lines []string
	for _, err := range errs[:min(len(errs), shownErrors)] {
		lines = append(lines, unprefixed(err))
	}
	if more := len(errs) - len(lines); more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more", more))
	}
	return prefix + strings.Join(lines, "; ")
}

func unprefixed(err error) string { return strings.TrimPrefix(err.Error(), prefix) }

func asErrors[E error](errs []E) []error {
	list := make([]error, len(errs))
	for i, err := range errs {
		list[i] = err
	}
	return list
}

// An errorList is errors.Join with a short message on one line.
type errorList struct{ errs []error }

func (l *errorList) Error() string        { return summarize(l.errs) }
func (l *errorList) Unwrap() []error      { return l.errs }
func (l *errorList) LogValue() slog.Value { return logList(l.errs) }

// join copies errs. It returns nil for none, and a lone error as it is.
func join[E error](errs []E) error {
	switch len(errs) {
	case 0:
		return nil
	case 1:
		return errs[0]
	}
	return &errorList{asErrors(errs)}
}

// errorsOfType appends the outermost errors of type E in err.
func errorsOfType[E error](found []E, err error) []E {
	switch err := err.(type) { //nolint:errorlint // walks the chain itself, to find them all
	case E:
		return append(found, err)
	case interface{ Unwrap() error }:
		return errorsOfType(found, err.Unwrap())
	case interface{ Unwrap() []error }:
		for _, inner := range err.Unwrap() {
			found = errorsOfType(found, inner)
		}
	}
	return found
}
