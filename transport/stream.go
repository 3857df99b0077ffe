package transport

import (
	"cmp"
	"context"
	"mime"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

// A StreamProtocol carries GraphQL subscriptions. Packages ws and sse have one each;
// give it to sage.WithStreams. It must be safe for concurrent use.
type StreamProtocol interface {
	// Receive makes one connection with s.Client, subscribes, calls s.Start, and then
	// gives each event to s.Deliver. It must return soon after ctx ends, which also ends
	// when it returns. The connection is then closed: at once, or after up to 200 ms if it
	// was upgraded, so that the protocol can say goodbye.
	//
	// It returns nil only if the server has completed the subscription. A [*StreamError]
	// says what follows, and [ErrTooLarge] is final. Any other error is a lost connection.
	Receive(ctx context.Context, s *Stream) error
}

// A StreamError is the error of a [StreamProtocol] that knows more than that the
// connection was lost. At least one of Err and Body is set.
type StreamError struct {
	// Err is nil if the server refused the subscription. It matches [ErrNotSent] if
	// the protocol's own settings are wrong. Otherwise the connection was lost if Retry
	// is set, and the server has broken the protocol if it is not.
	Err error
	// Body is the server's reason, if it gave one: a response with only errors, or the body
	// that came with a refusing status.
	Body []byte
	// Retry says that another connection may do better.
	Retry bool
}

// Error returns the message of e.Err, and nothing of e.Body.
func (e *StreamError) Error() string {
	if e.Err == nil {
		return "the server refused the subscription"
	}
	return e.Err.Error()
}

// Unwrap returns e.Err.
func (e *StreamError) Unwrap() error { return e.Err }

// A Stream is one connection of a subscription, as its [StreamProtocol] sees it.
type Stream struct {
	URL  string // the endpoint
	Body []byte // the GraphQL request, in JSON
	// Client adds the headers and cookies of [HTTP], and follows its rule for redirects.
	// Only an upgrade or an event stream reaches the protocol with its body. Any other
	// reply is the server's refusal, whatever error Receive then returns.
	Client *http.Client
	// MaxEventBytes is the size limit of an event.
	MaxEventBytes int64
	// NewCredentials says that another connection may have other credentials.
	NewCredentials bool

	ctx    context.Context
	cancel context.CancelFunc
	call   *call

	// The protocol's goroutine writes these. Others read them after started or ended
	// is closed.
	reply     *Response // the reply that the stream came in; nil if none did
	startedAt time.Time
	lasted    time.Duration // how long the server was alive after Start
	err       error         // of Receive

	started    chan struct{}
	ended      chan struct{}
	events     chan []byte
	queued     atomic.Int64  // the bytes in events
	room       chan struct{} // signals that queued has gone down
	watchdog   watchdog
	goroutines sync.WaitGroup
}

// A stream reads ahead of a busy loop, since a WebSocket answers the server's pings only
// while it is read. Past these bounds it stops, which makes the server wait.
const (
	maxQueuedEvents = 128
	maxQueuedBytes  = 1 << 20
)

// openStream runs the protocol on a goroutine of its own. The caller must close the stream.
func openStream(ctx context.Context, c *call, sub *Subscription) *Stream {
	s := &Stream{
		URL: c.endpoint.String(), Body: c.req.Body, MaxEventBytes: c.limit, NewCredentials: sub.NewCredentials,
		call: c, started: make(chan struct{}), ended: make(chan struct{}),
		events: make(chan []byte, maxQueuedEvents), room: make(chan struct{}, 1),
	}
	s.Client = &http.Client{Transport: handshake{s}, Jar: c.client.Jar}
	s.Client.CheckRedirect = func(next *http.Request, via []*http.Request) error {
		return c.checkRedirectFrom(via[0].URL, next, via) // the protocol may have a URL of its own
	}
	s.ctx, s.cancel = context.WithCancel(ctx)
	s.goroutines.Go(func() {
		defer s.cancel()
		defer close(s.ended)
		defer close(s.events)
		s.err = sub.Protocol.Receive(s.ctx, s)
		s.lasted = time.Since(s.startedAt) - s.watchdog.silence()
	})
	return s
}

// Start says that the subscription is up. If idleLimit is above zero, a server that then
// sends no byte for that long is dead, and the connection is closed. Time that is spent
// waiting for the loop does not count. After half of the limit, ping is called on another
// goroutine, unless it is nil.
func (s *Stream) Start(idleLimit time.Duration, ping func()) {
	if s.hasStarted() {
		return
	}
	s.startedAt = time.Now()
	s.watchdog.start(idleLimit, ping, s.cancel)
	close(s.started)
}

func (s *Stream) hasStarted() bool {
	select {
	case <-s.started:
		return true
	default:
		return false
	}
}

// Deliver passes on an event, which is a GraphQL response, and keeps its bytes. It waits
// while the loop is far behind. If it fails, Receive must return that error.
func (s *Stream) Deliver(event []byte) error {
	if int64(len(event)) > s.MaxEventBytes {
		return ErrTooLarge
	}
	for s.queued.Load() >= maxQueuedBytes {
		select {
		case <-s.room:
		case <-s.ctx.Done():
			return s.ctx.Err()
		}
	}
	s.queued.Add(int64(len(event)))
	select {
	case s.events <- event:
		return nil
	case <-s.ctx.Done():
		return s.ctx.Err()
	}
}

// next waits for an event. It reports false after the connection's last one.
func (s *Stream) next() (event []byte, ok bool) {
	event, ok = <-s.events
	s.queued.Add(-int64(len(event)))
	select {
	case s.room <- struct{}{}:
	default:
	}
	return event, ok
}

// header returns that of the stream's reply. There is none if the protocol has connected
// without s.Client.
func (s *Stream) header() http.Header {
	if s.reply == nil {
		return nil
	}
	return s.reply.Header
}

// close returns once the connection is closed and the stream's goroutines have ended.
func (s *Stream) close() {
	s.cancel()
	s.goroutines.Wait()
}

// A handshake is the RoundTripper of a stream's Client. It records each hop in the call.
type handshake struct{ *Stream }

func (h handshake) RoundTrip(req *http.Request) (*http.Response, error) {
	c := h.call
	h.reply, c.failed = nil, nil
	out := req.WithContext(req.Context())
	setHeader(out, h.headerWith(req.Header))
	resp, err := c.roundTripper().RoundTrip(out)
	if err != nil || resp == nil {
		err = withoutCause(h.ctx, cmp.Or(err, errNoResponse))
		c.failed = &failure{err: err, notSent: failedToConnect(err), endpoint: req.URL}
		return nil, c.failed
	}
	if isStream(resp) {
		h.reply = &Response{StatusCode: resp.StatusCode, Header: resp.Header, RetryAfter: askedWait(resp.Header)}
		resp.Body = h.watch(resp)
		return resp, nil
	}
	err = c.receive(h.ctx, resp)
	if err != nil {
		c.failed = &failure{err: err, midBody: true, endpoint: req.URL}
		return nil, c.failed
	}
	return resp, nil
}

// headerWith adds ours to the header that the protocol and http.Client have made.
func (h handshake) headerWith(made http.Header) http.Header {
	header := h.call.headerFor(h.call.req, made)
	for name, values := range made {
		if name != "Authorization" && name != "Cookie" {
			header[name] = values // the protocol depends on it, as on Accept
		}
	}
	// net/http then asks for gzip itself, and undoes it as the stream comes.
	header.Del("Accept-Encoding")
	return header
}

func isStream(resp *http.Response) bool {
	mediaType, _, _ := mime.ParseMediaType(resp.Header.Get("Content-Type"))
	return resp.Body != nil && (resp.StatusCode == http.StatusSwitchingProtocols || mediaType == "text/event-stream")
}
