package e2e_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/transport"
	"github.com/sage/sage/transport/sse"
	"github.com/sage/sage/transport/ws"
)

// The tests of subscriptions run in a synctest bubble, over pipes. So their clock is
// exact, and a goroutine that is left behind fails the test.

// A wire is one of the three protocols.
type wire string

const (
	newerWS wire = "graphql-transport-ws"
	olderWS wire = "graphql-ws"
	overSSE wire = "sse"
)

var (
	allWires = []wire{newerWS, olderWS, overSSE}
	ticks    = sage.Operation{Query: "subscription { tick }"}
)

func (w wire) protocol() transport.StreamProtocol {
	if w == overSSE {
		return sse.Protocol{}
	}
	return ws.Protocol{}
}

// onWires runs a test in a bubble for each wire, or for all three if none is given.
func onWires(t *testing.T, test func(*testing.T, wire), wires ...wire) {
	t.Helper()
	if len(wires) == 0 {
		wires = allWires
	}
	for _, w := range wires {
		t.Run(string(w), func(t *testing.T) {
			t.Parallel()
			synctest.Test(t, func(t *testing.T) { test(t, w) })
		})
	}
}

// A streamServer runs a script for each request, and cuts the connection after it.
type streamServer struct {
	connects atomic.Int32
	http     *http.Client
	wire     wire
}

func serveStreams(t *testing.T, w wire, script func(*streamPeer)) *streamServer {
	t.Helper()
	type connKey struct{}
	s, listener := &streamServer{wire: w}, make(pipeListener)
	server := &http.Server{
		ConnContext: func(ctx context.Context, conn net.Conn) context.Context {
			return context.WithValue(ctx, connKey{}, conn)
		},
		Handler: http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
			p := &streamPeer{wire: w, number: int(s.connects.Add(1)), w: rw, r: r, conn: r.Context().Value(connKey{}).(*freezingConn)}
			p.body, _ = io.ReadAll(r.Body)
			script(p)
			if p.opened {
				_ = p.conn.Close()
			}
		}),
	}
	go func() { _ = server.Serve(listener) }()
	pool := &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) {
		near, far := net.Pipe()
		listener <- &freezingConn{Conn: far}
		return near, nil
	}}
	t.Cleanup(func() {
		pool.CloseIdleConnections()
		_ = server.Close()
	})
	s.http = &http.Client{Transport: pool}
	return s
}

func (s *streamServer) client(t *testing.T, opts ...sage.Option) *sage.Client {
	t.Helper()
	client, err := sage.NewClient(endpoint+"?key=hunter2", append([]sage.Option{sage.WithHTTPClient(s.http), sage.WithStreams(s.wire.protocol())}, opts...)...)
	require.NoError(t, err)
	return client
}

// hear subscribes to ticks, and returns what transcript does.
func (s *streamServer) hear(t *testing.T, opts ...sage.Option) (string, error) {
	t.Helper()
	return transcript(t, s.client(t, opts...).Subscribe(t.Context(), ticks))
}

// transcript returns a word for each event and gap, and the error that ended the loop.
func transcript(t *testing.T, events iter.Seq2[*sage.Result, error]) (words string, last error) {
	t.Helper()
	for res, err := range events {
		require.NoError(t, last, "nothing may follow a CallError")
		switch {
		case errors.Is(err, sage.ErrGap):
			words += " gap"
		case err != nil:
			require.ErrorAs(t, err, new(*sage.CallError))
			require.NotContains(t, err.Error(), "hunter2")
			last = err
		case res.Err() != nil:
			words += " failed"
		default:
			var tick any
			require.NoError(t, res.Get("tick").Decode(&tick))
			words += fmt.Sprint(" ", tick)
		}
	}
	return strings.TrimSpace(words), last
}

type pipeListener chan net.Conn

func (l pipeListener) Accept() (net.Conn, error) {
	conn, open := <-l
	if !open {
		return nil, net.ErrClosed
	}
	return conn, nil
}

func (l pipeListener) Close() error { close(l); return nil }
func (pipeListener) Addr() net.Addr { return &net.UnixAddr{} }

// A freezingConn loses what is written to it once it is frozen.
type freezingConn struct {
	net.Conn
	frozen atomic.Bool
}

func (c *freezingConn) Write(p []byte) (int, error) {
	if c.frozen.Load() {
		return len(p), nil
	}
	return c.Conn.Write(p)
}

// A streamPeer is the server's side of one request.
type streamPeer struct {
	wire   wire
	number int // from 1
	w      http.ResponseWriter
	r      *http.Request
	conn   *freezingConn
	opened bool
	body   []byte // the GraphQL request
	init   []byte // the payload of connection_init

	socket   *websocket.Conn
	messages chan wsMessage // closed with the connection
	closeErr error
}

type wsMessage struct {
	ID, Type string
	Payload  json.RawMessage
}

// open begins the stream. On a WebSocket it stops short of connection_ack.
func (p *streamPeer) open() {
	p.opened = true
	if p.wire == overSSE {
		p.w.Header().Set("Content-Type", "text/event-stream; charset=utf-8")
		p.send("")
		return
	}
	p.socket, _ = websocket.Accept(p.w, p.r, &websocket.AcceptOptions{Subprotocols: []string{string(p.wire)}})
	p.messages = make(chan wsMessage, 16)
	go func() {
		defer close(p.messages)
		for {
			_, text, err := p.socket.Read(context.Background())
			if err != nil {
				p.closeErr = err
				return
			}
			var message wsMessage
			_ = json.Unmarshal(text, &message)
			p.messages <- message
		}
	}()
	p.init = (<-p.messages).Payload
}

// start accepts the subscription.
func (p *streamPeer) start() {
	p.open()
	if p.wire == overSSE {
		return
	}
	p.send(`{"type":"connection_ack"}`)
	message := <-p.messages
	if message.Type == map[wire]string{newerWS: "subscribe", olderWS: "start"}[p.wire] {
		p.body = message.Payload
	}
}

func (p *streamPeer) send(text string) {
	if p.wire == overSSE {
		_, _ = io.WriteString(p.w, text)
		_ = http.NewResponseController(p.w).Flush()
		return
	}
	_ = p.socket.Write(context.Background(), websocket.MessageText, []byte(text))
}

func (p *streamPeer) event(response string) {
	p.send(fmt.Sprintf(map[wire]string{
		newerWS: `{"id":"1","type":"next","payload":%s}`, olderWS: `{"id":"1","type":"data","payload":%s}`, overSSE: "event: next\ndata: %s\n\n",
	}[p.wire], response))
}

func (p *streamPeer) tick(n int) { p.event(fmt.Sprintf(`{"data":{"tick":%d}}`, n)) }

func (p *streamPeer) complete() {
	if p.wire == overSSE {
		p.send("event: complete\n\n")
	} else {
		p.send(`{"id":"1","type":"complete"}`)
	}
}

// awaitEnd waits until the client has gone, and returns the types of its last messages.
func (p *streamPeer) awaitEnd() (types []string) {
	if p.socket == nil {
		<-p.r.Context().Done()
		return nil
	}
	for message := range p.messages {
		types = append(types, message.Type)
	}
	return types
}

func (p *streamPeer) reply(status int, contentType, body string) {
	p.w.Header().Set("Content-Type", contentType)
	p.w.WriteHeader(status)
	_, _ = io.WriteString(p.w, body)
}
