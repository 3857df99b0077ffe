package sage

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"

	"github.com/sage/sage/internal/decode"
	"github.com/sage/sage/internal/locate"
	"github.com/sage/sage/internal/reply"
)

// ErrAbsent is the error for reading a value that is not in the response.
var ErrAbsent = errors.New("sage: the value is not in the response")

// A FieldError is a value that failed, is missing or does not fit its Go type.
type FieldError struct {
	Path Path
	// Err is the cause. For a Failed value it matches the service's [*Error]s,
	// and [errors.As] gives them all as [Errors].
	Err error
	// Ambiguous says that the value may be an intentional null after all.
	Ambiguous bool

	actsRan bool // it is from a result which shows that all of the request's acts ran
}

// Error returns one line that leads with the path.
func (e *FieldError) Error() string {
	detail := unprefixed(cmp.Or[error](e.Err, CodeUnknown))
	if e.Ambiguous {
		detail = "may have failed: " + detail
	}
	return prefix + placed(e.Path.String(), detail)
}

// Unwrap returns e.Err.
func (e *FieldError) Unwrap() error { return e.Err }

// LogValue returns a group of the path, the message and the service's errors. It
// quotes no data.
func (e *FieldError) LogValue() slog.Value {
	attrs := []slog.Attr{slog.String("path", e.Path.String()), slog.String("message", withoutData(cmp.Or[error](e.Err, CodeUnknown)))}
	if e.Ambiguous {
		attrs = append(attrs, slog.Bool("ambiguous", true))
	}
	if errs, ok := errors.AsType[Errors](e.Err); ok {
		attrs = append(attrs, slog.Any("errors", errs))
	}
	return slog.GroupValue(attrs...)
}

// withoutData returns err's message without any value or body that it quotes.
func withoutData(err error) string {
	message := unprefixed(err)
	for _, mismatch := range errorsOfType[*decode.Mismatch](nil, err) {
		message = strings.ReplaceAll(message, mismatch.Error(), mismatch.WithoutData())
	}
	for _, call := range errorsOfType[*CallError](nil, err) {
		message = strings.ReplaceAll(message, unprefixed(call), strings.TrimPrefix(call.message(false), prefix))
	}
	return message
}

// QueryErr takes an error from [Fetch], Decode or [Result.Err], and returns the part that is about
// a query's own value or about the whole call. It returns nil if only attributes,
// links or items have failed. So this asks whether the entity itself is missing, and
// is not misled by a missing link:
//
//	errors.Is(sage.QueryErr(err), sage.ErrNotFound)
//
// The result never matches an error that the service placed on an attribute, a link
// or an item, even if that error made the whole value fail.
func QueryErr(err error) error {
	onQuery := func(e *Error) bool {
		return len(e.Path) <= 1 && !slices.ContainsFunc(e.Locations, func(l Location) bool { return l.Field == "atr" || l.Field == "lnk" })
	}
	switch e := err.(type) { //nolint:errorlint // walks the chain itself, to leave parts of it out
	case *CallError:
		own := *e
		own.server = e.server.keep(onQuery)
		if len(own.server) == 0 && own.cause == nil && len(e.server) > 0 {
			own.cause = errors.New(unprefixed(e.server))
		}
		return &own
	case *FieldError:
		if len(e.Path) > 1 {
			return nil
		}
		if errs, _ := errors.AsType[Errors](e.Err); len(errs.keep(onQuery)) < len(errs) {
			return &FieldError{Path: e.Path, Err: cmp.Or(join(errs.keep(onQuery)), errors.New(unprefixed(errs))), Ambiguous: e.Ambiguous, actsRan: e.actsRan}
		}
	case *Error:
		if !onQuery(e) {
			return nil
		}
	case UserErrors, *UserError: // these come from the query's own value
	case interface{ Unwrap() []error }:
		var own []error
		for _, inner := range e.Unwrap() {
			inner = QueryErr(inner)
			if inner != nil {
				own = append(own, inner)
			}
		}
		return join(own)
	case interface{ Unwrap() error }:
		if inner := QueryErr(e.Unwrap()); e.Unwrap() != nil && (inner == nil || holdsSageError(inner)) {
			return inner
		}
	}
	return err
}

// holdsSageError reports whether err has an error of a call, of a value or of a service.
func holdsSageError(err error) bool {
	_, ofValue := errors.AsType[*FieldError](err)
	_, ofService := errors.AsType[*Error](err)
	return ofValue || ofService || firstCallError(err) != nil
}

// causes are the errors behind a failed value. A thousand values may each have
// the same thousand, so they are listed only on demand, and once.
type causes struct {
	*errorIndex
	cause locate.Cause
}

// An errorIndex holds a response's errors, but not its data.
type errorIndex struct {
	all    Errors
	listed sync.Map // the address of a list of positions, to *causeList
}

type causeList struct {
	errors   Errors
	distinct []error // one of those that errors.Is cannot tell apart
}

// An identity is all that [errors.Is] sees of an Error.
type identity struct {
	code  Code
	names string
	kinds reply.Kinds
}

func (e *Error) identity() identity { return identity{e.Code, strings.Join(e.names, "\x00"), e.kinds} }

func (c causes) list() *causeList {
	positions, cached := c.cause.Errors()
	if len(positions) == 0 {
		return &causeList{}
	}
	if list, ok := c.listed.Load(&positions[0]); ok {
		return list.(*causeList)
	}
	list, seen := &causeList{errors: make(Errors, len(positions))}, map[identity]bool{}
	for i, position := range positions {
		e := c.all[position]
		list.errors[i] = e
		if !seen[e.identity()] {
			list.distinct, seen[e.identity()] = append(list.distinct, e), true
		}
	}
	if cached {
		c.listed.Store(&positions[0], list)
	}
	return list
}

// Unwrap leaves out what errors.Is could not tell apart, or it would visit every
// error for every value.
func (c causes) Unwrap() []error { return c.list().distinct }

func (c causes) Is(target error) bool {
	e, ok := target.(*Error)
	return ok && slices.Contains(c.list().errors, e)
}

func (c causes) As(target any) bool {
	errs, ok := target.(*Errors)
	if ok {
		*errs = slices.Clone(c.list().errors)
	}
	return ok
}

// Error leaves out the places, since the FieldError has the exact one.
func (c causes) Error() string {
	errs := c.list().errors
	if len(errs) > 1 {
		return fmt.Sprintf("%s, and %d more", errs[0].detail(), len(errs)-1)
	}
	return errs[0].detail()
}
