package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"time"
)

// A Subscription is what [HTTP.Subscribe] keeps connected. Its functions are called one
// at a time, on the goroutine that called Subscribe.
type Subscription struct {
	Protocol StreamProtocol
	// Request is asked at every connect. Its Body and Header are sent, and its Judge sees
	// any reply that is not a stream. An error is final before the first connection is
	// up, and a failed attempt after that.
	Request func(context.Context) (*Request, error)
	// NewCredentials says that Request may give other credentials each time.
	NewCredentials bool
	// Timeout limits connecting, and each reconnecting, with all the attempts and waits.
	// If both it and [Retry.AttemptTimeout] are zero, each attempt gets 30 seconds.
	Timeout time.Duration
	// Event gets each event in order, with the header of the stream's reply. It returns
	// false to end the subscription.
	Event func(*Response) bool
	// Gap is called when a connection that follows a lost one is up, before its events.
	// It returns false to end the subscription.
	Gap func() bool
}

const (
	defaultConnectTimeout = 30 * time.Second
	// A connection that lives this long is progress even without an event. Proxies cut
	// a quiet connection, often after 30 or 60 seconds.
	lastingConnection = 10 * time.Second
)

// Subscribe receives a subscription's events. It returns nil and nil if the server
// completes the subscription, or if Event or Gap ends it. Otherwise it returns what Send
// does: the reply that refused the subscription, or an [*Error]. By then the connection
// is closed.
//
// It connects, and connects again, within the limits of [Retry]. The count of attempts
// starts again after progress: a connection that gave an event, or that lasted 10 seconds.
// Any other lost connection is a failed attempt. A MaxAttempts of 1 turns reconnecting off.
// The retry budget is not charged, since one outage cuts every subscription at once.
func (h *HTTP) Subscribe(ctx context.Context, sub Subscription) (*Response, error) {
	if sub.Protocol == nil || sub.Request == nil || sub.Event == nil || sub.Gap == nil {
		return nil, &Error{Err: &failure{err: errors.New("a Subscription needs its Protocol, Request, Event and Gap"), notSent: true}}
	}
	s := &subscriber{call: call{HTTP: h}, sub: &sub}
	for {
		stream := s.connect(ctx)
		if stream == nil {
			return s.result()
		}
		done := s.follow(ctx, stream)
		if done {
			return nil, nil
		}
	}
}

// A subscriber is the state of one Subscribe. Its call has the count of attempts, and
// what came of the last one.
type subscriber struct {
	call
	sub        *Subscription
	verdict    Verdict // on the last attempt
	wasUp      bool    // some connection has started
	progressed bool    // the last attempt made progress
}

func (s *subscriber) result() (*Response, error) {
	if s.failed == nil {
		return s.last, nil
	}
	return nil, &Error{Err: s.failed, Attempts: s.attempts, Last: s.last}
}

// connect makes attempts until a stream has started. It returns nil if none will.
func (s *subscriber) connect(ctx context.Context) *Stream {
	connecting, cancel := withTimeout(ctx, s.sub.Timeout)
	defer cancel()
	for connecting.Err() == nil {
		if s.attempts > 0 {
			again := s.waitToRetry(connecting)
			if !again {
				break
			}
		}
		stream := s.attempt(ctx, connecting)
		if stream != nil {
			return stream
		}
	}
	switch {
	case ctx.Err() != nil:
		s.interrupt(ctx.Err())
	case connecting.Err() != nil:
		s.interrupt(fmt.Errorf("connecting took longer than %v: %w", s.sub.Timeout, context.DeadlineExceeded))
	}
	return nil
}

// withTimeout sets no limit if timeout is zero.
func withTimeout(ctx context.Context, timeout time.Duration) (context.Context, context.CancelFunc) {
	if timeout <= 0 {
		return ctx, func() {}
	}
	return context.WithTimeout(ctx, timeout)
}

// interrupt records why there is no next attempt, ahead of why the last one failed.
func (s *subscriber) interrupt(why error) {
	if s.failed != nil && !errors.Is(why, s.failed.err) {
		why = fmt.Errorf("%w; the last attempt: %w", why, s.failed)
	}
	s.failed = &failure{err: why, notSent: s.attempts == 0}
}

// waitToRetry reports whether to make another attempt, and first waits for it.
func (s *subscriber) waitToRetry(ctx context.Context) bool {
	if s.verdict == Final || s.attempts >= s.retry.MaxAttempts {
		return false
	}
	planned := s.planWait(ctx, false)
	if !planned {
		return false
	}
	select {
	case <-time.After(s.wait):
		return true
	case <-ctx.Done():
		return false
	}
}

// attempt returns a stream that has started, or records why there is none. The stream
// lives as long as ctx, but must start before connecting ends.
func (s *subscriber) attempt(ctx, connecting context.Context) *Stream {
	if s.progressed {
		s.attempts, s.progressed = 0, false
	}
	s.attempts++
	limit := s.retry.AttemptTimeout
	if s.sub.Timeout <= 0 {
		limit = cmp.Or(limit, defaultConnectTimeout)
	}
	attempt, cancel := withTimeout(connecting, limit)
	defer cancel()

	req, err := s.sub.Request(attempt)
	if err == nil {
		err = CheckHeader(req.Header)
	}
	if err != nil {
		// The outage that cut the connection may have reached the source of tokens too.
		s.failed, s.verdict = &failure{err: err, notSent: true}, retryIf(s.wasUp)
		s.logAttempt(ctx, s.verdict)
		return nil
	}
	s.req, s.last, s.failed = req, nil, nil
	stream := openStream(ctx, &s.call, s.sub)
	var timeout error
	select {
	case <-stream.started:
	case <-stream.ended:
	case <-attempt.Done():
		timeout = cmp.Or(connecting.Err(), tookTooLong(limit))
	}
	if timeout == nil && stream.hasStarted() {
		return stream
	}
	stream.close()
	s.recordEnd(ctx, stream, timeout)
	return nil
}

func retryIf(mayHelp bool) Verdict {
	if mayHelp {
		return Transient
	}
	return Final
}

// follow passes on a stream's events, and closes it. It reports whether the subscription
// has come to a good end. If not, it records why the stream ended.
func (s *subscriber) follow(ctx context.Context, stream *Stream) (done bool) {
	defer stream.close() // also if the caller's loop panics
	s.log(ctx, slog.LevelDebug, "sage: subscribed", slog.Bool("again", s.wasUp))
	if s.wasUp && ctx.Err() == nil {
		goOn := s.sub.Gap()
		if !goOn {
			return true
		}
	}
	s.wasUp = true
	gaveEvent := false
	for {
		event, ok := stream.next()
		if !ok || ctx.Err() != nil {
			break
		}
		gaveEvent = true
		goOn := s.sub.Event(&Response{Body: event, Header: stream.header()})
		if !goOn {
			return true
		}
	}
	stream.close()
	if stream.err == nil && ctx.Err() == nil {
		return true
	}
	s.progressed = gaveEvent || stream.lasted >= lastingConnection
	if s.progressed {
		s.attempts = 1 // so the next wait is the shortest
	}
	s.recordEnd(ctx, stream, nil)
	return false
}

// recordEnd records why a stream ended, and whether another attempt may help. The stream
// must be closed. timeout is not nil if it took too long to start.
func (s *subscriber) recordEnd(ctx context.Context, stream *Stream, timeout error) {
	known, isKnown := errors.AsType[*StreamError](stream.err)
	if reply := stream.reply; reply != nil {
		s.last = nil // any earlier hop was a redirect
		if reply.StatusCode != http.StatusSwitchingProtocols && reply.StatusCode/100 != 2 {
			s.last = reply // a refusal whose body is an event stream
		}
	}
	refusedByStatus := s.failed == nil && s.last != nil
	if isKnown && known.Body != nil {
		s.last = cmp.Or(s.last, &Response{Header: stream.header()})
		s.last.Body = known.Body
	}
	if s.last != nil {
		s.last.Attempts = s.attempts
	}

	s.verdict = Transient
	switch {
	case refusedByStatus:
		s.verdict = s.judge()
	case ctx.Err() != nil:
		s.failed = &failure{err: ctx.Err()}
	case timeout != nil:
		s.failed = &failure{err: timeout}
	case s.failed != nil: // in the handshake
		s.verdict = s.failed.verdict()
	case isKnown && known.Err == nil && known.Body != nil:
		s.verdict = retryIf(known.Retry)
	case isKnown:
		s.failed = &failure{err: known, notSent: errors.Is(known, ErrNotSent), lost: stream.hasStarted()}
		s.verdict = retryIf(known.Retry)
	case errors.Is(stream.err, ErrTooLarge):
		s.failed = &failure{err: fmt.Errorf("%w: an event passes the limit of %d bytes", ErrTooLarge, s.limit)}
		s.verdict = Final
	case stream.watchdog.silence() > 0:
		s.failed = &failure{err: stream.watchdog.err(), lost: true}
	case stream.err == nil, errors.Is(stream.err, errEnded): // without the words that a library has put around it
		s.failed = &failure{err: errEnded, lost: stream.hasStarted()}
	default:
		s.failed = &failure{err: stream.err, lost: stream.hasStarted()}
	}
	s.logAttempt(ctx, s.verdict)
}
