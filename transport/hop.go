package transport

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strings"
	"sync/atomic"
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
	c.failed.endpoint = &c.endpoint
	return nil, c.failed
}

func (c *call) exchange(ctx context.Context, req *http.Request) (*http.Response, *failure) {
	if err := ctx.Err(); err != nil {
		return nil, &failure{err: err, notSent: true}
	}
	req.Header = c.headerFor(c.req, req.Header)
	if host := req.Header["Host"]; len(host) > 0 {
		req.Host = host[0]
	}
	resp, notSent, err := c.send(ctx, req)
	if err != nil {
		return nil, &failure{err: err, notSent: notSent}
	}
	if resp == nil {
		return nil, &failure{err: errors.New("the RoundTripper returned neither a response nor an error")}
	}
	c.last = &Response{StatusCode: resp.StatusCode, Header: resp.Header, RetryAfter: retryAfter(resp.Header)}
	if c.last.Body, err = readBody(resp, c.limit); err != nil {
		return nil, &failure{err: err, midBody: true}
	}
	resp.Body = http.NoBody
	return resp, nil
}

// send watches a request for which it matters how often it arrives. Given GetBody,
// net/http would resend that by itself: on HTTP/1 if it has an idempotency key,
// and on HTTP/2 after some resets. So only the safe resends are made, and here.
func (c *call) send(ctx context.Context, req *http.Request) (_ *http.Response, notSent bool, _ error) {
	next := cmp.Or(c.client.Transport, http.DefaultTransport)
	if c.req.Repeatable && req.Header["Idempotency-Key"] == nil && req.Header["X-Idempotency-Key"] == nil {
		if !c.deadline.IsZero() {
			req = req.WithContext(ctx)
		}
		resp, err := next.RoundTrip(req)
		return resp, err != nil && (unprocessed(err) || beforeConnecting(err)), err
	}
	const maxResends = 5
	for resends := 0; ; resends++ {
		watched := new(progress)
		once := req.WithContext(watched.watch(ctx))
		once.GetBody, once.Body = nil, io.NopCloser(bytes.NewReader(c.req.Body))
		resp, err := next.RoundTrip(once)
		if err == nil || !unprocessed(err) || resends == maxResends {
			return resp, err != nil && watched.provesNotSent(err), err
		}
	}
}

func (c *call) checkRedirect(next *http.Request, via []*http.Request) error {
	const maxHops = 10
	status := next.Response.StatusCode
	if status != http.StatusTemporaryRedirect && status != http.StatusPermanentRedirect ||
		origin(next.URL) != origin(&c.endpoint) || len(via) >= maxHops ||
		c.client.CheckRedirect != nil && c.client.CheckRedirect(next, via) != nil {
		return http.ErrUseLastResponse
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

// progress is how far net/http got with a request.
type progress struct {
	trace         httptrace.ClientTrace
	sought, wrote atomic.Bool
}

func (p *progress) watch(ctx context.Context) context.Context {
	p.trace.GetConn = func(string) { p.sought.Store(true) }
	p.trace.WroteHeaders = func() { p.wrote.Store(true) }
	return httptrace.WithClientTrace(ctx, &p.trace)
}

// provesNotSent needs more than silence, since a RoundTripper that is not
// net/http's reports no progress at all.
func (p *progress) provesNotSent(err error) bool {
	return unprocessed(err) || !p.wrote.Load() && (p.sought.Load() || beforeConnecting(err))
}
