package sage

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"reflect"
	"time"

	"github.com/sage/sage/transport"
)

const defaultTimeout = 30 * time.Second

// A Client calls one service. Make one with [NewClient] and share it: it is safe
// for concurrent use, and holds the connections and the retry budget.
type Client struct {
	transport  transport.Transport
	codec      transport.Codec // nil for JSON
	timeout    time.Duration
	logger     *slog.Logger
	schema     *Schema
	batcher    *batcher
	middleware []Middleware
	handler    Handler
}

// NewClient returns a client for the service at an http or https URL. Bad
// settings fail here. It does not connect.
func NewClient(endpoint string, opts ...Option) (*Client, error) {
	s := &settings{http: transport.HTTPOptions{Header: http.Header{}}}
	for _, opt := range opts {
		if opt != nil {
			opt(s)
		}
	}
	if err := s.connect(endpoint); err != nil {
		return nil, fmt.Errorf(prefix+"%w", err)
	}
	c := new(s.Client)
	c.handler = chain(c.handle, c.middleware)
	return c, nil
}

// Do sends a request, and again while that is safe and may help.
//
// It fails when there is nothing to read, or an act failed or is in doubt.
// Failed values alone do not fail it: their errors travel with them. The error is
// a [*CallError]. The Result is non-nil whenever a well-formed response came,
// even beside an error.
func (c *Client) Do(ctx context.Context, req Request, opts ...CallOption) (*Result, error) {
	doc, err := documentOf(req)
	if err != nil {
		return nil, refused(err)
	}
	return c.call(ctx, &Call{Document: doc}, opts)
}

func documentOf(req Request) (Document, error) {
	if v := reflect.ValueOf(req); req == nil || v.Kind() == reflect.Pointer && v.IsNil() {
		return nil, invalidf("the request is nil")
	}
	return req.Document()
}

func (c *Client) call(ctx context.Context, call *Call, opts []CallOption) (*Result, error) {
	switch {
	case c == nil || c.handler == nil:
		return nil, refused(invalidf("the Client is not from NewClient"))
	case ctx == nil:
		return nil, refused(invalidf("the context is nil"))
	case len(opts) > 0 || len(c.middleware) > 0:
		call.Header = http.Header{}
	}
	for _, opt := range opts {
		if opt.apply == nil {
			continue
		}
		if err := opt.apply(call); err != nil {
			return nil, refused(err)
		}
	}
	timeout := c.timeout
	if _, limited := ctx.Deadline(); !limited && timeout == 0 {
		timeout = defaultTimeout
	}
	if timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	return c.handler(ctx, call)
}

// handle is the innermost Handler.
func (c *Client) handle(ctx context.Context, call *Call) (*Result, error) {
	if call.Operation != nil {
		body, asked, err := call.Operation.encode()
		if err != nil {
			return nil, refused(err)
		}
		return c.send(ctx, call, asked, body)
	}
	// Middleware, or a Request of the caller's own, may have left it unchecked.
	doc, err := call.Document.Document()
	if err == nil && c.schema != nil && !call.unchecked {
		err = c.validate(ctx, doc)
	}
	if err != nil {
		return nil, refused(err)
	}
	asked := intentOf(doc)
	if c.batcher != nil && !asked.hasActs() && len(call.Header) == 0 && call.IdempotencyKey == "" {
		if d, merged := c.batcher.do(ctx, c, doc); merged {
			return conclude(ctx, asked, d)
		}
	}
	body, err := doc.encode("")
	if err != nil {
		return nil, refused(err)
	}
	return c.send(ctx, call, asked, body)
}

func (c *Client) send(ctx context.Context, call *Call, asked intent, body []byte) (*Result, error) {
	req, err := c.request(call, body)
	if err != nil {
		return nil, refused(err)
	}
	req.Repeatable = !asked.hasActs() || call.IdempotencyKey != ""
	return conclude(ctx, asked, c.deliver(ctx, req, nil))
}

func (c *Client) request(call *Call, body []byte) (_ *transport.Request, err error) {
	const json = "application/json"
	req := &transport.Request{Body: body, ContentType: json, Accept: json, Header: call.Header}
	if call.Operation != nil {
		req.Accept = "application/graphql-response+json, application/json;q=0.9"
	}
	if c.codec != nil {
		req.ContentType = c.codec.ContentType()
		req.Accept = req.ContentType + ", application/json;q=0.5"
		if req.Body, err = c.codec.FromJSON(body); err != nil {
			return nil, invalidf("it cannot be written as %s: %w", req.ContentType, err)
		}
	}
	if call.IdempotencyKey != "" {
		req.Header = http.Header{}
		maps.Copy(req.Header, call.Header)
		req.Header.Set("Idempotency-Key", call.IdempotencyKey)
	}
	if err := transport.CheckHeader(req.Header); err != nil {
		return nil, invalidf("%w", err)
	}
	return req, nil
}

// deliver reads each reply once, both to judge it and to return it. If
// setback is not nil, it sees each reply that calls for another attempt.
func (c *Client) deliver(ctx context.Context, req *transport.Request, setback func(reply)) delivery {
	if err := ctx.Err(); err != nil {
		return delivery{err: &transport.Error{Err: fmt.Errorf("%w: %w", transport.ErrNotSent, err)}}
	}
	var d delivery
	req.Judge = func(resp *transport.Response) transport.Verdict {
		d.reply = readReply(resp, c.codec)
		verdict := d.verdict()
		if verdict != transport.Final && setback != nil {
			setback(d.reply)
		}
		return verdict
	}
	resp, err := c.transport.Send(ctx, req)
	switch {
	case err != nil:
		d.err = err
	case resp == nil:
		d.err = errors.New("the transport returned neither a response nor an error")
	case resp != d.Response:
		d.reply = readReply(resp, c.codec)
	}
	return d
}
