package sage

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"reflect"
	"strings"
	"time"

	"github.com/sage/sage/internal/batch"
	"github.com/sage/sage/internal/judge"
	"github.com/sage/sage/transport"
)

const defaultTimeout = 30 * time.Second

// A Client calls one service. Make one with [NewClient] and share it: it is safe
// for concurrent use, and holds the connections and the retry budget.
type Client struct {
	transport   transport.Transport
	codec       transport.Codec // nil for JSON
	timeout     time.Duration
	logger      *slog.Logger
	schema      *Schema
	batcher     *batcher
	dialect     func(*Reply)
	tokenSource func(context.Context) (string, error)
	middleware  []Middleware
	handler     Handler
}

// NewClient returns a client for the service at an http or https URL. It checks the
// URL and the options, but does not connect.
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
	if s.batchSize > 0 {
		c.batcher = &batcher{gatherer: batch.New(s.batchWindow, s.batchSize, c.sendMerged)}
	}
	c.handler = chain(c.handle, c.middleware)
	return c, nil
}

// Do sends a request, and returns the service's response. It retries if that is safe
// and may help.
//
// It fails, with a [*CallError], if there is nothing to read. It also fails if an act
// failed, or if it is not known whether an act ran. A value that failed does not
// fail the call: it carries its own error, and [Result.Err] reports them all.
//
// The Result is non-nil whenever a well-formed response came, even beside an error.
func (c *Client) Do(ctx context.Context, req Request, opts ...CallOption) (*Result, error) {
	doc, err := documentOf(req)
	if err != nil {
		return nil, invalidCall(err)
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
		return nil, invalidCall(invalidf("the Client is not from NewClient"))
	case ctx == nil:
		return nil, invalidCall(invalidf("the context is nil"))
	case len(opts) > 0 || len(c.middleware) > 0:
		call.Header = http.Header{}
	}
	for _, opt := range opts {
		if opt.apply == nil {
			continue
		}
		if err := opt.apply(call); err != nil {
			return nil, invalidCall(err)
		}
	}
	call.original = call.Document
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
		return c.handleOperation(ctx, call)
	}
	res, err := c.handleDocument(ctx, call)
	if res != nil {
		res.remember(call)
	}
	return res, err
}

func (c *Client) handleOperation(ctx context.Context, call *Call) (*Result, error) {
	asked, err := call.Operation.asked()
	if err != nil {
		return nil, invalidCall(err)
	}
	body, err := call.Operation.encode()
	if err != nil {
		return nil, invalidCall(err)
	}
	token, err := c.token(ctx, call)
	if err != nil {
		return nil, err
	}
	return c.send(ctx, call, token, asked, body)
}

func (c *Client) handleDocument(ctx context.Context, call *Call) (*Result, error) {
	// Middleware, or a Request of the caller's own, may have left it unchecked.
	doc, err := call.Document.Document()
	switch {
	case err != nil:
	case doc.ofResources() && c.codec != nil:
		err = invalidf("resources are served only in JSON, and the client has a codec")
	case !doc.ofResources() && c.schema != nil && !call.unchecked:
		err = c.validate(ctx, doc)
	}
	if err != nil {
		return nil, invalidCall(err)
	}
	token, err := c.token(ctx, call)
	if err != nil {
		return nil, err
	}
	asked := doc.asked()
	if c.batcher != nil && !asked.HasActs() && len(call.Header) == 0 && call.IdempotencyKey == "" {
		if d := c.batcher.do(ctx, batchKey{doc.ofResources(), token}, doc, asked); d != nil {
			return d.conclude(ctx)
		}
	}
	body, err := doc.encode("")
	if err != nil {
		return nil, invalidCall(err)
	}
	return c.send(ctx, call, token, asked, body)
}

// token returns the bearer token of one call, or "" if the token source has no say.
func (c *Client) token(ctx context.Context, call *Call) (string, error) {
	if c.tokenSource == nil || call.Header.Get("Authorization") != "" {
		return "", nil
	}
	token, err := c.tokenSource(ctx)
	switch {
	case err == nil && strings.TrimSpace(token) != "":
		return token, nil
	case err == nil:
		err = errors.New("the token is empty")
	case firstCallError(err) != nil: // the source made a call of its own
		err = foreignError{err}
	}
	cause := fmt.Errorf("%w: the token source failed: %w", transport.ErrNotSent, err)
	return "", &CallError{outcomes: judge.Network, cause: withContext(ctx, cause), safe: true}
}
