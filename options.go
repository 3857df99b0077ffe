package sage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/sage/sage/transport"
)

// An Option is a setting of [NewClient], which reports any that is wrong. A zero
// number or duration means the default.
type Option func(*settings)

type settings struct {
	Client
	http      transport.HTTPOptions
	httpNames []string // of the options given that only HTTP can follow
	problems  []string

	batchWindow time.Duration
	batchSize   int // zero without batching
}

func (s *settings) require(ok bool, problem string) {
	if !ok {
		s.problems = append(s.problems, problem)
	}
}

func httpOption(name string, apply func(*settings)) Option {
	return func(s *settings) {
		s.httpNames = append(s.httpNames, name)
		apply(s)
	}
}

// WithHTTPClient sends through client's transport, with its jar and its timeout
// for each attempt. That is how oauth2 and otelhttp plug in. The client is never
// changed. Its transport must not retry, or an act could run twice.
func WithHTTPClient(client *http.Client) Option {
	return httpOption("WithHTTPClient", func(s *settings) {
		s.require(client != nil, "WithHTTPClient needs a client, not nil")
		s.http.Client = client
	})
}

// WithHeader adds a header value to every request. A request has only one Authorization,
// so of those given here and by [WithBearerToken], the last counts.
func WithHeader(name, value string) Option {
	return httpOption("WithHeader", func(s *settings) { addHeader(s.http.Header, name, value) })
}

func addHeader(header http.Header, name, value string) {
	if strings.EqualFold(name, "Authorization") {
		header.Del(name)
	}
	header.Add(name, value)
}

// WithBearerToken sends "Authorization: Bearer" and the token with every
// request. For a token that changes, see [WithTokenSource].
func WithBearerToken(token string) Option {
	return httpOption("WithBearerToken", func(s *settings) {
		s.require(strings.TrimSpace(token) != "", "the bearer token is empty")
		s.http.Header.Set("Authorization", "Bearer "+token)
	})
}

// WithTokenSource sends "Authorization: Bearer" and a token that may change. The
// function is asked once for each call, with the caller's context, however many
// attempts the call takes. It must be safe for concurrent use.
//
// It is asked again if middleware repeats the call. It is not asked for a call that
// has its own Authorization header. If it fails or gives an empty token, nothing is sent: the
// call's error matches the function's error, [ErrNetwork] and [transport.ErrNotSent].
func WithTokenSource(token func(context.Context) (string, error)) Option {
	return func(s *settings) {
		s.require(token != nil, "WithTokenSource needs a function, not nil")
		s.tokenSource = token
	}
}

// WithRetry sets how often and how soon a call is tried again. The default is 3
// attempts.
func WithRetry(retry transport.Retry) Option {
	return httpOption("WithRetry", func(s *settings) { s.http.Retry = retry })
}

// WithMaxResponseBytes limits a response body after decompression. The default
// is 64 MiB.
//
// The limit also bounds memory. Before you decode it, a reply makes the client allocate
// less than 12 times its size, and up to 512 MiB more if it is flooded with errors or meta.
// The client reads 100,000 errors, and 1,500,000 JSON values of errors and meta together.
// Errors past that are left unread, and one error at the root stands for them.
func WithMaxResponseBytes(limit int64) Option {
	return httpOption("WithMaxResponseBytes", func(s *settings) { s.http.MaxResponseBytes = limit })
}

// WithTimeout limits every call, with all its attempts and waits; an earlier
// deadline of the context still holds. By default, a call whose context has no
// deadline gets 30 seconds.
func WithTimeout(timeout time.Duration) Option {
	return func(s *settings) {
		s.require(timeout >= 0, "the timeout is negative")
		s.timeout = timeout
	}
}

// WithLogger logs each attempt and wait, and what [WithSchema] finds deprecated.
// The lines hold no header value, URL query, argument or text from the service.
// By default, or with nil, nothing is logged.
func WithLogger(logger *slog.Logger) Option {
	return func(s *settings) { s.logger, s.http.Logger = logger, logger }
}

// WithTransport sends through t in place of HTTP. Retrying is then up to t, and
// the endpoint is not used. Options that only HTTP can follow, such as [WithHeader] and
// [WithRetry], are refused beside it; to wrap the HTTP transport, make it with
// [transport.NewHTTP].
func WithTransport(t transport.Transport) Option {
	return func(s *settings) {
		s.require(t != nil, "WithTransport needs a transport, not nil")
		s.transport = t
	}
}

// WithGET sends GraphQL reads as GET, so that caches can serve them. A mutation is always
// a POST. So is a read whose URL would pass 2,048 bytes, or whose GET the server refuses
// with status 405, 414 or 431.
//
// The variables stand in the URL, where proxies and servers may log them. This client keeps
// them out of its own errors and logs.
func WithGET() Option {
	return httpOption("WithGET", func(s *settings) { s.readsByGET = true })
}

// WithStreams lets the client subscribe, over the protocol given: that of package
// transport/ws or of package transport/sse.
func WithStreams(protocol transport.StreamProtocol) Option {
	return httpOption("WithStreams", func(s *settings) {
		s.require(protocol != nil, "WithStreams needs a protocol, not nil")
		s.streams = protocol
	})
}

// WithCodec writes requests, and reads responses, in a format other than JSON.
// A response in JSON is still understood.
func WithCodec(codec transport.Codec) Option {
	return func(s *settings) {
		s.require(codec != nil, "WithCodec needs a codec, not nil")
		s.codec = codec
	}
}

// WithMiddleware wraps every call. The first middleware given is the outermost.
func WithMiddleware(middleware ...Middleware) Option {
	return func(s *settings) {
		for _, m := range middleware {
			s.require(m != nil, "WithMiddleware needs a function, not nil")
		}
		s.middleware = append(s.middleware, middleware...)
	}
}

// WithSchema checks each Sage request with [Schema.Validate] before it is sent.
// The schema must not change afterwards.
func WithSchema(schema *Schema) Option {
	return func(s *settings) {
		s.require(schema != nil, "WithSchema needs a schema, not nil")
		s.schema = schema
	}
}

// WithBatching merges concurrent reads into one request. A read waits for others
// for up to window (by default 2 ms), or until the request holds maxQueries (by
// default 100). Each caller gets its own [Result].
//
// Acts, GraphQL operations and calls with their own headers are never merged. Calls
// are merged only if [WithTokenSource] gave them the same token.
//
// A merged request takes no context values from any caller, so that one user's
// credentials never carry another's query.
func WithBatching(window time.Duration, maxQueries int) Option {
	return func(s *settings) {
		s.require(window >= 0 && maxQueries >= 0, "the window or size of batches is negative")
		s.batchWindow, s.batchSize = cmp.Or(window, 2*time.Millisecond), cmp.Or(maxQueries, 100)
	}
}

func (s *settings) connect(endpoint string) (err error) {
	s.require(s.tokenSource == nil || s.http.Header.Get("Authorization") == "", "WithTokenSource cannot stand beside a fixed bearer token or Authorization header")
	switch {
	case len(s.problems) > 0:
		return errors.New(strings.Join(s.problems, "; "))
	case s.transport == nil:
		s.transport, err = transport.NewHTTP(endpoint, s.http)
	case len(s.httpNames) > 0:
		err = fmt.Errorf("%s would have no effect beside WithTransport; set it on the transport", strings.Join(unique(s.httpNames), " and "))
	}
	return err
}

// A CallOption is a setting of one call.
type CallOption struct{ apply func(*Call) error }

// Header adds a header value to one call. It replaces the client's own values
// of that name.
func Header(name, value string) CallOption {
	return CallOption{func(call *Call) error {
		addHeader(call.Header, name, value)
		return nil
	}}
}

// IdempotencyKey sends the key in an Idempotency-Key header, and lets the call's
// acts be retried like reads. Use it only with a service that runs an act once
// for each key.
func IdempotencyKey(key string) CallOption {
	return CallOption{func(call *Call) error {
		if strings.TrimSpace(key) == "" {
			return invalidf("the idempotency key is empty")
		}
		call.IdempotencyKey = key
		return nil
	}}
}
