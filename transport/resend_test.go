package transport_test

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/binary"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/transport"
)

// A response is what an HTTP/2 server of these tests does with a stream.
type response int

const (
	answer       response = iota
	refuse                // RST_STREAM with REFUSED_STREAM
	goAway                // GOAWAY, short of this stream
	unauthorized          // a 401
	ignore                // nothing, as if the connection were dead
)

// serveHTTP2 writes HTTP/2 frames by hand, since net/http's server cannot be told
// to refuse a stream. It calls respond with the number of each stream, from 1. It
// answers no ping.
func serveHTTP2(t *testing.T, respond func(stream int32) response) (server *httptest.Server, streams *atomic.Int32) {
	t.Helper()
	const headers, reset, settings, goAwayFrame, endStreamAndHeaders = 1, 3, 4, 7, 5
	server, streams = httptest.NewUnstartedServer(nil), new(atomic.Int32)
	serveConn := func(_ *http.Server, conn *tls.Conn, _ http.Handler) {
		write := func(kind, flags byte, id uint32, payload ...byte) {
			head := binary.BigEndian.AppendUint32([]byte{0, 0, byte(len(payload)), kind, flags}, id)
			_, _ = conn.Write(append(head, payload...))
		}
		_, _ = io.CopyN(io.Discard, conn, int64(len("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n")))
		write(settings, 0, 0)
		for head := make([]byte, 9); ; {
			if _, err := io.ReadFull(conn, head); err != nil {
				return
			}
			_, _ = io.CopyN(io.Discard, conn, int64(binary.BigEndian.Uint32(head)>>8))
			if head[3] != headers {
				continue
			}
			switch id := binary.BigEndian.Uint32(head[5:]); respond(streams.Add(1)) {
			case answer:
				write(headers, endStreamAndHeaders, id, 0x88)
			case unauthorized:
				write(headers, endStreamAndHeaders, id, 0x08, 3, '4', '0', '1')
			case refuse:
				write(reset, 0, id, 0, 0, 0, 7)
			case goAway:
				write(goAwayFrame, 0, 0, append(binary.BigEndian.AppendUint32(nil, max(id, 2)-2), 0, 0, 0, 0)...)
			}
		}
	}
	server.EnableHTTP2 = true
	server.Config.TLSNextProto = map[string]func(*http.Server, *tls.Conn, http.Handler){"h2": serveConn}
	server.StartTLS()
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	return server, streams
}

// inTurn gives the responses in order, and then repeats the last.
func inTurn(responses ...response) func(int32) response {
	return func(stream int32) response { return responses[min(int(stream), len(responses))-1] }
}

func TestAServerThatTakesNoStreamGetsOnlyTheAttempts(t *testing.T) {
	t.Parallel()
	for how, turnAway := range map[string]response{"refused": refuse, "going away": goAway} {
		for name, req := range requests {
			t.Run(how+", "+name, func(t *testing.T) {
				t.Parallel()
				server, streams := serveHTTP2(t, inTurn(turnAway))
				_, err := through(t, server.URL, server.Client().Transport).Send(t.Context(), req)
				assert.Equal(t, 3, attemptsOf(t, err))
				assert.EqualValues(t, 3, streams.Load())
				if req == read {
					require.EqualError(t, err, "the server refused or reset the HTTP/2 stream")
				} else {
					require.ErrorIs(t, err, transport.ErrNotSent)
				}
			})
		}
	}
}

func TestARefusedStreamCostsAnAttemptButNoBudget(t *testing.T) {
	t.Parallel()
	for name, req := range requests {
		server, streams := serveHTTP2(t, inTurn(answer, refuse))
		h := through(t, server.URL, server.Client().Transport)
		_, err := h.Send(t.Context(), req)
		require.NoError(t, err)
		const calls = 60 // the budget pays for 100 retries
		for range calls {
			_, err = h.Send(t.Context(), req)
			require.Equal(t, 3, attemptsOf(t, err), name)
		}
		assert.EqualValues(t, 1+3*calls, streams.Load(), name)
	}
}

func TestARefusedStreamWaitsBeforeItIsResent(t *testing.T) {
	t.Parallel()
	for name, req := range requests {
		server, streams := serveHTTP2(t, inTurn(refuse, answer))
		ctx, cancel := context.WithCancel(t.Context())
		_, err := newHTTP(t, server.URL, transport.HTTPOptions{
			Client: server.Client(), Retry: transport.Retry{MinWait: 1000 * time.Hour},
			Logger: slog.New(slog.NewTextHandler(onLine{"waiting to retry", cancel}, nil)),
		}).Send(ctx, req)
		assert.Equal(t, 1, attemptsOf(t, err), name)
		assert.EqualValues(t, 1, streams.Load(), name)
	}
}

// onLine is a log that calls do when a line contains text.
type onLine struct {
	text string
	do   func()
}

func (l onLine) Write(line []byte) (int, error) {
	if bytes.Contains(line, []byte(l.text)) {
		l.do()
	}
	return len(line), nil
}

func TestClosingAnOldConnectionCostsNoAttempt(t *testing.T) {
	t.Parallel()
	for name, req := range requests {
		server, streams := serveHTTP2(t, inTurn(answer, goAway, answer))
		h := newHTTP(t, server.URL, transport.HTTPOptions{Client: server.Client(), Retry: transport.Retry{MaxAttempts: 1}})
		for range 2 {
			resp, err := h.Send(t.Context(), req)
			require.NoError(t, err, name)
			assert.Equal(t, 1, resp.Attempts, name)
		}
		assert.EqualValues(t, 3, streams.Load(), name)
	}
}

// A namelessConn has the local address of every connection to a Unix socket.
type namelessConn struct{ net.Conn }

func (namelessConn) LocalAddr() net.Addr { return &net.UnixAddr{Net: "unix", Name: "@"} }

func TestConnectionsWithOneAddressAreToldApart(t *testing.T) {
	t.Parallel()
	server, streams := serveHTTP2(t, inTurn(answer, goAway, answer))
	server.Client().Transport.(*http.Transport).DialContext = func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, addr)
		return namelessConn{conn}, err
	}
	h := newHTTP(t, server.URL, transport.HTTPOptions{Client: server.Client(), Retry: transport.Retry{MaxAttempts: 1}})
	for range 2 {
		_, err := h.Send(t.Context(), read)
		require.NoError(t, err)
	}
	assert.EqualValues(t, 3, streams.Load())
}

func TestABusyServerGetsTenMoreTries(t *testing.T) {
	t.Parallel()
	server, streams := serveHTTP2(t, inTurn(answer, refuse))
	var h *transport.HTTP
	var begun bool
	h = through(t, server.URL, roundTripper(func(r *http.Request) (*http.Response, error) {
		if !begun { // another call is answered while this one is under way
			begun = true
			_, err := h.Send(t.Context(), read)
			require.NoError(t, err)
		}
		return server.Client().Transport.RoundTrip(r)
	}))
	_, err := h.Send(t.Context(), act)
	require.ErrorIs(t, err, transport.ErrNotSent)
	assert.Equal(t, 3, attemptsOf(t, err))
	assert.EqualValues(t, 1+10+3, streams.Load())
}

func TestARoundTripperCanStillCopyAndResendARead(t *testing.T) {
	t.Parallel()
	server, streams := serveHTTP2(t, inTurn(unauthorized, answer))
	resp, err := through(t, server.URL, roundTripper(func(r *http.Request) (resp *http.Response, err error) {
		for resp == nil || resp.StatusCode == http.StatusUnauthorized {
			again := r.Clone(r.Context())
			if again.Body, err = r.GetBody(); err != nil {
				return nil, err
			}
			if resp, err = server.Client().Transport.RoundTrip(again); err != nil {
				return nil, err
			}
		}
		return resp, nil
	})).Send(t.Context(), read)
	require.NoError(t, err)
	assert.Equal(t, []int{200, 1, 2}, []int{resp.StatusCode, resp.Attempts, int(streams.Load())})
}

func TestADeadConnectionIsDropped(t *testing.T) {
	t.Parallel()
	for name, req := range requests {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server, streams := serveHTTP2(t, inTurn(ignore, answer))
			h := newHTTP(t, server.URL, transport.HTTPOptions{})
			pool := h.Pool()
			pool.TLSClientConfig = server.Client().Transport.(*http.Transport).TLSClientConfig
			require.LessOrEqual(t, pool.HTTP2.SendPingTimeout+pool.HTTP2.PingTimeout, 15*time.Second, "half of a call's default time")
			pool.HTTP2.SendPingTimeout /= 10
			pool.HTTP2.PingTimeout /= 10

			ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
			defer cancel()
			_, err := h.Send(ctx, req)
			if !req.Repeatable {
				require.ErrorContains(t, err, "connection lost")
				require.NotErrorIs(t, err, transport.ErrNotSent)
				_, err = h.Send(ctx, req)
			}
			require.NoError(t, err)
			assert.EqualValues(t, 2, streams.Load())
		})
	}
}
