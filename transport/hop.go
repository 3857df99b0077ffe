package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
)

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
	var resp *http.Response
	if resp, c.failed = c.exchange(ctx, req); c.failed == nil {
		return resp, nil
	}
	if ctx.Err() != nil && req.Context().Err() == nil {
		c.failed.err = fmt.Errorf("the attempt took longer than %v: %w", c.retry.AttemptTimeout, context.DeadlineExceeded)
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
	h := &handover{hasEffect: hasEffect && c.query == "", avoid: c.resends.leaving}
	out := h.begin(ctx, req, c.req.Body)
	defer h.cancel()
	// Only the copy gets the Host. On req, it would change where the jar looks.
	if out.Header = header; len(header["Host"]) > 0 {
		out.Host = header["Host"][0]
	}
	if c.query != "" {
		c.query.makeGET(out)
	}

	resp, err := cmp.Or(c.client.Transport, http.DefaultTransport).RoundTrip(out)
	if err == nil && resp == nil {
		h.seal()
		return nil, &failure{err: errors.New("the RoundTripper returned neither a response nor an error")}
	}
	if err != nil {
		return nil, h.fail(withoutCause(ctx, err))
	}
	c.answers.Add(1)
	c.resends.ownOrOlder++
	if resp.StatusCode/100 != 2 {
		defer h.seal() // the RoundTripper may have made this reply up when it gave up waiting
	}
	if err := c.receive(ctx, resp); err != nil {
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
	const maxHops = 10
	status := next.Response.StatusCode
	if status != http.StatusTemporaryRedirect && status != http.StatusPermanentRedirect ||
		origin(next.URL) != origin(&c.endpoint) || len(via) >= maxHops ||
		c.client.CheckRedirect != nil && c.client.CheckRedirect(next, via) != nil {
		return http.ErrUseLastResponse
	}
	if c.query != "" {
		c.query.removeFrom(next.URL)
	}
	next.URL.User = cmp.Or(next.URL.User, c.endpoint.User)
	return nil
}

func origin(u *url.URL) [3]string {
	port := "80"
	if u.Scheme == "https" {
		port = "443"
	}
	return [3]string{u.Scheme, strings.ToLower(u.Hostname()), cmp.Or(u.Port(), port)}
}
