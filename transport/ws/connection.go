package ws

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/coder/websocket"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/reply"
	"github.com/sage/sage/transport"
)

// A connection exchanges the messages of one subscription. It reads those of both
// subprotocols alike, since no type of message means different things in the two.
type connection struct {
	socket         *websocket.Conn
	stream         *transport.Stream
	isOlder        bool
	newCredentials bool
	buffer         bytes.Buffer // holds the latest message
}

// subscriptionID needs to be unique only on its connection.
const subscriptionID = "1"

// initialize sends connection_init, and waits for the server to acknowledge it.
func (c *connection) initialize(ctx context.Context, payload []byte, limit time.Duration) error {
	waiting, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	_ = c.write(waiting, `{"type":"connection_init","payload":%s}`, payload) // the read says why, with any close code
	for {
		kind, _, err := c.next(waiting)
		if err != nil && waiting.Err() != nil && ctx.Err() == nil {
			return fmt.Errorf("waiting for connection_ack took longer than %v: %w", limit, waiting.Err())
		}
		if err != nil || kind == "connection_ack" {
			return err
		}
	}
}

// subscribe starts the subscription, and delivers its events until it ends.
func (c *connection) subscribe(ctx context.Context, idleLimit time.Duration) error {
	start, stop := "subscribe", "complete"
	if c.isOlder {
		start, stop = "start", "stop"
	}
	// coder/websocket drops the connection when the context of a read ends. Without one,
	// there is time to say goodbye, which the stream keeps short.
	untilClosed := context.Background()
	err := c.write(ctx, `{"id":%q,"type":%q,"payload":%s}`, subscriptionID, start, c.stream.Body)
	if err == nil { // or else the read says why
		c.stream.Start(idleLimit, func() { c.ping(idleLimit / 2) })
	}
	context.AfterFunc(ctx, func() {
		_ = c.write(untilClosed, `{"id":%q,"type":%q}`, subscriptionID, stop)
		_ = c.socket.Close(websocket.StatusNormalClosure, "")
	})
	for {
		kind, payload, err := c.next(untilClosed)
		if kind == "next" || kind == "data" {
			err = c.stream.Deliver(payload)
		}
		if err != nil || kind == "complete" {
			return err
		}
	}
}

// ping sends WebSocket's own ping, since the older subprotocol has none. The stream
// notices the answer, or the lack of one.
func (c *connection) ping(wait time.Duration) {
	ctx, cancel := context.WithTimeout(context.Background(), wait)
	defer cancel()
	_ = c.socket.Ping(ctx)
}

func (c *connection) write(ctx context.Context, format string, args ...any) error {
	return c.socket.Write(ctx, websocket.MessageText, fmt.Appendf(nil, format, args...))
}

// next reads a message. It answers a ping, and turns a refusal into an error.
func (c *connection) next(ctx context.Context) (kind string, payload []byte, err error) {
	text, err := c.read(ctx)
	if errors.Is(err, websocket.ErrMessageTooBig) {
		return "", nil, transport.ErrTooLarge
	}
	if err != nil {
		return "", nil, err
	}
	kind, payload, err = parse(text)
	switch {
	case err != nil: // it may have been an event, so the subscription cannot go on
		return "", nil, &transport.StreamError{Err: fmt.Errorf("a message of the server cannot be read: %w", err)}
	case kind == "ping":
		_ = c.write(ctx, `{"type":"pong"}`) // the next read says why
	case kind == "error":
		return "", nil, &transport.StreamError{Body: reply.OfErrors(payload)}
	case kind == "connection_error":
		return "", nil, &transport.StreamError{Body: reply.OfErrors(payload), Retry: c.newCredentials}
	}
	return kind, payload, nil
}

// read returns a message's text, which is valid until the next read.
func (c *connection) read(ctx context.Context) ([]byte, error) {
	const keptBytes = 64 << 10
	if c.buffer.Cap() > keptBytes {
		c.buffer = bytes.Buffer{} // one large event must not cost memory for good
	}
	c.buffer.Reset()
	_, message, err := c.socket.Reader(ctx)
	if err != nil {
		return nil, err
	}
	_, err = c.buffer.ReadFrom(message)
	return c.buffer.Bytes(), err
}

// parse returns a message's type, and a copy of its payload. The type is "" if the message
// is about another subscription.
func parse(text []byte) (kind string, payload []byte, err error) {
	tree, err := jsontree.Parse(text)
	if err != nil {
		return "", nil, err
	}
	defer tree.Recycle()
	kindNode := tree.Member(jsontree.Root, "type")
	if tree.Kind(kindNode) != jsontree.String {
		return "", nil, errors.New(`it has no "type"`)
	}
	kind = tree.Text(kindNode)
	if id := tree.Word(tree.Member(jsontree.Root, "id")); id != "" && id != subscriptionID {
		return "", nil, nil
	}
	if node := tree.Member(jsontree.Root, "payload"); node != jsontree.None {
		payload = bytes.Clone(tree.Raw(node))
	}
	return kind, payload, nil
}
