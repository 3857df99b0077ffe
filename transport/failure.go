package transport

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"strings"
	"time"
)

// A failure is an attempt that gave no complete reply.
type failure struct {
	err        error
	notSent    bool     // the request provably had no effect, and can have none later
	turnedAway bool     // the server ended the stream or the connection without taking up the request
	oldConn    net.Conn // if turnedAway, a reused connection that the server may have been closing
	midBody    bool     // the status and header came
	lost       bool     // a subscription was up
	endpoint   *url.URL // whose secrets err may quote
	query      urlQuery // which err may quote too
}

var errNoResponse = errors.New("the RoundTripper returned neither a response nor an error")

func tookTooLong(limit time.Duration) error {
	return fmt.Errorf("the attempt took longer than %v: %w", limit, context.DeadlineExceeded)
}

func (f *failure) Error() string {
	message := f.err.Error()
	if message == io.EOF.Error() {
		return "the connection closed with no reply (EOF)"
	}
	if f.query != "" {
		message = f.query.redact(message)
	}
	if f.endpoint == nil {
		return message
	}
	if query := f.endpoint.RawQuery; query != "" {
		message = strings.ReplaceAll(message, "?"+query, "")
	}
	if user := f.endpoint.User; user != nil {
		message = strings.ReplaceAll(message, user.String()+"@", "")
	}
	return message
}

// Is does not unwrap for ErrNotSent: that the last attempt was not sent says
// nothing of the earlier ones.
func (f *failure) Is(target error) bool {
	if target == ErrNotSent {
		return f.notSent
	}
	return errors.Is(f.err, target)
}

// As takes a GET's query out of the *url.Error of a RoundTripper that has an
// http.Client of its own.
func (f *failure) As(target any) bool {
	found := errors.As(f.err, target)
	if quoting, ok := target.(**url.Error); found && ok && f.query != "" {
		e := *quoting
		*quoting = &url.Error{Op: e.Op, URL: f.query.redact(e.URL), Err: e.Err}
	}
	return found
}

func (f *failure) verdict() Verdict {
	switch {
	case errors.Is(f.err, ErrTooLarge), badCertificate(f.err), unknownHost(f.err), wrongScheme(f.err):
		return Final
	case f.notSent:
		return Refused
	}
	return Transient
}

// logText describes f in words of our own, which can hold no secret.
func (f *failure) logText() string {
	switch {
	case errors.Is(f.err, ErrTooLarge):
		return "response too large"
	case errors.Is(f.err, context.Canceled):
		return "cancelled"
	case errors.Is(f.err, context.DeadlineExceeded):
		return "timeout"
	case badCertificate(f.err):
		return "bad certificate"
	case unknownHost(f.err):
		return "unknown host"
	case f.notSent:
		return "not sent"
	case f.lost:
		return "connection lost"
	case f.midBody:
		return "response cut off"
	}
	return "no response"
}

func badCertificate(err error) bool {
	_, ok := errors.AsType[*tls.CertificateVerificationError](err)
	return ok
}

func unknownHost(err error) bool {
	dns, ok := errors.AsType[*net.DNSError](err)
	return ok && dns.IsNotFound
}

// wrongScheme reports an https URL for a server that speaks plain HTTP.
func wrongScheme(err error) bool {
	header, ok := errors.AsType[tls.RecordHeaderError](err)
	return ok && string(header.RecordHeader[:]) == "HTTP/"
}

func failedToConnect(err error) bool {
	op, ok := errors.AsType[*net.OpError](err)
	return ok && (op.Op == "dial" || op.Op == "proxyconnect") || unknownHost(err) || badCertificate(err)
}

// connectionClosing and streamRefused report the errors by which net/http says
// that the server never took up the request. It exports none of them. If their
// text changes, they count as possibly delivered, which is the safe side.
func connectionClosing(err error) bool {
	return err.Error() == "http: server closed idle connection" || notResent(err, "graceful shutdown GOAWAY")
}

func streamRefused(err error) bool { return notResent(err, "REFUSED_STREAM") }

// notResent reports that net/http, for lack of GetBody, did not resend an HTTP/2
// request that failed for this reason.
func notResent(err error, reason string) bool {
	message := err.Error()
	return strings.HasPrefix(message, "http2: Transport: cannot retry err [") && strings.Contains(message, reason)
}
