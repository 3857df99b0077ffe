// Package ws carries GraphQL subscriptions over WebSocket:
//
//	client, err := sage.NewClient(endpoint, sage.WithStreams(ws.Protocol{}))
//
// It speaks the subprotocol graphql-transport-ws, or the older graphql-ws if the server
// picks that. Only a program that imports this package links coder/websocket.
package ws

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/coder/websocket"

	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/transport"
)

// Protocol is the [transport.StreamProtocol] for WebSocket. A zero field means its default.
// A wrong setting ends each subscription with sage.ErrInvalidRequest.
type Protocol struct {
	// URL is where to connect, with the scheme ws, wss, http or https. It gets the
	// client's headers and token. The default is the client's endpoint.
	URL string
	// InitPayload returns the payload of connection_init, where many servers look for
	// credentials. It is asked at every connect, and must be safe for concurrent use. Its
	// error is a failed attempt. The default payload is an empty map.
	InitPayload func(context.Context) (map[string]any, error)
	// Subprotocol is the only one to offer: "graphql-transport-ws" or "graphql-ws". By
	// default both are offered.
	Subprotocol string
	// PingInterval is how long the server may be silent before it is pinged. If it stays
	// silent for as long again, the connection is lost. The default is 15 seconds.
	PingInterval time.Duration
}

// The subprotocols. The older one has the name of the library that brought the newer.
const (
	newer = "graphql-transport-ws"
	older = "graphql-ws"
)

// Receive implements [transport.StreamProtocol].
func (p Protocol) Receive(ctx context.Context, s *transport.Stream) error {
	if err := p.check(); err != nil {
		return wrongSetting(err)
	}
	payload, err := p.encodedPayload(ctx)
	if err != nil {
		return err
	}
	offered := []string{newer, older}
	if p.Subprotocol != "" {
		offered = []string{p.Subprotocol}
	}
	c, err := p.connect(ctx, s, offered, payload)
	if len(offered) > 1 && websocket.CloseStatus(err) == websocket.StatusProtocolError {
		// subscriptions-transport-ws agrees to the first subprotocol that is offered, and
		// then closes so unless that is the older one.
		c, err = p.connect(ctx, s, []string{older}, payload)
	}
	if err == nil {
		err = c.subscribe(ctx, p.idleLimit())
	}
	if closed, ok := errors.AsType[websocket.CloseError](err); ok {
		return closeError(closed, c != nil, p.hasNewCredentials(s))
	}
	return err
}

// check never quotes the URL, which may hold a secret.
func (p Protocol) check() error {
	switch {
	case p.PingInterval < 0:
		return errors.New("ws.Protocol.PingInterval is negative")
	case p.Subprotocol != "" && p.Subprotocol != newer && p.Subprotocol != older:
		return fmt.Errorf("ws.Protocol.Subprotocol is %q; it must be %q or %q", p.Subprotocol, newer, older)
	case p.URL == "":
		return nil
	}
	target, err := url.Parse(p.URL)
	if err != nil || target.Hostname() == "" || !slices.Contains([]string{"ws", "wss", "http", "https"}, target.Scheme) {
		return errors.New("ws.Protocol.URL is not valid; give a URL such as wss://example.com/graphql")
	}
	return nil
}

// idleLimit is how long the server may be silent before it counts as dead.
func (p Protocol) idleLimit() time.Duration {
	return 2 * min(cmp.Or(p.PingInterval, 15*time.Second), math.MaxInt64/2)
}

func wrongSetting(err error) error {
	return &transport.StreamError{Err: fmt.Errorf("%w: %w", transport.ErrNotSent, err)}
}

func (p Protocol) hasNewCredentials(s *transport.Stream) bool {
	return s.NewCredentials || p.InitPayload != nil
}

func (p Protocol) encodedPayload(ctx context.Context) ([]byte, error) {
	if p.InitPayload == nil {
		return []byte("{}"), nil
	}
	payload, err := p.InitPayload(ctx)
	if err != nil {
		return nil, fmt.Errorf("ws.Protocol.InitPayload failed: %w", err)
	}
	if len(payload) == 0 {
		return []byte("{}"), nil
	}
	encoded, err := jsonv1.Append(nil, payload)
	if err != nil {
		return nil, wrongSetting(fmt.Errorf("the map from ws.Protocol.InitPayload cannot be written as JSON: %w", err))
	}
	return encoded, nil
}

// envelopeBytes is room for what a message has beside its payload.
const envelopeBytes = 4 << 10

// connect returns a connection that the server has acknowledged.
func (p Protocol) connect(ctx context.Context, s *transport.Stream, offered []string, payload []byte) (*connection, error) {
	socket, resp, err := websocket.Dial(ctx, cmp.Or(p.URL, s.URL), &websocket.DialOptions{HTTPClient: s.Client, Subprotocols: offered})
	if err != nil && resp != nil {
		return nil, &transport.StreamError{Err: err}
	}
	if err != nil {
		return nil, err
	}
	socket.SetReadLimit(min(s.MaxEventBytes, math.MaxInt64/2) + envelopeBytes)
	c := &connection{
		socket: socket, stream: s, newCredentials: p.hasNewCredentials(s),
		isOlder: strings.EqualFold(cmp.Or(socket.Subprotocol(), offered[0]), older),
	}
	// A server may need a moment to check the credentials, however short the interval is.
	err = c.initialize(ctx, payload, max(p.idleLimit(), time.Second))
	if err != nil {
		_ = socket.CloseNow()
		return nil, err
	}
	return c, nil
}

// codeOfClose has the error codes, and so the kinds, that close codes stand for.
var codeOfClose = map[websocket.StatusCode]string{
	1011: "INTERNAL_SERVER_ERROR", 1012: "UNAVAILABLE", 1013: "UNAVAILABLE", 1014: "UNAVAILABLE",
	3000: "UNAUTHENTICATED", 3003: "FORBIDDEN",
	4400: "BAD_REQUEST", 4401: "UNAUTHENTICATED", 4403: "FORBIDDEN", 4429: "RATE_LIMITED", 4500: "INTERNAL_SERVER_ERROR",
}

// closeError says what the server means by closing the connection.
func closeError(closed websocket.CloseError, acknowledged, newCredentials bool) *transport.StreamError {
	message := fmt.Sprintf("the server closed the connection with code %d", closed.Code)
	if closed.Reason != "" {
		message += ": " + closed.Reason
	}
	body := jsonv1.AppendString([]byte(`{"errors":[{"message":`), strings.ToValidUTF8(message, "\uFFFD"))
	body = fmt.Appendf(body, `,"extensions":{"closeCode":%d`, closed.Code)
	if code := codeOfClose[closed.Code]; code != "" {
		body = fmt.Appendf(body, `,"code":%q`, code)
	}
	body = append(body, "}}]}"...)

	switch code := closed.Code; {
	case isFatal(code):
		return &transport.StreamError{Body: body}
	case code == 3000, code == 3003, code == 4403,
		code == websocket.StatusNormalClosure && !acknowledged: // as gqlgen refuses connection_init
		return &transport.StreamError{Body: body, Retry: newCredentials}
	}
	return &transport.StreamError{Err: errors.New("the connection was lost"), Body: body, Retry: true}
}

// isFatal reports the close codes on which the subprotocol's reference client gives up.
func isFatal(code websocket.StatusCode) bool {
	if code < 2000 {
		return !slices.Contains([]websocket.StatusCode{1000, 1001, 1005, 1006, 1012, 1013, 1014}, code)
	}
	return slices.Contains([]websocket.StatusCode{4004, 4005, 4400, 4401, 4406, 4409, 4429, 4500}, code)
}
