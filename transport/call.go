package transport

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"math"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/hashicorp/go-retryablehttp"
)

// A call is the state of one Send. It makes attempts until one is final. An
// attempt is one hop, and one more for each redirect that it follows.
type call struct {
	*HTTP
	req   *Request
	query urlQuery // empty while the request goes as a POST
	// redirector follows redirects and keeps cookies. It leaves each hop to the call.
	redirector http.Client

	attempts   int
	deadline   time.Time     // of the attempt under way; zero if it has none
	last       *Response     // the latest reply to any attempt
	failed     *failure      // why the latest attempt has no complete reply
	mayHaveRun bool          // some attempt may have taken effect
	charged    bool          // the budget has paid for a retry
	wait       time.Duration // before the next attempt
	resends    freeResends
}

// run gives retryablehttp's loop our policy. Each call has a loop of its own,
// since the loop's callbacks cannot tell which request they serve.
func (c *call) run(ctx context.Context) (*Response, error) {
	c.redirector = http.Client{Transport: c, CheckRedirect: c.checkRedirect, Jar: c.client.Jar}
	loop := retryablehttp.Client{
		HTTPClient:   &c.redirector,
		RetryMax:     math.MaxInt, // endAttempt keeps the count
		CheckRetry:   c.endAttempt,
		Backoff:      func(time.Duration, time.Duration, int, *http.Response) time.Duration { return c.wait },
		ErrorHandler: retryablehttp.PassthroughErrorHandler,
		PrepareRetry: func(req *http.Request) error {
			c.startAttempt(req)
			return nil
		},
	}
	// Each hop adds the body, as it does our header.
	post := http.Request{Method: http.MethodPost, Proto: "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1}
	out := retryablehttp.Request{Request: post.WithContext(ctx)}
	c.startAttempt(out.Request)
	// If ctx ends during a wait, the loop returns neither the last reply nor the
	// last failure. So the result comes from c, which has kept both.
	resp, err := loop.Do(&out)
	if err == nil {
		_ = resp.Body.Close()
	}
	if c.failed == nil {
		return c.last, nil
	}
	c.failed.notSent = !c.mayHaveRun
	return nil, &Error{Err: c.failed, Attempts: max(1, c.attempts), Last: c.last}
}

// startAttempt gives req a fresh URL and header, since a jar adds its cookies in
// place and a caller's RoundTripper may change the URL. Our own header is added
// at each hop, which spares http.Client a copy of it.
func (c *call) startAttempt(req *http.Request) {
	req.URL, req.Header = new(c.endpoint), http.Header{}
	if c.retry.AttemptTimeout > 0 {
		c.deadline = time.Now().Add(c.retry.AttemptTimeout)
	}
}

// endAttempt reports whether to make another attempt. It goes by what RoundTrip
// has recorded in c.
func (c *call) endAttempt(ctx context.Context, _ *http.Response, _ error) (bool, error) {
	if c.query != "" && c.failed == nil && refusesGET(c.last.StatusCode) {
		c.log(ctx, slog.LevelDebug, "sage: posting instead", slog.Int("status", c.last.StatusCode))
		c.query, c.wait = "", 0
		return true, nil
	}
	wait, free := c.resends.grant(c.failed, c.answers.Load(), c.retry)
	if free {
		c.mayHaveRun = c.mayHaveRun || !c.failed.notSent
		c.wait = wait
		return true, nil
	}
	c.attempts++
	verdict := c.judge()
	c.logAttempt(ctx, verdict)
	provedNotRun := verdict == Refused || c.failed != nil && c.failed.notSent
	c.mayHaveRun = c.mayHaveRun || !provedNotRun

	if verdict == Final && c.failed == nil && c.last.StatusCode < http.StatusInternalServerError {
		c.budget.reward(c.charged)
	}
	safe := verdict == Refused || verdict == Transient && c.req.Repeatable
	if !safe || c.attempts >= c.retry.MaxAttempts || ctx.Err() != nil {
		return false, nil
	}
	// A server does no work for a request that it turns away, so that retry is free.
	turnedAway := c.failed != nil && c.failed.turnedAway
	return c.planWait(ctx, !turnedAway), nil
}

func (c *call) judge() Verdict {
	if c.failed != nil {
		return c.failed.verdict()
	}
	c.last.Attempts, c.last.Repeated = c.attempts, c.mayHaveRun
	if c.req.Judge == nil {
		return Final
	}
	return c.req.Judge(c.last)
}

// planWait sets the wait before the next attempt, which the budget pays for if charge is
// set. It reports false if there will be no next attempt.
func (c *call) planWait(ctx context.Context, charge bool) bool {
	var asked time.Duration
	if c.failed == nil || c.failed.midBody {
		asked = c.last.RetryAfter
	}
	wait, whyNot := c.retry.waitAfter(ctx, c.attempts, asked)
	if whyNot == "" && charge {
		paid := c.budget.withdraw()
		c.charged = c.charged || paid
		if !paid {
			whyNot = "the retry budget is spent"
		}
	}
	if whyNot != "" {
		c.log(ctx, slog.LevelWarn, "sage: not retrying", slog.String("reason", whyNot))
		return false
	}
	c.wait = wait
	c.log(ctx, slog.LevelInfo, "sage: waiting to retry", slog.Duration("wait", wait))
	return true
}

func (c *call) logAttempt(ctx context.Context, verdict Verdict) {
	switch {
	case c.logger == nil:
	case c.failed != nil:
		c.log(ctx, slog.LevelInfo, "sage: attempt failed", slog.String("failure", c.failed.logText()))
	case verdict != Final:
		c.log(ctx, slog.LevelInfo, "sage: attempt failed", slog.Int("status", c.last.StatusCode))
	default:
		c.log(ctx, slog.LevelDebug, "sage: attempt answered", slog.Int("status", c.last.StatusCode))
	}
}

// log must be given no text from outside, which may echo a secret.
func (c *call) log(ctx context.Context, level slog.Level, message string, detail slog.Attr) {
	if c.logger != nil {
		c.logger.LogAttrs(ctx, level, message, slog.String("host", c.endpoint.Host), slog.Int("attempt", c.attempts), detail)
	}
}

// RoundTrip makes one hop of an attempt and records its result. It reads the
// whole body, so that a reply that is cut off fails inside the retry loop and a
// sound connection goes back to the pool. Since the call has no
// CloseIdleConnections, the loop cannot empty that pool after a failure.
func (c *call) RoundTrip(req *http.Request) (*http.Response, error) {
	ctx := req.Context()
	if !c.deadline.IsZero() {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, c.deadline)
		defer cancel()
	}
	resp, failed := c.exchange(ctx, req)
	c.failed = failed
	if failed == nil {
		return resp, nil
	}
	if ctx.Err() != nil && req.Context().Err() == nil {
		c.failed.err = tookTooLong(c.retry.AttemptTimeout)
	}
	c.failed.endpoint, c.failed.query = &c.endpoint, c.query
	return nil, c.failed
}

// exchange gives req to the client's RoundTripper once, and reads the reply.
func (c *call) exchange(ctx context.Context, req *http.Request) (*http.Response, *failure) {
	if err := ctx.Err(); err != nil {
		return nil, &failure{err: err, notSent: true}
	}
	header := c.headerFor(c.req, req.Header)
	// A request with a key is repeatable, but its caller still needs to know
	// whether it may have taken effect.
	hasEffect := !c.req.Repeatable || header["Idempotency-Key"] != nil || header["X-Idempotency-Key"] != nil
	h := &handover{hasEffect: hasEffect && c.query == "", plainHTTP1: c.plainHTTP1, avoid: c.resends.leaving}
	out := h.begin(ctx, req, c.req.Body)
	defer h.cancel()
	setHeader(out, header)
	if c.query != "" {
		c.query.makeGET(out)
	}

	resp, err := c.roundTripper().RoundTrip(out)
	if err == nil && resp == nil {
		h.seal()
		return nil, &failure{err: errNoResponse}
	}
	if err != nil {
		return nil, h.fail(withoutCause(ctx, err))
	}
	c.answers.Add(1)
	c.resends.knownAnswers++
	if resp.StatusCode/100 != 2 {
		defer h.seal() // the RoundTripper may have made this reply up when it gave up waiting
	}
	err = c.receive(ctx, resp)
	if err != nil {
		return nil, &failure{err: err, midBody: true}
	}
	return resp, nil
}

// receive reads resp into c.last.
func (c *call) receive(ctx context.Context, resp *http.Response) error {
	c.last = &Response{StatusCode: resp.StatusCode, RetryAfter: askedWait(resp.Header)}
	body, err := readBody(resp, c.limit)
	c.last.Header = resp.Header // as readBody has left it
	if c.query != "" {
		defer c.query.redactReply(c.last)
	}
	if err == nil && ctx.Err() != nil && errors.Is(context.Cause(ctx), io.EOF) {
		err = ctx.Err() // what looked like the body's end may have been the cause
	}
	if err != nil {
		return withoutCause(ctx, err)
	}
	c.last.Body = body
	resp.Body = http.NoBody
	return nil
}

// withoutCause returns ctx.Err() in place of err if ctx has ended. net/http then
// fails with the context's cause. That may be another call's error, as in an
// errgroup, and so it says nothing about this request.
func withoutCause(ctx context.Context, err error) error {
	if ended := ctx.Err(); ended != nil {
		return ended
	}
	return err
}

func (c *call) checkRedirect(next *http.Request, via []*http.Request) error {
	return c.checkRedirectFrom(&c.endpoint, next, via)
}

func (c *call) checkRedirectFrom(first *url.URL, next *http.Request, via []*http.Request) error {
	const maxHops = 10
	status := next.Response.StatusCode
	if status != http.StatusTemporaryRedirect && status != http.StatusPermanentRedirect ||
		origin(next.URL) != origin(first) || len(via) >= maxHops ||
		c.client.CheckRedirect != nil && c.client.CheckRedirect(next, via) != nil {
		return http.ErrUseLastResponse
	}
	if c.query != "" {
		c.query.removeFrom(next.URL)
	}
	next.URL.User = cmp.Or(next.URL.User, first.User)
	return nil
}

func origin(u *url.URL) [3]string {
	port := "80"
	if u.Scheme == "https" {
		port = "443"
	}
	return [3]string{u.Scheme, strings.ToLower(u.Hostname()), cmp.Or(u.Port(), port)}
}
