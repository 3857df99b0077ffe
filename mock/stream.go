package mock

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/coder/websocket"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
)

const (
	eventStream = "text/event-stream"

	// The two subprotocols of WebSocket. The older has the name of the newer one's library.
	newerProtocol = "graphql-transport-ws"
	olderProtocol = "graphql-ws"
)

func asksForWebSocket(req *http.Request) bool {
	return req.Method == http.MethodGet && strings.EqualFold(req.Header.Get("Upgrade"), "websocket")
}

func accepts(req *http.Request, contentType string) bool {
	return strings.Contains(strings.ToLower(strings.Join(req.Header.Values("Accept"), ",")), contentType)
}

// serveEvents sends a stream as Server-Sent Events. To return before the event "complete"
// is to drop the connection.
func (s *Server) serveEvents(w http.ResponseWriter, responses stream) {
	control := http.NewResponseController(w)
	stop := context.AfterFunc(s.lifetime, func() { _ = control.SetWriteDeadline(time.Now()) }) // a client may have stopped reading
	defer stop()
	write := func(name string, data []byte) error {
		_, err := fmt.Fprintf(w, "event: %s\ndata: %s\n\n", name, data)
		_ = control.Flush() // the next write fails if this did
		return err
	}
	_ = control.Flush()
	err := responses(func(response []byte) error { return write("next", response) })
	if err == nil {
		_ = write("complete", nil) // the client may have left
	}
}

// A socket is one WebSocket connection, which may carry several operations.
type socket struct {
	server *Server
	conn   *websocket.Conn
	header http.Header // of the handshake
	older  bool        // it speaks the older subprotocol

	acknowledged bool
	running      sync.Map // from an operation's id to its *context.CancelFunc
	senders      sync.WaitGroup
}

// serveWebSocket accepts the connection, and serves it until either side ends it.
func (s *Server) serveWebSocket(w http.ResponseWriter, req *http.Request, dropAtOnce bool) {
	conn, err := websocket.Accept(w, req, &websocket.AcceptOptions{Subprotocols: []string{newerProtocol, olderProtocol}})
	if err != nil {
		return // Accept has replied
	}
	c := &socket{server: s, conn: conn, header: req.Header, older: conn.Subprotocol() == olderProtocol}
	ctx, cancel := context.WithCancel(req.Context())
	defer func() {
		cancel()
		_ = conn.CloseNow()
		c.senders.Wait()
	}()
	conn.SetReadLimit(maxRequestBytes)
	var closing *websocket.CloseError
	if conn.Subprotocol() == "" {
		closing = &websocket.CloseError{Code: 4406, Reason: "Subprotocol not acceptable"}
	}
	for closing == nil && !dropAtOnce {
		_, message, err := conn.Read(ctx)
		if err != nil {
			return
		}
		closing = c.receive(ctx, message)
	}
	if closing != nil {
		_ = conn.Close(closing.Code, closing.Reason)
	}
}

// receive acts on a message, and returns how to close the connection if it must be closed.
func (c *socket) receive(ctx context.Context, message []byte) *websocket.CloseError {
	invalid := &websocket.CloseError{Code: 4400, Reason: "Invalid message received"}
	tree, err := jsontree.Parse(message)
	if err != nil {
		return invalid
	}
	member := func(name string) jsontree.Node { return tree.Member(jsontree.Root, name) }
	id := tree.Word(member("id"))
	switch tree.Text(member("type")) {
	case "connection_init":
		if c.acknowledged {
			return &websocket.CloseError{Code: 4429, Reason: "Too many initialisation requests"}
		}
		c.acknowledged = true
		_ = c.send(ctx, "connection_ack", "", nil) // the next read fails if this did
	case "ping":
		_ = c.send(ctx, "pong", "", nil)
	case "pong":
	case c.named("subscribe", "start"):
		op := readOperation(tree, member("payload"))
		_, taken := c.running.Load(id)
		switch {
		case op == nil || id == "":
			return invalid
		case !c.acknowledged:
			return &websocket.CloseError{Code: 4401, Reason: "Unauthorized"}
		case taken:
			return &websocket.CloseError{Code: 4409, Reason: "Subscriber already exists"}
		}
		c.server.record(Request{Operation: op, Header: c.header.Clone(), Body: tree.Raw(member("payload"))})
		ctx, cancel := context.WithCancel(withHeaders(ctx, c.header, http.Header{}))
		c.running.Store(id, &cancel)
		c.senders.Go(func() { c.run(ctx, &cancel, id, op) })
	case c.named("complete", "stop"):
		cancel, found := c.running.LoadAndDelete(id)
		if found {
			(*cancel.(*context.CancelFunc))()
		}
	case "connection_terminate":
		return &websocket.CloseError{Code: websocket.StatusNormalClosure}
	default:
		return invalid
	}
	return nil
}

// named returns a message's type in the connection's subprotocol.
func (c *socket) named(newer, older string) string {
	if c.older {
		return older
	}
	return newer
}

// run sends all the messages of one operation. The context ends if the client stops it.
func (c *socket) run(ctx context.Context, cancel *context.CancelFunc, id string, op *sage.Operation) {
	defer (*cancel)()
	// A write whose context ends closes the connection, which other operations may need.
	writing := context.WithoutCancel(ctx)
	responses, _, refusal := c.server.openStream(ctx, op)
	last, payload := "complete", []byte(nil)
	var err error
	if responses == nil {
		last, payload = "error", c.errorPayload(refusal)
	} else {
		err = responses(func(response []byte) error {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			return c.send(writing, c.named("next", "data"), id, response)
		})
	}
	c.running.CompareAndDelete(id, cancel) // first, since the client may then use the id again
	switch {
	case ctx.Err() != nil:
	case err != nil:
		_ = c.conn.CloseNow()
	default:
		_ = c.send(writing, last, id, payload) // the client may have left
	}
}

// errorPayload returns the errors of a response. The older subprotocol has room for one.
func (c *socket) errorPayload(response []byte) []byte {
	tree, _ := jsontree.Parse(response) // the mock wrote it
	errs := tree.Member(jsontree.Root, "errors")
	if c.older {
		return tree.Raw(tree.Item(errs, 0))
	}
	return tree.Raw(errs)
}

func (c *socket) send(ctx context.Context, kind, id string, payload []byte) error {
	message := object{{"type", kind}}
	if id != "" {
		message = append(message, entry{"id", id})
	}
	if payload != nil {
		message = append(message, entry{"payload", jsonv1.Raw(payload)})
	}
	return c.conn.Write(ctx, websocket.MessageText, GraphQLForm.write(nil, message))
}

// roundTripOverPipe sends a request to a handler over a connection in memory, which
// unlike a reply in bytes can stay open. The connection closes when lifetime ends.
func roundTripOverPipe(lifetime context.Context, handler http.Handler, req *http.Request) (*http.Response, error) {
	dial := func(context.Context, string, string) (net.Conn, error) {
		client, server := net.Pipe()
		context.AfterFunc(lifetime, func() { _ = server.Close() })
		// Serve returns at the second Accept, and leaves the connection to a goroutine.
		_ = (&http.Server{Handler: handler}).Serve(&oneConnListener{conn: server})
		return client, nil
	}
	return (&http.Transport{DialContext: dial, DialTLSContext: dial, DisableKeepAlives: true}).RoundTrip(req)
}

type oneConnListener struct {
	conn     net.Conn
	accepted bool
}

func (l *oneConnListener) Accept() (net.Conn, error) {
	if l.accepted {
		return nil, net.ErrClosed
	}
	l.accepted = true
	return l.conn, nil
}

func (l *oneConnListener) Close() error   { return nil }
func (l *oneConnListener) Addr() net.Addr { return l.conn.LocalAddr() }
