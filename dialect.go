package sage

import (
	"net/http"
	"slices"
	"time"

	"github.com/sage/sage/internal/judge"
	"github.com/sage/sage/internal/reply"
)

// WithDialect teaches the client a service's own ways: where it keeps its codes,
// what they mean, and how it asks for a wait. The function sees the complete reply
// to each attempt, before the client decides anything, and may amend it.
//
// The function must be safe for concurrent use, and must not keep the Reply. With
// [WithBatching] it sees the reply to the merged request.
func WithDialect(amend func(*Reply)) Option {
	return func(s *settings) {
		s.require(amend != nil, "WithDialect needs a function, not nil")
		s.dialect = amend
	}
}

// A Reply is the service's answer to one attempt, as [WithDialect] sees it. A dialect
// may set RetryAfter, NoRetry and each error's Code, and call [Reply.AddKind]. It
// must not change anything else.
type Reply struct {
	StatusCode int
	Header     http.Header
	Body       []byte
	Errors     Errors // empty if the body is not a response

	// Repeatable says that the request may safely arrive twice: it has no act, or
	// it has an [IdempotencyKey].
	Repeatable bool
	// RetryAfter is the least wait before another attempt. It starts as what the
	// headers ask for. A wait alone does not cause another attempt.
	RetryAfter time.Duration
	// NoRetry forbids another attempt. Set it to !Repeatable, and no act is sent
	// again after a rate limit.
	NoRetry bool

	added map[*Error]reply.Kinds
}

// AddKind makes e, one of r.Errors, match a kind such as [ErrRateLimited]. The
// client then treats it as it does any error of that kind. In particular, bad
// input, a refused caller and a rate limit can prove that an act did not run. An
// error that is not one of the seven kinds is ignored.
func (r *Reply) AddKind(e *Error, kind error) {
	if r.added == nil {
		r.added = map[*Error]reply.Kinds{}
	}
	r.added[e] |= kindOf(kind)
}

func (d *delivery) applyDialect(amend func(*Reply), repeatable bool) {
	errs := newResult(d.reply, d.asked, judge.Acts{}).errors // any data decides their severities
	r := &Reply{
		StatusCode: statusOf(d.resp), Header: d.resp.Header, Body: d.resp.Body, Errors: slices.Clone(errs),
		Repeatable: repeatable, RetryAfter: d.resp.RetryAfter,
	}
	amend(r)
	d.resp.RetryAfter, d.noRetry = max(0, r.RetryAfter), r.NoRetry
	for i, e := range errs {
		record := &d.reply.Errors[i]
		record.SetCode(string(e.Code))
		record.Kinds |= r.added[e]
	}
}
