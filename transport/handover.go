package transport

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"reflect"
	"sync"
)

// A handover is one request in the hands of a RoundTripper. It gathers the
// evidence of how far the request got, and keeps net/http from resending it.
//
// A RoundTripper may return while a goroutine of its own still holds the request,
// as a circuit breaker does. So a request that has an effect also needs a seal to count
// as "not sent": from then on its context is cancelled, and its body cannot be read.
type handover struct {
	hasEffect  bool     // it matters how often the request arrives
	plainHTTP1 bool     // see HTTP
	avoid      net.Conn // a request without effect is cancelled rather than sent on this connection
	cancel     context.CancelFunc
	trace      httptrace.ClientTrace

	mu           sync.Mutex
	unread       []byte // the rest of the body
	bodyRead     bool   // someone has begun to read the body
	sealed       bool
	soughtConn   bool // net/http has the request, and so reports on it; set only if hasEffect
	handshakeErr error
	conn         httptrace.GotConnInfo
	gotAvoided   bool // net/http picked the connection to avoid
	wroteHeader  bool
	streamOpen   bool // an HTTP/2 stream has begun, and has had no reply
}

var (
	errSealed      = errors.New("the attempt has ended, so its request can no longer be sent")
	errStreamEnded = errors.New("the server refused or reset the HTTP/2 stream")
)

// begin returns the copy of req to give to the RoundTripper. The caller must call
// h.cancel when it is done with the reply.
func (h *handover) begin(ctx context.Context, req *http.Request, body []byte) *http.Request {
	h.unread, h.cancel = body, func() {}
	if h.hasEffect || h.avoid != nil { // any other request does no harm if it goes out late
		ctx, h.cancel = context.WithCancel(ctx)
	}
	// A hook is set only where its evidence can matter, since net/http works for each.
	h.trace = httptrace.ClientTrace{GotConn: h.gotConn, WroteHeaders: func() { h.set(&h.wroteHeader, true) }}
	if !h.plainHTTP1 {
		h.trace.TLSHandshakeDone = h.handshakeDone
	}
	if h.hasEffect {
		h.trace.GetConn = func(string) { h.set(&h.soughtConn, true) }
	} else if !h.plainHTTP1 {
		h.trace.WroteHeaderField = func(name string, _ []string) {
			if name == ":method" { // only HTTP/2 has this field
				h.set(&h.streamOpen, true)
			}
		}
		h.trace.GotFirstResponseByte = func() { h.set(&h.streamOpen, false) }
	}
	out := req.WithContext(httptrace.WithClientTrace(ctx, &h.trace))
	out.ContentLength = int64(len(body))
	if h.hasEffect {
		// Given GetBody, net/http would resend the request by itself: on HTTP/1 if it
		// has an idempotency key, and on HTTP/2 after some resets.
		out.Body, out.GetBody = sealableBody{h}, nil
	} else {
		// This body needs no seal, and net/http writes a bytes.Reader with the
		// header in one packet.
		out.Body, out.GetBody = plainBody(body), func() (io.ReadCloser, error) { return h.bodyAgain(body) }
	}
	return out
}

func plainBody(body []byte) io.ReadCloser { return io.NopCloser(bytes.NewReader(body)) }

// bodyAgain is the GetBody of a request without effect. A RoundTripper may need
// it to sign the request, or to answer a 401. It fails when net/http wants to
// resend a refused stream, since net/http would do that up to seven times.
func (h *handover) bodyAgain(body []byte) (io.ReadCloser, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.streamOpen {
		return nil, errStreamEnded
	}
	return plainBody(body), nil
}

// A sealableBody is the body of a request that has an effect.
type sealableBody struct{ h *handover }

func (b sealableBody) Read(p []byte) (int, error) {
	h := b.h
	h.mu.Lock()
	defer h.mu.Unlock()
	if finished := h.bodyRead && len(h.unread) == 0; h.sealed && !finished {
		return 0, errSealed
	}
	n := copy(p, h.unread)
	h.bodyRead, h.unread = true, h.unread[n:]
	if len(h.unread) == 0 {
		return n, io.EOF
	}
	return n, nil
}

func (sealableBody) Close() error { return nil }

func (h *handover) set(flag *bool, value bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	*flag = value
}

func (h *handover) handshakeDone(_ tls.ConnectionState, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.handshakeErr = err
}

func (h *handover) gotConn(conn httptrace.GotConnInfo) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.conn = conn
	if h.avoid != nil && !h.hasEffect && sameConn(conn.Conn, h.avoid) {
		h.gotAvoided = true
		h.cancel()
	}
}

// sameConn goes by identity, since all connections to a Unix socket have the same
// addresses. It is false for a type on which == would panic.
func sameConn(a, b net.Conn) bool { return reflect.ValueOf(a).Comparable() && a == b }

func (h *handover) seal() {
	h.cancel()
	h.set(&h.sealed, true)
}

// fail seals the request, and then weighs the evidence. err is the RoundTripper's
// error, which must not be the context's cause.
func (h *handover) fail(err error) *failure {
	h.seal()
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.gotAvoided {
		return &failure{err: errStreamEnded, turnedAway: true}
	}
	f := &failure{err: err, notSent: h.hasEffect && !h.bodyRead}
	if _, ok := errors.AsType[*Error](err); ok {
		return f // the RoundTripper made a call of its own, and err is about that one
	}
	// errStreamEnded hides net/http's reason, which may be either of these two.
	closing, refused := connectionClosing(err), streamRefused(err)
	either := !h.hasEffect && errors.Is(err, errStreamEnded)
	f.turnedAway = closing || refused || either
	f.notSent = f.notSent || closing || refused || h.wroteNothing(err)
	if (closing || either) && h.conn.Reused {
		f.oldConn = h.conn.Conn
	}
	return f
}

// wroteNothing reports that no byte of the request was written, and none will be.
// A RoundTripper may hold a copy of the body, which the seal does not reach. So it
// is not enough that nothing has been written yet: err must show that net/http
// has given up.
func (h *handover) wroteNothing(err error) bool {
	switch {
	case h.wroteHeader:
		return false
	case errors.Is(err, ErrNotSent): // the RoundTripper's own word
		return true
	case h.hasEffect && !h.soughtConn:
		return false // err may be from another request, such as one for a token
	}
	return failedToConnect(err) || h.handshakeErr != nil && errors.Is(err, h.handshakeErr)
}
