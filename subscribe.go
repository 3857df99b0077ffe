package sage

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"net/http"
	"slices"

	"github.com/sage/sage/internal/graphql"
	"github.com/sage/sage/internal/judge"
	"github.com/sage/sage/internal/reply"
	"github.com/sage/sage/transport"
)

// ErrGap is what the loop of [Client.Subscribe] gets when a lost connection has been made
// again. Events may have been missed meanwhile. The subscription goes on.
var ErrGap = errors.New("sage: the connection was lost and made again, so events may have been missed")

// Subscribe returns the events of a GraphQL subscription. The client needs [WithStreams].
// Each loop over the events has a connection of its own, which is closed when the loop ends.
// The loop gets:
//
//   - a Result for each event, in order. The error is nil even if values have failed, or the
//     data is null; [Result.Err] reports that.
//   - [ErrGap], when a lost connection has been made again, and before its events.
//   - a [*CallError], last, if anything but the server's "complete" ends the subscription:
//     a refusal, an event that is too large or cannot be read, the last attempt, or ctx.
//
// A query or a mutation gives [ErrInvalidRequest], since reconnecting would send it again. So
// does an operation whose text is missing or cannot be read, unless it is ReadOnly.
//
// Connecting follows [WithRetry] and [WithTimeout], and asks [WithTokenSource] each time.
// No timeout limits the stream itself. [WithMaxResponseBytes] and [WithDialect] apply to each
// event. Events are in JSON, whatever the codec. Middleware sees nothing of a subscription,
// so give it its headers through opts or the client's options.
func (c *Client) Subscribe(ctx context.Context, op Operation, opts ...CallOption) iter.Seq2[*Result, error] {
	return func(yield func(*Result, error) bool) {
		s, err := c.newSubscription(ctx, op, opts)
		if err == nil {
			err = s.run(ctx, yield)
		}
		if err != nil {
			yield(nil, err)
		}
	}
}

// A subscription is the state of one loop over [Client.Subscribe].
type subscription struct {
	client *Client
	call   *Call
	asked  *reply.Asked
	body   []byte

	refusal    *delivery // the latest reply that was not a stream
	requestErr error     // why the latest connect had no request

	events  int   // of the present connection
	failure error // why an event ended the subscription
	// doubt is the error of a connection's only event so far, if that may be a refusal. It
	// is one if the server completes the subscription next, or if two connections in a row
	// end so.
	doubt         error
	doubtedBefore bool // the previous connection ended in doubt
}

func (c *Client) newSubscription(ctx context.Context, op Operation, opts []CallOption) (*subscription, error) {
	call := &Call{Operation: &op}
	err := c.prepare(ctx, call, opts)
	if err != nil {
		return nil, err
	}
	found := graphql.Inspect(op.Query, op.Name)
	err = c.checkSubscription(&op, found)
	if err != nil {
		return nil, invalidCall(err)
	}
	body, err := encodeOperation(&op)
	if err != nil {
		return nil, invalidCall(err)
	}
	inJSON := *c
	inJSON.codec = nil
	return &subscription{client: &inJSON, call: call, asked: askedOf(&op, found), body: body}, nil
}

func (c *Client) checkSubscription(op *Operation, found *graphql.Operation) error {
	switch {
	case c.streams == nil:
		return invalidf("the client cannot subscribe; give NewClient sage.WithStreams(ws.Protocol{}) from transport/ws, " +
			"or sage.WithStreams(sse.Protocol{}) from transport/sse")
	case !hasText(op) && len(op.Extensions) == 0:
		return invalidf("the GraphQL query is empty")
	case found.InDoubt && !op.ReadOnly:
		return invalidf("the operation counts as a mutation, since its text is missing, cannot be read, or has no one operation that Name picks; " +
			"if it is a persisted subscription, set ReadOnly")
	case !found.InDoubt && !found.Subscription:
		return invalidf("the operation is a query or a mutation, and not a subscription; use Client.GraphQL")
	case found.Incremental != "":
		return invalidf("%s is answered in several parts, which this client cannot read", found.Incremental)
	}
	return nil
}

// run yields the events and gaps. It returns the error that ends the loop, or nil if the
// server has completed the subscription or the caller has left the loop.
func (s *subscription) run(ctx context.Context, yield func(*Result, error) bool) error {
	c, left := s.client, false
	// WithStreams is refused beside WithTransport, so the transport is our own.
	refusal, err := c.transport.(*transport.HTTP).Subscribe(ctx, transport.Subscription{
		Protocol: c.streams, Request: s.request, NewCredentials: s.asksForTokens(), Timeout: c.timeout,
		Event: func(event *transport.Response) bool {
			res := s.read(ctx, event)
			if res == nil {
				return false
			}
			left = !yield(res, nil)
			return !left
		},
		Gap: func() bool {
			if s.doubt != nil && s.doubtedBefore { // or else a refusal and a cut would go on for ever
				return false
			}
			s.events, s.doubt, s.doubtedBefore = 0, nil, s.doubt != nil
			left = !yield(nil, ErrGap)
			return !left
		},
	})
	switch {
	case left:
		return nil
	case err != nil:
		return s.errorOfFailure(ctx, err)
	case refusal != nil:
		return s.errorOfRefusal(ctx, refusal)
	}
	return cmp.Or(s.failure, s.doubt)
}

func (s *subscription) asksForTokens() bool {
	return s.client.tokenSource != nil && s.call.Header.Get("Authorization") == ""
}

// request returns the request of one connect.
func (s *subscription) request(ctx context.Context) (_ *transport.Request, err error) {
	defer func() { s.requestErr = err }()
	token, err := s.client.token(ctx, s.call)
	if err != nil {
		return nil, err
	}
	req, err := s.client.request(s.call, token, s.body)
	if err != nil {
		return nil, invalidCall(err)
	}
	req.Accept, req.ContentType = "", "" // which are up to the protocol
	req.Judge = s.judge
	return req, nil
}

// judge is as for any read, except that a refused token is worth another.
func (s *subscription) judge(resp *transport.Response) transport.Verdict {
	s.refusal = s.delivery(resp)
	refusesCaller := resp.StatusCode == http.StatusUnauthorized || resp.StatusCode == http.StatusForbidden
	if refusesCaller && s.asksForTokens() && !s.refusal.noRetry {
		return transport.Transient
	}
	return s.refusal.retry()
}

// delivery reads a reply or an event, unless judge has done so.
func (s *subscription) delivery(resp *transport.Response) *delivery {
	if s.refusal != nil && s.refusal.resp == resp {
		return s.refusal
	}
	d := &delivery{asked: s.asked}
	s.client.read(d, resp, true)
	return d
}

// read returns an event's Result. It returns nil if the event ends the subscription.
func (s *subscription) read(ctx context.Context, event *transport.Response) *Result {
	d := s.delivery(event)
	res, err := d.conclude(ctx)
	s.events++
	s.doubt = nil
	switch first := s.events == 1; {
	case err == nil:
	case res == nil, first && errors.Is(err, ErrRejected):
		// A first event with only errors is how many servers refuse the operation.
		s.failure = err
		return nil
	case first && errors.Is(err, ErrAborted) && len(res.errors) > 0 && !slices.ContainsFunc(res.errors, isBelowRoot):
		// gqlgen answers so if the resolver refuses to start. But an event can fail so too.
		s.doubt = err
	}
	return res
}

func isBelowRoot(e *Error) bool { return len(e.Path) > 1 }

// errorOfRefusal is for a server that has answered with something other than a stream.
func (s *subscription) errorOfRefusal(ctx context.Context, refusal *transport.Response) error {
	d := s.delivery(refusal)
	_, err := d.conclude(ctx)
	e := firstCallError(err)
	if e == nil {
		e = &CallError{outcomes: judge.Protocol, safe: true, StatusCode: statusOf(refusal), Header: refusal.Header, Attempts: refusal.Attempts}
	}
	if e.outcomes == judge.Protocol {
		e.cause = errors.New("the server answered without a stream; check that it serves subscriptions at this URL, over the protocol given to WithStreams")
	}
	return e
}

// errorOfFailure is for a subscription whose last attempt has no reply of its own.
func (s *subscription) errorOfFailure(ctx context.Context, err error) error {
	failure, _ := errors.AsType[*transport.Error](err)
	if e := firstCallError(s.requestErr); e != nil {
		e.Attempts, e.cause = failure.Attempts, withContext(ctx, e.cause)
		return e
	}
	known, _ := errors.AsType[*transport.StreamError](err)
	if known != nil && errors.Is(known, transport.ErrNotSent) {
		return invalidCall(invalidf("%w", known))
	}
	d := &delivery{asked: s.asked}
	if failure.Last != nil && failure.Last.Body != nil {
		d = s.delivery(failure.Last) // for the server's reason, and its kind
	}
	d.err = err
	_, err = d.conclude(ctx)
	if known != nil && !known.Retry { // the server has broken the protocol
		firstCallError(err).outcomes = judge.Protocol
	}
	return err
}
