package sage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/transport"
)

// An intent is what a request asked for, as far as judging its reply needs it.
type intent struct {
	queries  []string
	acts     []string // the queries that have one
	mutation bool     // every root field is an act, also those not in queries
}

func (i intent) hasActs() bool { return i.mutation || len(i.acts) > 0 }

func intentOf(doc Document) intent {
	i := intent{queries: make([]string, len(doc))}
	for n, q := range doc {
		i.queries[n] = q.Name
		if q.Act != "" {
			i.acts = append(i.acts, q.Name)
		}
	}
	return i
}

// A delivery is how a request's attempts ended.
type delivery struct {
	reply       // the last that was complete; zero if none was
	err   error // why the last attempt has no reply of its own
}

// conclude turns a delivery into what the caller gets.
func conclude(ctx context.Context, asked intent, d delivery) (*Result, error) {
	var v verdict
	if d.err != nil {
		v = judgeFailure(d.err)
	} else {
		v = judgeReply(d.reply)
	}
	if d.result != nil {
		d.result.intent, d.result.fate = &asked, v.fate
	}
	if asked.hasActs() {
		v.judgeActs(asked, d)
	}
	if len(v.outcomes) == 0 {
		return d.result, nil
	}

	e := &CallError{outcomes: v.outcomes, server: d.errors(), cause: v.cause, quote: d.err == nil && !v.sage}
	e.safe = !asked.hasActs() || v.fate == notRun
	last := d.Response
	if d.err != nil {
		e.Attempts = 1
		if failure, ok := errors.AsType[*transport.Error](d.err); ok {
			e.Attempts, last = failure.Attempts, cmp.Or(failure.Last, last)
		}
	} else {
		e.Attempts = max(1, last.Attempts)
	}
	if last != nil {
		e.StatusCode, e.Header, e.RetryAfter = reply{Response: last}.status(), last.Header, last.RetryAfter
		e.Excerpt = excerpt(last.Body)
	}
	if d.err != nil || d.verdict() != transport.Final {
		e.cause = withContext(ctx, e.cause)
	}
	return d.result, e
}

// withContext adds why ctx ended, if it has, since that is what stopped the retries.
func withContext(ctx context.Context, cause error) error {
	for _, reason := range [...]error{context.Cause(ctx), ctx.Err()} {
		switch {
		case reason == nil || errors.Is(cause, reason):
		case cause == nil:
			cause = reason
		default:
			cause = fmt.Errorf("%w: %w", reason, cause)
		}
	}
	return cause
}

// A fate is what a call as a whole says of its acts.
type fate uint8

const (
	byData   fate = iota // the data tells for each
	repeated             // likewise, but an earlier attempt may have run those that failed
	notRun
	inDoubt
)

// A verdict is the table of outcomes in docs/errors.md, applied to one call.
type verdict struct {
	outcomes []error
	cause    error
	fate     fate
	sage     bool // the reply speaks for itself
}

func judgeFailure(err error) verdict {
	v := verdict{outcomes: []error{ErrNetwork}, cause: err, fate: inDoubt}
	if errors.Is(err, transport.ErrNotSent) {
		v.fate = notRun
	}
	if errors.Is(err, transport.ErrTooLarge) {
		v.outcomes[0] = ErrProtocol
		if failure, ok := errors.AsType[*transport.Error](err); ok && failure.Last != nil && (reply{Response: failure.Last}).class() != 2 {
			v.outcomes[0] = ErrHTTP
		}
	}
	return v
}

func judgeReply(r reply) verdict {
	var v verdict
	switch kind := r.result.dataKind(); {
	case r.class() == 3:
		v.outcomes, v.cause = []error{ErrHTTP}, errors.New("the service redirects; only a 307 or 308 to the same origin is followed, so check the endpoint")
	case r.class() != 2 && len(r.errors()) == 0:
		v.outcomes = []error{ErrHTTP}
	case r.result == nil:
		v.outcomes, v.cause = []error{ErrProtocol}, r.malformed
	case kind == jsontree.Missing:
		v.outcomes, v.sage = []error{ErrRejected}, true
	case kind == jsontree.Null:
		v.outcomes, v.sage = []error{ErrAborted}, true
	case slices.ContainsFunc(r.errors(), func(e *Error) bool { return e.declared == SeverityFatal }):
		v.outcomes, v.sage = []error{ErrFatal}, true
	default:
		v.sage = true
	}

	status := r.status()
	suspect := status >= http.StatusMovedPermanently && status <= http.StatusSeeOther || status == http.StatusRequestTimeout || r.class() >= 5
	switch {
	case suspect && !v.sage:
		v.fate = inDoubt
	case r.result.hasData() && r.Repeated:
		v.fate = repeated
	case r.result.hasData():
		v.fate = byData
	case suspect, r.Repeated, r.damaged, r.class() <= 2 && r.result == nil, r.result.mayHaveBegun(), r.verdict() == transport.Transient:
		v.fate = inDoubt
	default:
		v.fate = notRun
	}
	return v
}

// mayHaveBegun reports signs of execution in a response without data.
func (r *Result) mayHaveBegun() bool {
	return r != nil && (r.dataKind() == jsontree.Null ||
		slices.ContainsFunc(r.errors, func(e *Error) bool { return e.located() && !errors.Is(e, ErrBadInput) }))
}

func (v *verdict) judgeActs(asked intent, d delivery) {
	switch v.fate {
	case notRun:
	case inDoubt:
		v.outcomes = append(slices.DeleteFunc(v.outcomes, func(o error) bool { return errors.Is(o, ErrRejected) }), ErrOutcomeUnknown)
	default:
		acts := asked.acts
		if asked.mutation {
			acts = d.result.rootFields()
		}
		for _, query := range acts {
			if outcome := d.result.actOutcome(query); outcome != nil && !slices.Contains(v.outcomes, outcome) {
				v.outcomes = append(v.outcomes, outcome)
				if v.cause == nil && len(d.errors()) == 0 {
					v.cause = d.result.Get(query).wrong(ErrAbsent)
				}
			}
		}
	}
}
