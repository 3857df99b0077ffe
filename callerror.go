package sage

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/sage/sage/internal/judge"
	"github.com/sage/sage/internal/reply"
	"github.com/sage/sage/internal/text"
	"github.com/sage/sage/transport"
)

// A CallError is the error of every failed call, as opposed to a failed value. With
// [errors.Is] and [errors.As] it matches all of these:
//
//   - its outcomes, such as [ErrRejected];
//   - the kind of its status, such as [ErrRateLimited], unless an error states a kind;
//   - each [*Error] that the service sent;
//   - the cause, such as [context.Canceled].
type CallError struct {
	// StatusCode and Header are those of the last reply, and zero if none came.
	StatusCode int
	Header     http.Header
	Attempts   int           // zero if the call ended before its first
	RetryAfter time.Duration // the wait that the last reply asked for, if any
	Excerpt    string        // the start of the last body, safe to print

	outcomes   judge.Outcomes
	server     Errors
	cause      error
	quote      bool // the message needs the excerpt
	safe       bool // no act can have run
	kindStated bool // by one of the service's errors
}

// SafeToResend reports whether err is from a call in which no act can have run,
// so that the same request may be sent again. That is so for a request without acts,
// and wherever there is proof that the acts did not run. It is false for nil, and
// for an error that holds no [*CallError].
func SafeToResend(err error) bool {
	return everyCall(err, func(e *CallError) bool { return e.safe })
}

// ActRan reports whether an act is known to have run. Give it the error of a call that
// has an act, or of decoding that call's result. It is true for nil. It is true for an
// error about values, if the response shows that the act ran. With several acts it is
// true if they all ran; [Result.ActErr] tells them apart.
//
// It is false for an act that was refused as data, and if [Payload] or [Union] cannot
// tell. False does not mean that the act did not run. Only [SafeToResend] says that.
func ActRan(err error) bool {
	if _, refused := errors.AsType[*UserError](err); refused {
		return false
	}
	if firstCallError(err) == nil {
		ofValues := errorsOfType[*FieldError](nil, err)
		return err == nil || len(ofValues) > 0 && !slices.ContainsFunc(ofValues, func(e *FieldError) bool { return e == nil || !e.actsRan })
	}
	return everyCall(err, func(e *CallError) bool {
		return !e.safe && e.outcomes != 0 && e.outcomes&(judge.ActFailed|judge.Unknown) == 0
	})
}

// everyCall reports whether err holds a CallError, and all that it holds pass the test.
func everyCall(err error, test func(*CallError) bool) bool {
	calls := errorsOfType[*CallError](nil, err)
	return len(calls) > 0 && !slices.ContainsFunc(calls, func(e *CallError) bool { return e == nil || !test(e) })
}

func firstCallError(err error) *CallError {
	e, _ := errors.AsType[*CallError](err)
	return e
}

// invalidCall is the error of a call that was never sent.
func invalidCall(err error) *CallError {
	return &CallError{outcomes: judge.InvalidRequest, cause: err, safe: true}
}

// Error returns one line: what went wrong, and then the outcomes, the status
// and the attempts in brackets.
func (e *CallError) Error() string { return e.message(e.quote) }

// message is Error, which quotes the body only if asked to: the body may hold data.
func (e *CallError) message(quote bool) string {
	var details []string
	if e.cause != nil {
		details = append(details, text.Line(unprefixed(e.cause), 4*messageLimit))
		if errors.Is(e.cause, ErrInvalidRequest) {
			return prefix + details[0]
		}
	}
	if len(e.server) > 0 {
		details = append(details, unprefixed(e.server))
	} else if quote && e.Excerpt != "" {
		details = append(details, "the body starts with: "+e.Excerpt)
	}
	facts := e.outcomeNames()
	if e.StatusCode != 0 && e.StatusCode != http.StatusOK {
		facts = append(facts, fmt.Sprintf("HTTP %d", e.StatusCode))
	}
	if e.Attempts > 1 {
		facts = append(facts, fmt.Sprintf("%d attempts", e.Attempts))
	}
	if e.RetryAfter > 0 {
		facts = append(facts, fmt.Sprintf("retry after %v", e.RetryAfter))
	}
	if len(details) == 0 || len(facts) == 0 {
		return prefix + strings.Join(append(details, facts...), "; ")
	}
	return prefix + strings.Join(details, "; ") + " [" + strings.Join(facts, "; ") + "]"
}

func (e *CallError) outcomeNames() (names []string) {
	for _, outcome := range errorsIn(e.outcomes, outcomeErrors) {
		names = append(names, unprefixed(outcome))
	}
	return names
}

// Unwrap returns the outcomes, the status's kind, the service's errors and the
// cause.
func (e *CallError) Unwrap() []error {
	all := append(errorsIn(e.outcomes, outcomeErrors), errorsIn(e.statusKinds(), kindErrors)...)
	if len(e.server) > 0 {
		all = append(all, e.server)
	}
	if e.cause != nil {
		all = append(all, e.cause)
	}
	return all
}

// statusKinds yields to the kinds that the errors state, which are more exact: some
// services send 400 with every error, even with a rate limit.
func (e *CallError) statusKinds() reply.Kinds {
	if e.kindStated {
		return 0
	}
	return reply.KindsOfStatus(e.StatusCode, hasRetryAfter(e.Header))
}

// LogValue returns a group of the message, outcomes, status, attempts and the
// service's errors. It has no header, and nothing of the body.
func (e *CallError) LogValue() slog.Value {
	attrs := []slog.Attr{
		slog.String("message", e.message(false)),
		slog.String("outcome", strings.Join(e.outcomeNames(), ", ")),
		slog.Int("status", e.StatusCode),
		slog.Int("attempts", e.Attempts),
	}
	if len(e.server) > 0 {
		attrs = append(attrs, slog.Any("errors", e.server))
	}
	return slog.GroupValue(attrs...)
}

// excerpt leaves out debugging detail, which is kept but never printed.
func excerpt(body []byte) string {
	const limit = 160
	body = bytes.TrimSpace(body)
	body = reply.BeforeDebugging(body[:min(len(body), 4*limit)])
	return text.Line(string(bytes.Join(bytes.Fields(body), []byte(" "))), limit)
}

func hasRetryAfter(header http.Header) bool { return header.Get("Retry-After") != "" }

// A foreignError is an error from outside the call, such as its context's cause.
// That may be the error of another call, so it matches none of this module's
// errors and types: they would read as facts about this call.
type foreignError struct{ error }

// Error quotes no data, since it ends up in the log of this call.
func (f foreignError) Error() string { return withoutData(f.error) }

func (f foreignError) Is(target error) bool {
	_, isCode := target.(Code)
	ours := slices.Concat(outcomeErrors, kindErrors, []error{ErrAbsent, transport.ErrNotSent, transport.ErrTooLarge})
	return !isCode && !slices.Contains(ours, target) && errors.Is(f.error, target)
}

func (f foreignError) As(target any) bool {
	switch target.(type) {
	case **CallError, **Error, *Errors, *Code, **FieldError, **UserError, *UserErrors, **transport.Error:
		return false
	}
	return errors.As(f.error, target)
}

// isCauseOf reports whether err only passes on the cause that ctx was ended with.
func isCauseOf(ctx context.Context, err error) bool {
	cause := context.Cause(ctx)
	return cause != ctx.Err() && errors.Is(err, cause) //nolint:errorlint // they are the same if no cause was given
}

// withContext adds to err why ctx ended, if it has.
func withContext(ctx context.Context, err error) error {
	if ctx.Err() == nil {
		return err
	}
	if err == nil {
		err = ctx.Err()
	} else if !errors.Is(err, ctx.Err()) {
		err = fmt.Errorf("%w: %w", ctx.Err(), err)
	}
	if cause := context.Cause(ctx); !errors.Is(err, cause) {
		err = fmt.Errorf("%w (cause: %w)", err, foreignError{cause})
	}
	return err
}
