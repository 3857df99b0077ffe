package transport

import (
	"context"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/hashicorp/go-retryablehttp"
)

// A call is one Send: our policy around retryablehttp's loop. It has clients of
// its own, since the loop's callbacks cannot tell which request they serve.
type call struct {
	loop retryablehttp.Client
	hops http.Client // follows redirects and keeps cookies; its transport is the call
	callState
}

type callState struct {
	*HTTP
	req *Request

	attempts int
	deadline time.Time // of the attempt under way; zero if it has none
	last     *Response // the latest reply to any attempt
	failed   *failure  // why the latest attempt has no complete reply
	effect   bool      // some attempt may have taken effect
	wait     time.Duration
}

// calls holds nothing that net/http may still use after Send has returned.
var calls = sync.Pool{New: func() any {
	c := new(call)
	c.hops = http.Client{Transport: c, CheckRedirect: c.checkRedirect}
	c.loop.HTTPClient = &c.hops
	c.loop.CheckRetry = c.checkRetry
	c.loop.Backoff = func(time.Duration, time.Duration, int, *http.Response) time.Duration { return c.wait }
	c.loop.PrepareRetry = func(req *http.Request) error {
		c.prepare(req)
		return nil
	}
	c.loop.ErrorHandler = retryablehttp.PassthroughErrorHandler
	return c
}}

var post = &http.Request{Method: http.MethodPost, Proto: "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1}

func (h *HTTP) run(ctx context.Context, req *Request) (*Response, error) {
	c := calls.Get().(*call)
	defer func() {
		c.callState, c.hops.Jar = callState{}, nil
		calls.Put(c)
	}()
	c.HTTP, c.req, c.hops.Jar, c.loop.RetryMax = h, req, h.client.Jar, h.retry.MaxAttempts-1

	out := retryablehttp.Request{Request: post.WithContext(ctx)}
	_ = out.SetBody(req.Body) // fails only for a type other than []byte
	c.prepare(out.Request)
	// What the loop returns lacks the last reply or failure if ctx ends during a
	// wait. The call has kept both.
	if resp, err := c.loop.Do(&out); err == nil {
		_ = resp.Body.Close()
	}
	if c.failed == nil {
		return c.last, nil
	}
	c.failed.notSent = !c.effect
	return nil, &Error{Err: c.failed, Attempts: c.attempts, Last: c.last}
}

// prepare starts an attempt afresh, since a jar adds its cookies to the header
// in place and a caller's RoundTripper may change the URL. Our own header is
// added at each hop, which spares http.Client a copy of it.
func (c *call) prepare(req *http.Request) {
	req.URL, req.Header = new(c.endpoint), http.Header{}
	if c.retry.AttemptTimeout > 0 {
		c.deadline = time.Now().Add(c.retry.AttemptTimeout)
	}
}

// checkRetry ends an attempt. RoundTrip has recorded how that went.
func (c *call) checkRetry(ctx context.Context, _ *http.Response, _ error) (bool, error) {
	c.attempts++
	verdict := c.judge()
	c.logAttempt(ctx, verdict)
	c.effect = c.effect || verdict != Refused && (c.failed == nil || !c.failed.notSent)

	if verdict == Final && c.failed == nil && c.last.StatusCode < http.StatusInternalServerError {
		c.budget.reward(c.attempts)
	}
	safe := verdict == Refused || verdict == Transient && c.req.Repeatable
	if !safe || c.attempts >= c.retry.MaxAttempts || ctx.Err() != nil {
		return false, nil
	}
	if obstacle := c.planWait(ctx); obstacle != "" {
		c.log(ctx, slog.LevelWarn, "sage: not retrying", slog.String("reason", obstacle))
		return false, nil
	}
	c.log(ctx, slog.LevelInfo, "sage: waiting to retry", slog.Duration("wait", c.wait))
	return true, nil
}

func (c *call) judge() Verdict {
	if c.failed != nil {
		return c.failed.verdict()
	}
	c.last.Attempts, c.last.Repeated = c.attempts, c.effect
	if c.req.Judge == nil {
		return Final
	}
	return c.req.Judge(c.last)
}

// planWait sets the wait before the next attempt, or says why there is none.
func (c *call) planWait(ctx context.Context) (obstacle string) {
	var asked time.Duration
	if c.failed == nil || c.failed.midBody {
		asked = c.last.RetryAfter
	}
	deadline, limited := ctx.Deadline()
	switch {
	case asked > c.retry.MaxRetryAfter:
		return "Retry-After is too long"
	case asked > 0 && limited && asked >= time.Until(deadline):
		return "Retry-After passes the deadline"
	case !c.budget.withdraw():
		return "the retry budget is spent"
	}
	c.wait = max(asked, c.retry.backoff(c.attempts))
	return ""
}

func (c *call) logAttempt(ctx context.Context, verdict Verdict) {
	switch {
	case c.logger == nil:
	case c.failed != nil:
		c.log(ctx, slog.LevelInfo, "sage: attempt failed", slog.String("failure", c.failed.class()))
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
