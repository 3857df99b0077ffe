package transport

import (
	"context"
	"log/slog"
	"math"
	"net/http"
	"time"

	"github.com/hashicorp/go-retryablehttp"
)

// A call is the state of one Send. It makes attempts until one is final. An
// attempt is one hop, and one more for each redirect that it follows.
type call struct {
	*HTTP
	req   *Request
	query urlQuery // empty while the request goes as a POST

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
	loop := retryablehttp.Client{
		// This client follows redirects and keeps cookies. It leaves each hop to c.
		HTTPClient:   &http.Client{Transport: c, CheckRedirect: c.checkRedirect, Jar: c.client.Jar},
		RetryMax:     math.MaxInt, // endAttempt keeps the count
		CheckRetry:   c.endAttempt,
		Backoff:      func(time.Duration, time.Duration, int, *http.Response) time.Duration { return c.wait },
		ErrorHandler: retryablehttp.PassthroughErrorHandler,
		PrepareRetry: func(req *http.Request) error {
			c.startAttempt(req)
			return nil
		},
	}
	post := http.Request{Method: http.MethodPost, Proto: "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1}
	out := retryablehttp.Request{Request: post.WithContext(ctx)}
	_ = out.SetBody(c.req.Body) // fails only for a type other than []byte
	c.startAttempt(out.Request)
	// If ctx ends during a wait, the loop returns neither the last reply nor the
	// last failure. So the result comes from c, which has kept both.
	if resp, err := loop.Do(&out); err == nil {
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
	if wait, free := c.resends.grant(c.failed, c.answers.Load(), c.retry); free {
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
	if whyNot := c.planWait(ctx); whyNot != "" {
		c.log(ctx, slog.LevelWarn, "sage: not retrying", slog.String("reason", whyNot))
		return false, nil
	}
	c.log(ctx, slog.LevelInfo, "sage: waiting to retry", slog.Duration("wait", c.wait))
	return true, nil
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

// planWait sets the wait before the next attempt, or says why there will be no
// next attempt.
func (c *call) planWait(ctx context.Context) (whyNot string) {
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
	case c.failed != nil && c.failed.turnedAway:
		// The server did no work for it, so the budget is not charged.
	case !c.budget.withdraw():
		return "the retry budget is spent"
	default:
		c.charged = true
	}
	c.wait = max(asked, c.retry.backoff(c.attempts))
	return ""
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
