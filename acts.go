package sage

import (
	"errors"
	"slices"
	"sync"
)

// ActErr returns nil if the act of the named query ran. Otherwise the error
// matches [ErrActFailed] or [ErrOutcomeUnknown], and the service's errors that
// bear on it. An act in a rejected request has failed. For a GraphQL mutation, the
// query is a root field. With no Result, ask [SafeToResend] instead.
//
// A name that had no act in the request gives ErrOutcomeUnknown, so that a slip
// cannot pass for success. A Result from [ParseResult] knows no request, and
// takes the query to have had an act.
func (r *Result) ActErr(query string) error {
	if r != nil && r.intent != nil && !r.intent.mutation && !slices.Contains(r.intent.acts, query) {
		cause := &FieldError{Path: Path{query}, Err: errors.New("the request has no query of that name with an act")}
		return &CallError{outcomes: []error{ErrOutcomeUnknown}, cause: cause}
	}
	outcome := r.actOutcome(query)
	if outcome == nil {
		return nil
	}
	e := &CallError{outcomes: []error{outcome}}
	switch {
	case r == nil:
	case r.hasData():
		blame := r.blame()
		e.server = slices.Concat(blame.queries[query].errors, blame.root)
	default:
		e.server = r.errors
	}
	if len(e.server) == 0 {
		e.cause = &FieldError{Path: Path{query}, Err: errors.New("the response does not show that the act ran")}
	}
	return e
}

// actOutcome returns nil, ErrActFailed or ErrOutcomeUnknown.
func (r *Result) actOutcome(query string) error {
	switch {
	case r == nil || r.fate == inDoubt:
		return ErrOutcomeUnknown
	case r.fate == notRun:
		return ErrActFailed
	case !r.hasData():
		return ErrOutcomeUnknown
	}
	blame := r.blame()
	own, value := blame.queries[query], r.Get(query)
	failed := own.actFailed || own.addressed && value.state == Failed
	switch {
	case failed && r.fate == byData:
		return ErrActFailed
	case failed, own.doubted, len(blame.root) > 0, value.step != nil:
		return ErrOutcomeUnknown
	}
	return nil
}

// rootFields returns the acts of a mutation. The response adds any that the
// text left in doubt.
func (r *Result) rootFields() []string {
	fields := slices.Clone(r.intent.queries)
	for name := range r.Get().Entries() {
		if name != "__typename" {
			fields = append(fields, name)
		}
	}
	if len(fields) == 0 && len(r.errors) > 0 {
		return []string{""} // is missing, so the outcome is unknown
	}
	return fields
}

// blame sorts the errors by what they say of acts, in one pass for all of them.
type blame struct {
	once    sync.Once
	root    Errors // that point at the root, and are no warnings
	queries map[string]queryBlame
}

type queryBlame struct {
	errors    Errors
	actFailed bool // an error is on the act, and is no warning
	addressed bool // an error is on the act, or on the query as a whole
	doubted   bool // an error that is no warning may be on the query as a whole
}

func (r *Result) blame() *blame {
	b := &r.blamed
	b.once.Do(func() {
		b.queries = map[string]queryBlame{}
		for _, e := range r.errors {
			for _, l := range e.Locations {
				b.add(e, l)
			}
			if len(e.Path) > 0 || len(e.Locations) == 0 {
				b.addPath(e)
			}
		}
	})
	return b
}

func (b *blame) addPath(e *Error) {
	var query string
	if len(e.Path) > 0 && e.Path[0] != "@" {
		query, _ = e.Path[0].(string)
	}
	if query == "" || len(e.Path) == 1 {
		b.add(e, Location{Query: query})
	}
}

func (b *blame) add(e *Error, l Location) {
	serious := e.declared != SeverityWarn
	if l.Query == "" {
		if serious {
			b.root = append(b.root, e)
		}
		return
	}
	own := b.queries[l.Query]
	switch l.Field {
	case "act":
		own.addressed, own.actFailed = true, own.actFailed || serious
	case "atr", "lnk":
		if l.Name != "" {
			return // an ordinary failed value
		}
		own.doubted = own.doubted || serious
	default:
		own.addressed, own.doubted = true, own.doubted || serious
	}
	own.errors = append(own.errors, e)
	b.queries[l.Query] = own
}
