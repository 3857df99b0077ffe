// Package transport carries bytes to a service and back, and decides when to try
// again. It knows nothing of Sage. Each [Request] says whether it is safe to
// repeat, and which replies call for another attempt.
//
// Most programs need only [Retry], which they give to sage.WithRetry. Implement
// [Transport] to send Sage over something other than HTTP. Implement [Codec] to
// write it in something other than JSON.
package transport

import (
	"context"
	"errors"
	"net/http"
	"time"
)

// A Transport delivers a request and returns the complete reply, whatever its
// status. It must be safe for concurrent use, and must not change the request.
//
// An error counts as "the request may have arrived" unless it matches
// [ErrNotSent]. A Transport that retries must follow [Request.Repeatable] and
// [Request.Judge].
type Transport interface {
	Send(ctx context.Context, req *Request) (*Response, error)
}

// A Request is one message to send.
type Request struct {
	Body        []byte
	ContentType string      // the media type of Body
	Accept      string      // the media types that the reply may have
	Header      http.Header // for this request only; may be nil

	// URLQuery is the same request as a URL's encoded query, or "". If it is set and
	// the request is Repeatable, [HTTP] sends a GET with this query after the endpoint's
	// own. It posts Body instead if the URL would be longer than 2,048 bytes, or if the
	// server answers 405, 414 or 431; that takes no attempt.
	//
	// No part of the query reaches an error or a log. So HTTP also takes it out of a
	// redirect or an error page that repeats it.
	URLQuery string

	// Repeatable says that no harm comes of the request arriving twice.
	Repeatable bool
	// Judge says whether a reply calls for another attempt. Nil makes every reply
	// [Final]. A Transport must not call it concurrently, or after Send returns.
	//
	// Judge may set the reply's RetryAfter to name the wait before that attempt, as
	// when the service gives one in its body.
	Judge func(*Response) Verdict
}

// A Verdict is what a reply means for retrying.
type Verdict uint8

const (
	// Final is a reply that another attempt would not improve.
	Final Verdict = iota
	// Transient is a temporary failure after which the request may have taken
	// effect. Only a repeatable request is sent again.
	Transient
	// Refused is a temporary failure that proves that the request had no effect.
	// Any request is sent again.
	Refused
)

// A Response is a complete reply. A Transport needs to set only Body, and must not
// use those bytes again after Send returns.
type Response struct {
	Body       []byte
	StatusCode int // as in HTTP; zero means 200
	Header     http.Header
	// RetryAfter is the wait that the service asked for, or zero. [HTTP] takes it
	// from the first of these headers that it can read:
	//
	//   - Retry-After: seconds, which may have a fraction, or a date.
	//   - X-RateLimit-Reset: a reset time, if X-RateLimit-Remaining is 0.
	//   - RateLimit-Reset: a reset time, unless RateLimit-Remaining is above 0.
	//   - RateLimit: the longest t among its policies whose r is 0.
	//
	// A reset time of up to 8 digits is seconds from now. With 9 to 11 it is a Unix
	// time, and with more a Unix time in milliseconds. A date or a Unix time is measured
	// from the reply's Date header if it has one, since the two clocks may differ.
	RetryAfter time.Duration
	Attempts   int // including this one; zero means 1

	// Repeated says that an earlier attempt may have taken effect as well.
	Repeated bool
}

var (
	// ErrNotSent marks a failure after which the request provably had no effect,
	// and can have none later.
	ErrNotSent = errors.New("the request was not sent")
	// ErrTooLarge marks a reply that passed the size limit.
	ErrTooLarge = errors.New("the response is too large")
)

// An Error says that a request ended without a complete reply. Every error of
// [HTTP.Send] is an *Error.
type Error struct {
	Err      error // why the last attempt failed
	Attempts int   // how many were made
	// Last is the latest reply to any attempt, or nil. It has no Body if that
	// was cut off or too large.
	Last *Response
}

// Error returns the message of e.Err.
func (e *Error) Error() string { return e.Err.Error() }

// Unwrap returns e.Err.
func (e *Error) Unwrap() error { return e.Err }

// A Codec translates between JSON and another format. It must keep the order of
// keys and every digit of an integer, and be safe for concurrent use.
type Codec interface {
	// ContentType returns the format's media type.
	ContentType() string
	// FromJSON translates one JSON value into the format.
	FromJSON(json []byte) ([]byte, error)
	// ToJSON translates one value of the format into JSON.
	ToJSON(encoded []byte) ([]byte, error)
}
