package mock

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/sage/sage"
)

// Publish sends an event to the subscriptions of a root field of the [GraphQLSchema].
// The value is as for [Resolve], so an error in it fails that field of the event. If
// where is given, the event goes only to the subscriptions whose arguments match one
// of those, such as Record{"id": 2}.
//
// Publish does not wait, and the server keeps the event. A subscription also gets those
// that were published before it began, so a test can publish first and subscribe after.
// The failures that hold for an event are those at the time of Publish.
//
// A resolver of the root field runs when a subscription begins. Its error refuses the
// subscription, and its value, unless nil, is the first event.
func (s *Server) Publish(field string, value any, where ...Record) {
	s.reportIf(s.addEvent(field, event{value: cloneLinked(value), where: where}))
}

// Disconnect drops the connection of each subscription of the field, once it has been
// sent the events published so far. If there is none yet, it drops that of the next.
// A subscription that begins after the drop gets only the later events.
func (s *Server) Disconnect(field string) {
	s.reportIf(s.addEvent(field, event{disconnects: true}))
}

// Complete ends each subscription of the field, once it has been sent the events
// published so far. It is final: to publish on the field afterwards fails the test.
func (s *Server) Complete(field string) {
	s.reportIf(s.addEvent(field, event{completes: true}))
}

// WithSampleEvents gives each subscription a sample event when it begins, and another
// after each interval. Without it, a subscription waits for [Server.Publish].
func WithSampleEvents(interval time.Duration) Option {
	return optionFunc(func(c *config) error {
		if interval <= 0 {
			return fmt.Errorf("the interval of sample events is %v, which is not positive", interval)
		}
		c.sampleInterval = interval
		return nil
	})
}

// An event has a value, or else ends the subscription in one of two ways.
type event struct {
	value    any
	where    []Record
	failures []failure

	disconnects, completes bool
}

// A feed is all the events of one root field. Each subscription reads it at its own pace.
type feed struct {
	mu     sync.Mutex
	events []event
	start  int           // where a new subscription begins
	grown  chan struct{} // is closed and replaced when an event is added
}

func (s *Server) feedOf(field string) *feed {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.feeds[field] == nil {
		s.feeds[field] = &feed{grown: make(chan struct{})}
	}
	return s.feeds[field]
}

func (s *Server) addEvent(field string, e event) error {
	g := &s.config.graph
	if g.Schema == nil || g.Subscription == nil {
		return fmt.Errorf("there is no subscription %q: that needs a GraphQLSchema with a subscription type", field)
	}
	root, def, err := g.fieldNamed(g.Subscription.Name, field)
	if err != nil {
		return err
	}
	e.where, err = g.coerceWhere(root, def, e.where)
	if err != nil {
		return err
	}
	e.failures = s.currentFailures()

	f := s.feedOf(field)
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.events) > 0 && f.events[len(f.events)-1].completes {
		return fmt.Errorf("the subscription %q is complete, so nothing can follow", field)
	}
	f.events = append(f.events, e)
	close(f.grown)
	f.grown = make(chan struct{})
	return nil
}

// from returns the events from a position on, and a channel that is closed when there are more.
func (f *feed) from(position int) ([]event, <-chan struct{}) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.events[position:], f.grown
}

// advance moves the start to a position, unless it is past that, and returns it.
func (f *feed) advance(position int) (start int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.start = max(f.start, position)
	return f.start
}

// A stream sends the responses to one operation. It returns nil if the operation is
// complete. After an error, the connection is to be dropped.
type stream func(send func(response []byte) error) error

var errDisconnected = errors.New("mock: the connection was dropped")

// openStream starts an operation on a connection that can carry many responses. If
// the operation is refused, there is no stream, but a response with only errors.
func (s *Server) openStream(ctx context.Context, req *sage.Operation) (_ stream, status int, refusal []byte) {
	fixed, p, err := s.findAnswer(req)
	if err != nil {
		status, refusal = s.refuse(GraphQLForm, http.StatusBadRequest, problem{err: err})
		return nil, status, refusal
	}
	if p != nil && p.op.Operation == ast.Subscription {
		return s.subscribe(ctx, p)
	}
	_, response := s.runAnswer(ctx, req, fixed, p)
	return func(send func([]byte) error) error { return send(response) }, http.StatusOK, nil
}

// A subscription is a plan at its position in a feed.
type subscription struct {
	server   *Server
	ctx      context.Context
	plan     *plan
	field    *plannedField
	feed     *feed
	position int
	first    any // the resolver's value, or nil
}

func (s *Server) subscribe(ctx context.Context, p *plan) (_ stream, status int, refusal []byte) {
	x := graphExecution{execution: s.newExecution(ctx), plan: p}
	field, first := x.startSubscription()
	if x.problems != nil {
		status, refusal = s.refuse(GraphQLForm, http.StatusOK, x.problems...)
		return nil, status, refusal
	}
	sub := &subscription{server: s, ctx: ctx, plan: p, field: field, feed: s.feedOf(field.def.Name), first: first}
	sub.position = sub.feed.advance(0)
	return sub.run, http.StatusOK, nil
}

// startSubscription returns the root field and its resolver's value, or records an error.
func (x *graphExecution) startSubscription() (field *plannedField, first any) {
	root := graphObject{def: x.Subscription}
	fields, err := x.selection(x.root, root.def)
	if err == nil && len(fields) != 1 {
		err = errors.New("a subscription must select exactly one root field")
	}
	if err != nil {
		x.addError(x.root, err, false)
		return nil, nil
	}
	field = fields[0]
	x.path = sage.Path{field.key}
	err = x.obstacle(field, root)
	if err == nil && field.resolver != nil {
		first = x.resolveField(field, root)
		err, _ = first.(error)
	}
	if err != nil {
		x.addError(field, err, false)
	}
	return field, first
}

func (sub *subscription) run(send func([]byte) error) (err error) {
	sendValue := func(value any, failures []failure) error {
		x := &execution{Server: sub.server, ctx: sub.ctx, failures: failures}
		_, response := x.runPlan(sub.plan, Record{sub.field.def.Name: value})
		return send(response)
	}
	var ticks <-chan time.Time
	sample := sub.plan.sampleOf(sub.field.owner, sub.field.def)
	if interval := sub.server.config.sampleInterval; interval > 0 {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		ticks = ticker.C
		if sub.first == nil {
			sub.first = sample
		}
	}
	if sub.first != nil {
		err = sendValue(sub.first, sub.server.currentFailures())
	}
	for err == nil {
		events, grown := sub.feed.from(sub.position)
		if len(events) == 0 {
			select {
			case <-grown:
			case <-ticks:
				err = sendValue(sample, sub.server.currentFailures())
			case <-sub.ctx.Done():
				err = sub.ctx.Err()
			}
			continue
		}
		sub.position++
		switch e := events[0]; {
		case e.completes:
			return nil
		case e.disconnects:
			sub.feed.advance(sub.position) // before the client can connect again
			return errDisconnected
		case len(e.where) == 0 || slices.ContainsFunc(e.where, Record(sub.field.args).resembles):
			err = sendValue(e.value, e.failures)
		}
	}
	return err
}
