package gqlgen_test

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/99designs/gqlgen/graphql"
	"github.com/99designs/gqlgen/graphql/handler"
	gqltransport "github.com/99designs/gqlgen/graphql/handler/transport"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/vektah/gqlparser/v2/gqlerror"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/peers/gqlgen/server"
	"github.com/sage/sage/transport"
	"github.com/sage/sage/transport/sse"
	"github.com/sage/sage/transport/ws"
)

// streamProtocols take a server for dead after one silent second.
var streamProtocols = map[string]transport.StreamProtocol{
	"graphql-transport-ws": ws.Protocol{Subprotocol: "graphql-transport-ws", PingInterval: 500 * time.Millisecond},
	"graphql-ws":           ws.Protocol{PingInterval: 500 * time.Millisecond}, // gqlgen picks the older one
	"sse":                  sse.Protocol{IdleTimeout: time.Second},
}

func onEachProtocol(t *testing.T, test func(*testing.T, transport.StreamProtocol)) {
	t.Helper()
	for name, protocol := range streamProtocols {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, protocol)
		})
	}
}

// streamHandler serves the stub's subscriptions over all three protocols.
func streamHandler(stub *server.Stub, init gqltransport.WebsocketInitFunc) *handler.Server {
	h := handler.New(server.NewExecutableSchema(server.Config{Resolvers: stub}))
	h.AddTransport(gqltransport.SSE{KeepAlivePingInterval: 100 * time.Millisecond})
	h.AddTransport(gqltransport.Websocket{InitFunc: init})
	return h
}

// feed returns a channel of item(1) to item(count).
func feed[T any](ctx context.Context, count int, item func(int) T) <-chan T {
	items := make(chan T)
	go func() {
		defer close(items)
		for n := 1; n <= count; n++ {
			select {
			case items <- item(n):
			case <-ctx.Done():
				return
			}
		}
	}()
	return items
}

type faultyConn struct {
	net.Conn
	frozen atomic.Bool // what the server writes is lost
}

func (c *faultyConn) Write(p []byte) (int, error) {
	if c.frozen.Load() {
		return len(p), nil
	}
	return c.Conn.Write(p)
}

type faultyListener struct {
	net.Listener
	latest *atomic.Pointer[faultyConn]
}

func (l faultyListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	faulty := &faultyConn{Conn: conn}
	l.latest.Store(faulty)
	return faulty, nil
}

// streamClient returns a client of h, and the server's latest connection. With TLS, the
// server offers HTTP/2.
func streamClient(t *testing.T, h http.Handler, protocol transport.StreamProtocol, withTLS bool) (*sage.Client, *atomic.Pointer[faultyConn]) {
	t.Helper()
	s, latest := httptest.NewUnstartedServer(h), new(atomic.Pointer[faultyConn])
	s.Listener, s.EnableHTTP2 = faultyListener{s.Listener, latest}, true
	if withTLS {
		s.StartTLS()
	} else {
		s.Start()
	}
	t.Cleanup(s.Close)
	client, err := sage.NewClient(s.URL, sage.WithStreams(protocol), sage.WithHTTPClient(s.Client()))
	require.NoError(t, err)
	return client, latest
}

func countTo(last int) sage.Operation {
	return sage.Operation{Query: "subscription($to: Int!) { count(to: $to) }", Variables: map[string]any{"to": last}}
}

func countOf(t *testing.T, res *sage.Result) (count int) {
	t.Helper()
	require.NoError(t, res.Get("count").Decode(&count))
	return count
}

func TestTheEndOfASubscriptionNeverOvertakesAnEvent(t *testing.T) {
	t.Parallel()
	stub := &server.Stub{}
	stub.SubscriptionResolver.Count = func(ctx context.Context, to int) (<-chan int, error) {
		return feed(ctx, to, func(n int) int { return n }), nil
	}
	onEachProtocol(t, func(t *testing.T, protocol transport.StreamProtocol) {
		client, _ := streamClient(t, streamHandler(stub, nil), protocol, false)
		last := 0
		for res, err := range client.Subscribe(t.Context(), countTo(1000)) {
			require.NoError(t, err)
			last++
			require.Equal(t, last, countOf(t, res))
		}
		assert.Equal(t, 1000, last)
	})
}

func TestASubscriptionGoesOnAfterAFailedField(t *testing.T) {
	t.Parallel()
	stub := &server.Stub{}
	stub.SubscriptionResolver.HeroChanged = func(ctx context.Context, _ string) (<-chan *server.Hero, error) {
		heroes := []*server.Hero{{Name: "Ada", Age: new(1)}, {Name: "Ada"}, {Age: new(3)}, {Name: "Ada", Age: new(4)}}
		return feed(ctx, len(heroes), func(n int) *server.Hero { return heroes[n-1] }), nil
	}
	h := streamHandler(stub, nil)
	h.AroundFields(func(ctx context.Context, next graphql.Resolver) (any, error) {
		value, err := next(ctx)
		if value == "" || value == (*int)(nil) { // a field that the hero lacks fails
			return nil, errors.New("the register is shut")
		}
		return value, err
	})
	onEachProtocol(t, func(t *testing.T, protocol transport.StreamProtocol) {
		client, _ := streamClient(t, h, protocol, false)
		var states [][2]sage.State
		for res, err := range client.Subscribe(t.Context(), sage.Operation{Query: `subscription { heroChanged(id: "1") { name age } }`}) {
			require.NoError(t, err)
			states = append(states, [2]sage.State{res.Get("heroChanged", "name").State(), res.Get("heroChanged", "age").State()})
		}
		const present, failed = sage.Present, sage.Failed
		assert.Equal(t, [][2]sage.State{{present, present}, {present, failed}, {failed, failed}, {present, present}}, states)
	})
}

func TestACutOrFrozenSubscriptionReportsAGapAndALeftOneEnds(t *testing.T) {
	t.Parallel()
	onEachProtocol(t, func(t *testing.T, protocol transport.StreamProtocol) {
		for _, withTLS := range []bool{false, true} {
			var connects, open atomic.Int32
			stub := &server.Stub{}
			stub.SubscriptionResolver.Count = func(ctx context.Context, _ int) (<-chan int, error) {
				open.Add(1)
				context.AfterFunc(ctx, func() { open.Add(-1) })
				counts := make(chan int, 1)
				counts <- int(connects.Add(1))
				return counts, nil
			}
			client, latest := streamClient(t, streamHandler(stub, nil), protocol, withTLS)
			var heard []any
			for res, err := range client.Subscribe(t.Context(), countTo(1)) {
				if err != nil {
					heard = append(heard, err)
					continue
				}
				count := countOf(t, res)
				heard = append(heard, count)
				if count == 3 {
					break
				}
				if count == 1 {
					require.NoError(t, latest.Load().Close())
				} else {
					latest.Load().frozen.Store(true)
				}
			}
			assert.Equal(t, []any{1, sage.ErrGap, 2, sage.ErrGap, 3}, heard)
			assert.Eventually(t, func() bool { return open.Load() == 0 }, 10*time.Second, 10*time.Millisecond)
		}
	})
}

func lastErrorOf(ctx context.Context, client *sage.Client, op sage.Operation) (last error) {
	for _, err := range client.Subscribe(ctx, op) {
		last = err
	}
	return last
}

func TestARefusedSubscriptionIsNotTriedAgain(t *testing.T) {
	t.Parallel()
	onEachProtocol(t, func(t *testing.T, protocol transport.StreamProtocol) {
		stub := &server.Stub{}
		stub.SubscriptionResolver.Count = func(context.Context, int) (<-chan int, error) {
			return nil, &gqlerror.Error{Message: "members only", Extensions: map[string]any{"code": "FORBIDDEN"}}
		}
		var connects atomic.Int32
		counting := func(h http.Handler) http.HandlerFunc {
			return func(w http.ResponseWriter, r *http.Request) {
				connects.Add(1)
				h.ServeHTTP(w, r)
			}
		}
		client, _ := streamClient(t, counting(streamHandler(stub, nil)), protocol, false)

		err := lastErrorOf(t.Context(), client, sage.Operation{Query: "subscription { cuont }"})
		require.ErrorIs(t, err, sage.ErrRejected)
		require.ErrorIs(t, err, sage.ErrBadInput)
		require.ErrorContains(t, err, `Cannot query field "cuont"`)

		err = lastErrorOf(t.Context(), client, countTo(1))
		require.ErrorIs(t, err, sage.ErrForbidden)
		require.ErrorContains(t, err, "members only")
		require.EqualValues(t, 2, connects.Load())

		socket, isSocket := protocol.(ws.Protocol)
		if !isSocket {
			return
		}
		refuse := func(ctx context.Context, _ gqltransport.InitPayload) (context.Context, *gqltransport.InitPayload, error) {
			return ctx, nil, errors.New("who are you")
		}
		client, _ = streamClient(t, counting(streamHandler(stub, refuse)), protocol, false)
		err = lastErrorOf(t.Context(), client, countTo(1))
		require.ErrorIs(t, err, sage.ErrRejected)
		// gqlgen gives its reason only in the older subprotocol.
		require.ErrorContains(t, err, map[string]string{"": "who are you", "graphql-transport-ws": "code 1000"}[socket.Subprotocol])
		assert.EqualValues(t, 3, connects.Load())
	})
}
