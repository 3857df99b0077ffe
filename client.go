package sage

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/sage/sage/internal/batch"
	"github.com/sage/sage/internal/decode"
	"github.com/sage/sage/internal/gostruct"
	"github.com/sage/sage/internal/judge"
	"github.com/sage/sage/transport"
)

const defaultTimeout = 30 * time.Second

// A Client calls one service. Make one with [NewClient] and share it: it is safe
// for concurrent use, and holds the connections and the retry budget.
type Client struct {
	transport   transport.Transport
	streams     transport.StreamProtocol // nil without WithStreams
	codec       transport.Codec          // nil for JSON
	readsByGET  bool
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
	err := s.connect(endpoint)
	if err != nil {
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

// Fetch sends a request of one query, and decodes that query's value into a T. Use
// a struct for an entity, and a slice for a collection.
//
// If the query selects no attributes, Fetch asks for the attributes and links that
// T has fields for. If T holds no struct, or one that has an unmarshaler and no
// exported fields, it asks for all attributes.
//
// If the call fails, Fetch returns a zero T and the [*CallError] of [Client.Do].
// Any other error is that of [Value.Decode]. T then holds all that could be filled,
// and the query's act, if it has one, ran.
//
// The rules are those of Decode. These are the ones to know:
//
//   - A value that the service failed to give fails Fetch, unless a [Field] holds it.
//   - A value of the wrong type fails Fetch, even inside a Field.
//   - A key that the service leaves out leaves a plain field zero, with no error. A
//     Field can tell: it is [Absent].
//   - If the query's value is an intentional null, Fetch returns a zero T and no
//     error. Fetch a pointer or a Field to tell that from an empty entity.
func Fetch[T any](ctx context.Context, c *Client, req Request, opts ...CallOption) (T, error) {
	var value T
	doc, err := documentOf(req)
	if err == nil {
		doc, err = withSelection(doc, reflect.TypeFor[T]())
	}
	if err != nil {
		return value, invalidCall(err)
	}
	name := doc[0].Name
	res, err := c.call(ctx, &Call{Document: doc}, opts)
	if err != nil {
		return value, err
	}
	data := res.Get()
	err = data.Get(name).Decode(&value)
	// The one query is all of the data, so a loss at the root is its loss.
	if lost := data.scope.Lost(); err == nil && lost.Failed() {
		err = data.failedBy(lost)
	}
	c.recycle(res)
	return value, err
}

// recycle gives the index of a result that has been decoded to a later call. Neither a
// decoded value nor an error refers to the Result, so only middleware can have kept it.
func (c *Client) recycle(res *Result) {
	if res != nil && res.tree != nil && len(c.middleware) == 0 {
		res.tree.Recycle()
	}
}

func withSelection(doc Document, t reflect.Type) (Document, error) {
	if len(doc) != 1 {
		return nil, invalidf("Fetch takes one query, not %d; use Do for more", len(doc))
	}
	q := doc[0]
	entity := gostruct.Entity(t)
	// An empty list chooses nothing, so it does not overrule a struct.
	if q.Resource != "" || q.AllAttrs || len(q.Attrs) > 0 || q.Attrs != nil && entity.Kind() != reflect.Struct {
		return doc, nil
	}
	if entity.Kind() != reflect.Struct {
		q.AllAttrs = true
		return Document{q}, nil
	}
	selection, err := gostruct.Select(t, q.Type)
	if err != nil {
		return nil, invalidf("query %q: %w", q.Name, err)
	}
	if len(selection.Attrs)+len(selection.Links) == 0 && decode.For(entity).Op == decode.Custom {
		q.AllAttrs = true // only the type's unmarshaler knows what it needs
		return Document{q}, nil
	}
	q.Attrs, q.Links = selection.Attrs, slices.Clone(q.Links)
	for _, link := range selection.Links {
		switch i := slices.IndexFunc(q.Links, func(l Link) bool { return l.Name == link }); {
		case i < 0:
			q.Links = append(q.Links, Link{Name: link, Attrs: selection.LinkAttrs[link]})
		case len(q.Links[i].Attrs) == 0:
			q.Links[i].Attrs = selection.LinkAttrs[link]
		}
	}
	return Document{q}, nil
}

func documentOf(req Request) (Document, error) {
	if v := reflect.ValueOf(req); req == nil || v.Kind() == reflect.Pointer && v.IsNil() {
		return nil, invalidf("the request is nil")
	}
	return req.Document()
}

// prepare checks the client and the context, and applies the options to the call.
func (c *Client) prepare(ctx context.Context, call *Call, opts []CallOption) error {
	switch {
	case c == nil || c.handler == nil:
		return invalidCall(invalidf("the Client is not from NewClient"))
	case ctx == nil:
		return invalidCall(invalidf("the context is nil"))
	case len(opts) > 0 || len(c.middleware) > 0:
		call.Header = http.Header{}
	}
	for _, opt := range opts {
		if opt.apply == nil {
			continue
		}
		err := opt.apply(call)
		if err != nil {
			return invalidCall(err)
		}
	}
	return nil
}

func (c *Client) call(ctx context.Context, call *Call, opts []CallOption) (*Result, error) {
	err := c.prepare(ctx, call, opts)
	if err != nil {
		return nil, err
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
	asked, err := checkOperation(call.Operation)
	if err != nil {
		return nil, invalidCall(err)
	}
	body, err := encodeOperation(call.Operation)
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
		d := c.batcher.do(ctx, batchKey{doc.ofResources(), token}, doc, asked)
		if d != nil {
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
		return "", &CallError{cause: emptyToken{}, safe: true}
	case firstCallError(err) != nil: // the source made a call of its own
		err = foreignError{err}
	}
	cause := fmt.Errorf("%w: the token source failed: %w", transport.ErrNotSent, err)
	return "", &CallError{outcomes: judge.Network, cause: withContext(ctx, cause), safe: true}
}

// emptyToken matches what a token source that fails does, but its text blames no network.
type emptyToken struct{}

func (emptyToken) Unwrap() []error { return []error{ErrNetwork, transport.ErrNotSent} }

func (emptyToken) Error() string {
	return "nothing was sent, since the token is empty; have the function of WithTokenSource sign in, " +
		"or make calls that need no token with a client that has no token source"
}
