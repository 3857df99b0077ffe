package mock_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/mock"
	"github.com/sage/sage/transport/ws"
)

// onEachWire runs a test over each protocol, on loopback and in a bubble with no socket.
func onEachWire(t *testing.T, opts []mock.Option, test func(*testing.T, *mock.Server, *sage.Client)) {
	t.Helper()
	for name, streams := range map[string][]sage.Option{
		"ready client": nil,
		"newer":        {sage.WithStreams(ws.Protocol{})},
		"older":        {sage.WithStreams(ws.Protocol{Subprotocol: "graphql-ws"})},
	} {
		run := func(t *testing.T, own ...mock.Option) {
			srv := mock.NewServer(t, append(own, opts...)...)
			test(t, srv, srv.Client(append(streams, sage.WithHeader("X-Member", "banned"))...))
		}
		t.Run(name, func(t *testing.T) { run(t, heroSchema) })
		t.Run(name+" without a socket", func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { run(t, heroSchema, mock.WithoutSocket()) })
		})
	}
}

// loop returns all that a subscription yields, and its last error.
func loop(ctx context.Context, client *sage.Client, query string) (got []string, last error) {
	for res, err := range client.Subscribe(ctx, sage.Operation{Query: query}) {
		switch {
		case errors.Is(err, sage.ErrGap):
			got = append(got, "gap")
		case err != nil:
			last = err
		default:
			got = append(got, fmt.Sprint(res.Get("e"), " ", len(res.Errors)))
		}
	}
	return got, last
}

func TestAScriptedSubscription(t *testing.T) {
	t.Parallel()
	onEachWire(t, nil, func(t *testing.T, srv *mock.Server, client *sage.Client) {
		srv.Enqueue(mock.Fault{Status: http.StatusServiceUnavailable})
		hero := mock.Record{"age": 1}
		srv.Publish("heroChanged", hero)
		hero["age"] = 2 // the first event is a copy
		srv.Publish("heroChanged", hero, mock.Record{"id": 7})
		srv.Publish("heroChanged", mock.Record{"age": 3}, mock.Record{"id": 8})
		srv.FailAttr("Hero", "age", errDown)
		srv.Publish("heroChanged", hero)
		srv.Heal()
		srv.Disconnect("heroChanged")
		srv.Publish("heroChanged", mock.Record{"age": 4})
		srv.Complete("heroChanged")

		const query = `subscription{e:heroChanged(id:7){age}}`
		got, err := loop(t.Context(), client, query)
		require.NoError(t, err)
		assert.Equal(t, []string{`{"age":1} 0`, `{"age":2} 0`, `{"age":null} 1`, "gap", `{"age":4} 0`}, got)
		require.Len(t, srv.Requests(), 3)
		assert.Equal(t, query, srv.Requests()[2].Operation.Query)
	})
}

func TestEverySubscriberGetsEveryEvent(t *testing.T) {
	t.Parallel()
	onEachWire(t, []mock.Option{mock.Resolve("Subscription", "count", 0)}, func(t *testing.T, srv *mock.Server, client *sage.Client) {
		var want []string
		for n := range 50 {
			want = append(want, fmt.Sprint(n, " 0"))
		}
		var wg sync.WaitGroup
		for range 5 {
			wg.Go(func() {
				got, err := loop(t.Context(), client, `subscription{e:count}`)
				assert.NoError(t, err)
				assert.Equal(t, want, got)
			})
		}
		for n := 1; n < len(want); n++ {
			srv.Publish("count", n)
		}
		srv.Complete("count")
		wg.Wait()
	})
}

func TestPublishingFromInsideTheLoop(t *testing.T) {
	t.Parallel()
	onEachWire(t, nil, func(t *testing.T, srv *mock.Server, client *sage.Client) {
		srv.Publish("count", 1)
		n := 0
		for res, err := range client.Subscribe(t.Context(), sage.Operation{Query: `subscription{count}`}) {
			n++
			require.NoError(t, err)
			assert.Equal(t, fmt.Sprint(n), res.Get("count").String())
			if n == 3 {
				break
			}
			srv.Publish("count", n+1)
		}
		assert.Equal(t, 3, n)
	})
}

func TestARefusedSubscription(t *testing.T) {
	t.Parallel()
	guard := mock.ResolveFunc("Subscription", "count", func(ctx context.Context, _ mock.Record, _ mock.Args) (any, error) {
		if mock.RequestHeader(ctx).Get("X-Member") == "banned" {
			return nil, sage.ErrForbidden
		}
		return nil, nil
	})
	onEachWire(t, []mock.Option{guard}, func(t *testing.T, srv *mock.Server, client *sage.Client) {
		srv.FailAttr("Subscription", "heroChanged", sage.ErrNotFound)
		for query, kind := range map[string]error{
			`subscription{e:count}`:                 sage.ErrForbidden,
			`subscription{e:heroChanged(id:1){id}}`: sage.ErrNotFound,
			`subscription{e:nothing}`:               sage.ErrBadInput,
		} {
			got, err := loop(t.Context(), client, query)
			assert.Empty(t, got, query)
			assert.ErrorIs(t, err, kind, query)
		}
		assert.Len(t, srv.Requests(), 3)
	})
}

func TestSampleEventsComeAtIntervals(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 2500*time.Millisecond)
		defer cancel()
		got, err := loop(ctx, heroServer(t, mock.WithSampleEvents(time.Second)).Client(), `subscription{e:count}`)
		assert.Equal(t, []string{"1 0", "1 0", "1 0"}, got)
		assert.ErrorIs(t, err, context.DeadlineExceeded)
	})
}

func TestAFixedAnswerIsOneEvent(t *testing.T) {
	t.Parallel()
	onEachWire(t, []mock.Option{mock.Operation("S", mock.Record{"e": 5})}, func(t *testing.T, _ *mock.Server, client *sage.Client) {
		got, err := loop(t.Context(), client, `subscription S{e:count}`)
		require.NoError(t, err)
		assert.Equal(t, []string{"5 0"}, got)
	})
}

func TestTheEndOfATestEndsItsSubscriptions(t *testing.T) {
	t.Parallel()
	for _, opts := range [][]sage.Option{nil, {sage.WithStreams(ws.Protocol{})}} {
		ended := make(chan error)
		t.Run("leaves one open", func(t *testing.T) {
			srv, begun := mock.NewServer(t, heroSchema), make(chan struct{})
			srv.Publish("count", 1)
			go func() {
				var last error
				for _, last = range srv.Client(opts...).Subscribe(context.Background(), sage.Operation{Query: `subscription{count}`}) {
					if last == nil {
						close(begun)
					}
				}
				ended <- last
			}()
			<-begun
		})
		assert.Error(t, <-ended)
	}
}

// Other clients than ours share a connection between operations, and may break the protocol.
func TestMessagesOnAWebSocket(t *testing.T) {
	t.Parallel()
	const (
		hello, ack = `{"type":"connection_init"}`, `{"type":"connection_ack"}`
		subscribe  = `{"type":"subscribe","id":"a","payload":{"query":"subscription{count}"}}`
		event      = `{"type":"next","id":"a","payload":{"data":{"count":1}}}`
	)
	srv := mock.NewServer(t, heroSchema)
	srv.Publish("count", 1)
	for _, talk := range [][][2]string{ // what is sent, and what comes back
		{{subscribe, "4401"}},
		{{"{", "4400"}},
		{{hello, ack}, {hello, "4429"}},
		{{hello, ack}, {subscribe, event}, {subscribe, "4409"}},
		{
			{hello, ack}, {subscribe, event}, {`{"type":"ping"}`, `{"type":"pong"}`},
			{`{"type":"subscribe","id":"b","payload":{"query":"{echo}"}}`, `{"type":"next","id":"b","payload":{"data":{"echo":"echo"}}}`},
			{"", `{"type":"complete","id":"b"}`},
			{`{"type":"complete","id":"a"}`, ""}, {subscribe, event},
		},
	} {
		conn, _, err := websocket.Dial(t.Context(), srv.URL, &websocket.DialOptions{Subprotocols: []string{"graphql-transport-ws"}}) //nolint:bodyclose // the connection is the body
		require.NoError(t, err)
		for _, step := range talk {
			if step[0] != "" {
				require.NoError(t, conn.Write(t.Context(), websocket.MessageText, []byte(step[0])))
			}
			if step[1] == "" {
				continue
			}
			_, got, err := conn.Read(t.Context())
			if err != nil {
				got = fmt.Append(nil, int(websocket.CloseStatus(err)))
			}
			assert.Equal(t, step[1], string(got))
		}
		_ = conn.CloseNow()
	}
}
