package transport_test

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/transport"
)

var (
	read     = &transport.Request{Body: []byte("read"), Repeatable: true}
	act      = &transport.Request{Body: []byte("act")}
	keyedAct = &transport.Request{Body: []byte("act"), Repeatable: true, Header: http.Header{"Idempotency-Key": {"k"}}}
	requests = map[string]*transport.Request{"read": read, "act": act, "keyed act": keyedAct}

	errDial = &net.OpError{Op: "dial", Err: syscall.ECONNREFUSED}
)

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// through returns a transport that makes three attempts through rt, without waits.
func through(t *testing.T, url string, rt http.RoundTripper) *transport.HTTP {
	t.Helper()
	return newHTTP(t, url, transport.HTTPOptions{Client: &http.Client{Transport: rt}, Retry: transport.Retry{MaxWait: 1}})
}

// serveCounting counts the requests that arrive whole, and then calls handler.
func serveCounting(t *testing.T, handler http.HandlerFunc) (url string, executions *atomic.Int32) {
	t.Helper()
	executions = new(atomic.Int32)
	return serve(t, func(w http.ResponseWriter, r *http.Request) {
		if _, err := io.Copy(io.Discard, r.Body); err == nil {
			executions.Add(1)
			handler(w, r)
		}
	}), executions
}

func answerEmpty(http.ResponseWriter, *http.Request) {}

// dialling returns a transport that calls before ahead of each dial.
func dialling(t *testing.T, before func() error) *http.Transport {
	t.Helper()
	base := &http.Transport{DialContext: func(ctx context.Context, network, addr string) (net.Conn, error) {
		if err := before(); err != nil {
			return nil, err
		}
		return new(net.Dialer).DialContext(ctx, network, addr)
	}}
	t.Cleanup(base.CloseIdleConnections)
	return base
}

// These are what RoundTrippers do to a request before they pass it on.
func unchanged(r *http.Request) *http.Request { return r }
func detached(r *http.Request) *http.Request  { return r.Clone(context.WithoutCancel(r.Context())) }
func untraced(r *http.Request) *http.Request  { return r.Clone(context.Background()) }

func buffered(r *http.Request) *http.Request {
	body, _ := io.ReadAll(r.Body)
	r = r.Clone(r.Context())
	r.Body = io.NopCloser(bytes.NewReader(body))
	return r
}

// The RoundTripper gives up on the first request during its dial. The dial ends
// once the call has returned, and the abandoned request then goes as far as it can.
func TestAnAbandonedActNeverRunsTwice(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		prepare    func(*http.Request) *http.Request
		makesUp429 bool
		resent     bool
		executions int32
	}{
		"unchanged":          {prepare: unchanged, resent: true, executions: 1},
		"detached":           {prepare: detached, resent: true, executions: 1},
		"untraced":           {prepare: untraced, resent: true, executions: 1},
		"a made-up reply":    {prepare: detached, makesUp429: true, resent: true, executions: 1},
		"buffered":           {prepare: buffered, executions: 0},
		"buffered, detached": {prepare: func(r *http.Request) *http.Request { return detached(buffered(r)) }, executions: 1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url, executions := serveCounting(t, answerEmpty)
			dialBegun, callEnded := make(chan struct{}), make(chan struct{})
			slow := dialling(t, func() error { close(dialBegun); <-callEnded; return nil })
			quick := dialling(t, func() error { return nil })
			var abandoned sync.WaitGroup
			var tries int
			h := through(t, url, roundTripper(func(r *http.Request) (*http.Response, error) {
				tries++
				if tries > 1 {
					return quick.RoundTrip(r)
				}
				r = c.prepare(r)
				abandoned.Go(func() {
					if resp, err := slow.RoundTrip(r); err == nil {
						_ = resp.Body.Close()
					}
				})
				<-dialBegun
				if c.makesUp429 {
					return &http.Response{StatusCode: http.StatusTooManyRequests}, nil
				}
				return nil, errors.New("the breaker timed out")
			}))
			_, err := h.Send(t.Context(), &transport.Request{Body: act.Body, Judge: retryRateLimits})
			if c.executions == 0 {
				abandoned.Wait() // its context is cancelled, so it does not wait for the dial
			}
			close(callEnded)
			abandoned.Wait()

			assert.Equal(t, c.executions, executions.Load())
			if c.resent {
				require.NoError(t, err)
			} else {
				require.ErrorContains(t, err, "the breaker timed out")
				require.NotErrorIs(t, err, transport.ErrNotSent)
			}
		})
	}
}

func retryRateLimits(resp *transport.Response) transport.Verdict {
	if resp.StatusCode == http.StatusTooManyRequests {
		return transport.Refused
	}
	return transport.Final
}

// Either the seal or the late reader wins. The call must know which.
func TestTheSealRacesWithALateReader(t *testing.T) {
	t.Parallel()
	for i := range 2000 {
		got := make(chan []byte, 1)
		h := newHTTP(t, "http://sage.invalid", transport.HTTPOptions{
			Retry: transport.Retry{MaxAttempts: 1},
			Client: &http.Client{Transport: roundTripper(func(r *http.Request) (*http.Response, error) {
				started := make(chan struct{})
				go func() {
					close(started)
					body, _ := io.ReadAll(r.Body)
					got <- body
				}()
				if i%2 == 0 {
					<-started
				}
				return nil, errors.New("gave up")
			})},
		})
		_, err := h.Send(t.Context(), act)
		require.Equal(t, len(<-got) == 0, errors.Is(err, transport.ErrNotSent))
	}
}

func TestWhatProvesThatAnActWasNotSent(t *testing.T) {
	t.Parallel()
	working := dialling(t, func() error { return nil })
	refusing := dialling(t, func() error { return errDial })
	hangingUp := &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) {
		near, far := net.Pipe()
		return near, far.Close()
	}}
	deliverThenFail := func(r *http.Request, failure error) (*http.Response, error) {
		resp, err := working.RoundTrip(r)
		if err != nil {
			return nil, err
		}
		return nil, errors.Join(failure, resp.Body.Close())
	}
	tokens := serve(t, answerEmpty)
	_, otherCall := through(t, tokens, refusing).Send(t.Context(), act)
	require.ErrorIs(t, otherCall, transport.ErrNotSent)

	for name, c := range map[string]struct {
		rt      roundTripper
		notSent bool
	}{
		"nobody read the body": {notSent: true, rt: func(*http.Request) (*http.Response, error) { return nil, errors.New("no token") }},
		"only a request for a token was written": {notSent: true, rt: func(r *http.Request) (*http.Response, error) {
			token, _ := http.NewRequestWithContext(r.Context(), http.MethodGet, tokens, nil)
			return deliverThenFail(token, errors.New("no token"))
		}},
		"a copy failed to dial": {notSent: true, rt: func(r *http.Request) (*http.Response, error) { return refusing.RoundTrip(buffered(r)) }},
		"a copy failed its handshake": {notSent: true, rt: func(r *http.Request) (*http.Response, error) {
			r = buffered(r)
			r.URL.Scheme = "https"
			return hangingUp.RoundTrip(r)
		}},
		"the RoundTripper says so": {notSent: true, rt: func(r *http.Request) (*http.Response, error) {
			buffered(r)
			return nil, fmt.Errorf("the queue is full: %w", transport.ErrNotSent)
		}},
		"a later dial failed":           {rt: func(r *http.Request) (*http.Response, error) { return deliverThenFail(r, errDial) }},
		"a later dial failed, untraced": {rt: func(r *http.Request) (*http.Response, error) { return deliverThenFail(untraced(r), errDial) }},
		"a later call was not sent":     {rt: func(r *http.Request) (*http.Response, error) { return deliverThenFail(untraced(r), otherCall) }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url, executions := serveCounting(t, answerEmpty)
			_, err := through(t, url, c.rt).Send(t.Context(), act)
			got := []any{errors.Is(err, transport.ErrNotSent), attemptsOf(t, err), int(executions.Load())}
			if c.notSent {
				assert.Equal(t, []any{true, 3, 0}, got, err)
			} else {
				assert.Equal(t, []any{false, 1, 1}, got, err)
			}
		})
	}
}

func attemptsOf(t *testing.T, err error) int {
	t.Helper()
	var failure *transport.Error
	require.ErrorAs(t, err, &failure)
	return failure.Attempts
}

func TestEachHopOfARedirectHasItsOwnProof(t *testing.T) {
	t.Parallel()
	var executions, dials atomic.Int32
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		if r.URL.Path != "/new" {
			w.Header().Set("Connection", "close")
			http.Redirect(w, r, "/new", http.StatusTemporaryRedirect)
			return
		}
		executions.Add(1)
		panic(http.ErrAbortHandler)
	})
	_, err := through(t, url, dialling(t, func() error {
		if dials.Add(1) == 2 {
			return errDial
		}
		return nil
	})).Send(t.Context(), act)
	require.NotErrorIs(t, err, transport.ErrNotSent)
	assert.Equal(t, 2, attemptsOf(t, err), "the first attempt's second hop was not sent; the second attempt's was")
	assert.EqualValues(t, 1, executions.Load())
}

func TestAContextsCauseIsNoEvidence(t *testing.T) {
	t.Parallel()
	causes := []error{
		transport.ErrNotSent, transport.ErrTooLarge, errDial, &tls.CertificateVerificationError{Err: io.ErrClosedPipe},
		errors.New("http: server closed idle connection"), io.EOF, io.ErrUnexpectedEOF,
	}
	for _, cause := range causes {
		for _, moment := range []string{"before the call", "in the dial", "before the reply", "in the body"} {
			for name, req := range requests {
				t.Run(fmt.Sprintf("%v, %s, %s", cause, moment, name), func(t *testing.T) {
					t.Parallel()
					checkCause(t, cause, moment, req)
				})
			}
		}
	}
}

func checkCause(t *testing.T, cause error, moment string, req *transport.Request) {
	t.Helper()
	ctx, cancel := context.WithCancelCause(t.Context())
	defer cancel(nil)
	reach := func(point string) {
		if point == moment {
			cancel(cause)
		}
	}
	url, executions := serveCounting(t, func(w http.ResponseWriter, r *http.Request) {
		reach("before the reply")
		if moment == "in the body" {
			_, _ = io.WriteString(w, "half")
			_ = http.NewResponseController(w).Flush()
		}
		<-r.Context().Done()
	})
	base := dialling(t, func() error {
		reach("in the dial")
		if ctx.Err() != nil {
			<-t.Context().Done()
		}
		return ctx.Err()
	})
	reach("before the call")
	_, err := newHTTP(t, url, transport.HTTPOptions{
		Retry: transport.Retry{AttemptTimeout: time.Minute},
		Client: &http.Client{Transport: roundTripper(func(r *http.Request) (*http.Response, error) {
			defer reach("in the body")
			return base.RoundTrip(r)
		})},
	}).Send(ctx, req)

	require.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, context.Canceled.Error(), err.Error())
	if !errors.Is(cause, transport.ErrNotSent) {
		require.NotErrorIs(t, err, cause)
	}
	delivered := strings.HasSuffix(moment, "reply") || strings.HasSuffix(moment, "body")
	assert.Equal(t, delivered, executions.Load() == 1)
	if delivered || req != read {
		assert.Equal(t, !delivered, errors.Is(err, transport.ErrNotSent))
	}
}
