package e2e_test

import (
	"cmp"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/transport/sse"
	"github.com/sage/sage/transport/ws"
)

func TestARefusalKeepsItsReasonAndKind(t *testing.T) {
	t.Parallel()
	const (
		one      = `{"message":"Members only.","extensions":{"code":"FORBIDDEN"}}`
		response = `{"errors":[` + one + `]}`
	)
	sockets := []wire{newerWS, olderWS}
	replying := func(status int, contentType, body string) func(*streamPeer) {
		return func(p *streamPeer) { p.reply(status, contentType, body) }
	}
	errorMessage := func(payload string) func(*streamPeer) {
		return func(p *streamPeer) {
			p.start()
			p.send(`{"id":"1","type":"error","payload":` + payload + `}`)
			p.complete()
		}
	}
	onlyEvent := func(response string) func(*streamPeer) {
		return func(p *streamPeer) { p.start(); p.event(response); p.complete() }
	}
	for name, c := range map[string]struct {
		wires      []wire
		script     func(*streamPeer)
		want       string // the outcomes and kinds
		reason     string // "Members only." if empty
		words      string
		credential bool // other credentials are worth a try
	}{
		"status 401":            {script: replying(401, "text/plain", "Members only."), want: "[http] [unauthenticated]", credential: true},
		"status 403 with JSON":  {script: replying(403, "application/json", strings.Repeat(" ", 2000)+response), want: "[rejected] [forbidden]", credential: true},
		"status 400":            {script: replying(400, "application/json", `{"errors":[{"message":"Members only."}]}`), want: "[rejected] [bad_input]"},
		"status 200 with JSON":  {script: replying(200, "application/json", response), want: "[rejected] [forbidden]"},
		"status 404":            {script: replying(404, "text/plain", ""), want: "[http] []", reason: "check the endpoint"},
		"a page":                {script: replying(200, "text/html", "<html>"), want: "[protocol] []", reason: "without a stream"},
		"a single response":     {script: replying(200, "application/json", `{"data":{"tick":1}}`), want: "[protocol] []", reason: "without a stream"},
		"an event of errors":    {script: onlyEvent(response), want: "[rejected] [forbidden]"},
		"errors, and no end":    {script: func(p *streamPeer) { p.start(); p.event(response); p.awaitEnd() }, want: "[rejected] [forbidden]"},
		"null data, invalid":    {script: onlyEvent(`{"data":null,"errors":[{"message":"Members only.","locations":[{"line":1,"column":2}]}]}`), want: "[rejected] [bad_input]"},
		"null data, and an end": {script: onlyEvent(`{"data":null,"errors":[` + one + `]}`), want: "[aborted] [forbidden]", words: "failed"},
		"an event of no use":    {script: onlyEvent(`[1]`), want: "[protocol] []", reason: "not a map"},
		"a redirect elsewhere": {want: "[http] []", reason: "redirects to http://other.invalid/", script: func(p *streamPeer) {
			http.Redirect(p.w, p.r, "http://other.invalid/?hunter2", http.StatusTemporaryRedirect)
		}},

		"a status with an event stream":  {wires: []wire{overSSE}, script: replying(400, "text/event-stream", ":\n\nevent: next\ndata: "+response+"\n\n"), want: "[rejected] [forbidden]"},
		"a status with mislabelled JSON": {wires: []wire{overSSE}, script: replying(400, "text/event-stream", response), want: "[rejected] [forbidden]"},
		"a status with mislabelled text": {wires: []wire{overSSE}, script: replying(401, "text/event-stream", "Members only.\n"), want: "[http] [unauthenticated]", credential: true},
		"a status with an empty stream":  {wires: []wire{overSSE}, script: replying(401, "text/event-stream", "event: complete\n\n"), want: "[http] [unauthenticated]", reason: "401", credential: true},
		"an event named error":           {wires: []wire{overSSE}, script: func(p *streamPeer) { p.start(); p.send("event: error\ndata: Members only.\n\n") }, want: "[rejected] []"},

		"an error's list":     {wires: sockets, script: errorMessage("[" + one + "]"), want: "[rejected] [forbidden]"},
		"an error's map":      {wires: sockets, script: errorMessage(one), want: "[rejected] [forbidden]"},
		"an error's response": {wires: sockets, script: errorMessage(response), want: "[rejected] [forbidden]"},
		"an error's string":   {wires: sockets, script: errorMessage(`"Members only."`), want: "[rejected] []"},
		"an empty error":      {wires: sockets, script: errorMessage(`[]`), want: "[rejected] []", reason: "gave no reason"},
		"not JSON":            {wires: sockets, script: func(p *streamPeer) { p.start(); p.send("{"); p.complete() }, want: "[protocol] []", reason: "cannot be read"},
		"connection_error": {wires: sockets, want: "[rejected] [forbidden]", credential: true, script: func(p *streamPeer) {
			p.open()
			p.send(`{"type":"connection_error","payload":` + one + `}`)
			_ = p.socket.Close(1011, "")
		}},
		"1000 in place of the ack": {wires: sockets, want: "[rejected] []", credential: true, script: func(p *streamPeer) {
			p.open()
			_ = p.socket.Close(1000, "Members only.")
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			onWires(t, func(t *testing.T, w wire) {
				s := serveStreams(t, w, c.script)
				words, err := s.hear(t)
				assert.Equal(t, c.want, outcomesAndKinds(err), err)
				assert.ErrorContains(t, err, cmp.Or(c.reason, "Members only."))
				assert.Equal(t, []any{c.words, int32(1)}, []any{words, s.connects.Swap(0)})

				_, err = s.hear(t, countingTokens())
				assert.Equal(t, c.want, outcomesAndKinds(err), err)
				assert.Equal(t, map[bool]int32{false: 1, true: 3}[c.credential], s.connects.Load())
			}, c.wires...)
		})
	}
}

func outcomesAndKinds(err error) string {
	return fmt.Sprint(slices.Sorted(slices.Values(matching(err, outcomes))), slices.Sorted(slices.Values(matching(err, kinds))))
}

func TestCloseCodes(t *testing.T) {
	t.Parallel()
	onWires(t, func(t *testing.T, w wire) {
		for _, c := range []struct {
			codes                []websocket.StatusCode
			want                 string
			connects, withTokens int32
		}{
			{[]websocket.StatusCode{1002, 1003, 1008, 1009, 4004, 4005, 4406, 4409}, "[rejected] []", 1, 1},
			{[]websocket.StatusCode{1011, 4500}, "[rejected] [internal]", 1, 1},
			{[]websocket.StatusCode{4400}, "[rejected] [bad_input]", 1, 1},
			{[]websocket.StatusCode{4401}, "[rejected] [unauthenticated]", 1, 1},
			{[]websocket.StatusCode{4429}, "[rejected] [rate_limited]", 1, 1},
			{[]websocket.StatusCode{3000}, "[rejected] [unauthenticated]", 1, 3},
			{[]websocket.StatusCode{3003, 4403}, "[rejected] [forbidden]", 1, 3},
			{[]websocket.StatusCode{1000, 1001, 4408, 4999}, "[network] []", 3, 3},
			{[]websocket.StatusCode{1012, 1013, 1014}, "[network] [unavailable]", 3, 3},
		} {
			for _, code := range c.codes {
				s := serveStreams(t, w, func(p *streamPeer) { p.start(); _ = p.socket.Close(code, "Go away.") })
				_, err := s.hear(t)
				assert.Equal(t, c.want, outcomesAndKinds(err), err)
				assert.ErrorContains(t, err, fmt.Sprintf("code %d: Go away.", code))
				assert.Equal(t, c.connects, s.connects.Swap(0), code)
				_, _ = s.hear(t, countingTokens())
				assert.Equal(t, c.withTokens, s.connects.Load(), code)
			}
		}
	}, newerWS, olderWS)
}

func TestTheInitPayloadIsAskedAtEveryConnect(t *testing.T) {
	t.Parallel()
	onWires(t, func(t *testing.T, w wire) {
		s := serveStreams(t, w, func(p *streamPeer) {
			assert.Equal(t, "other.invalid/socket "+string(w), p.r.Host+p.r.URL.Path+" "+p.r.Header.Get("Sec-WebSocket-Protocol"))
			p.start()
			p.event(`{"data":{"tick":` + string(p.init) + `}}`)
			if p.number == 1 {
				_ = p.socket.Close(4403, "The token has expired.")
			}
			p.complete()
		})
		asked := 0
		words, err := s.hear(t, sage.WithStreams(ws.Protocol{
			URL: "ws://other.invalid/socket", Subprotocol: string(w),
			InitPayload: func(context.Context) (map[string]any, error) {
				asked++
				if asked == 2 {
					return nil, errors.New("the vault is shut")
				}
				return map[string]any{"token": asked}, nil
			},
		}))
		require.NoError(t, err)
		assert.Equal(t, "map[token:1] gap map[token:3]", words)
	}, newerWS, olderWS)
}

func TestAServerThatAgreesToASubprotocolThatItLacks(t *testing.T) {
	t.Parallel()
	onWires(t, func(t *testing.T, w wire) {
		s := serveStreams(t, w, func(p *streamPeer) {
			first, _, _ := strings.Cut(p.r.Header.Get("Sec-WebSocket-Protocol"), ",")
			p.wire = wire(first)
			if p.wire != olderWS {
				p.open()
				_ = p.socket.Close(1002, "")
				return
			}
			p.start()
			p.tick(1)
			p.complete()
		})
		words, err := s.hear(t, noRetries)
		require.NoError(t, err)
		assert.Equal(t, "1", words)

		_, err = s.hear(t, sage.WithStreams(ws.Protocol{Subprotocol: string(newerWS)}))
		require.ErrorContains(t, err, "code 1002")
	}, olderWS)
}

func TestPingsAreAnsweredWhileTheLoopIsBusyAndOtherMessagesIgnored(t *testing.T) {
	t.Parallel()
	onWires(t, func(t *testing.T, w wire) {
		answered := make(chan string, 1)
		s := serveStreams(t, w, func(p *streamPeer) {
			p.start()
			p.tick(1)
			for _, message := range []string{
				`{"type":"ka"}`, `{"type":"pong"}`, `{"type":"news"}`, `{"id":"2","type":"next","payload":{"data":{"tick":9}}}`,
				`{"id":"2","type":"complete"}`, `{"type":"ping"}`,
			} {
				p.send(message)
			}
			assert.NoError(t, p.socket.Ping(t.Context()))
			answered <- (<-p.messages).Type
			p.complete()
		})
		events := 0
		for _, err := range s.client(t).Subscribe(t.Context(), ticks) {
			require.NoError(t, err)
			events++
			require.Equal(t, []any{1, "pong"}, []any{events, <-answered})
		}
		assert.Equal(t, 1, events)
	}, newerWS, olderWS)
}

func TestAnEventStreamAsServersWriteIt(t *testing.T) {
	t.Parallel()
	const stream = "\uFEFF: hello\n\nretry: 10\nid: 7\nevent:next\ndata:{\"data\":\ndata: {\"tick\":1}}\n\nevent: ping\ndata: x\n\n" +
		"data: {\"data\":{\"tick\":2}}\n\n\n\nevent: complete\ndata:\n\n"
	onWires(t, func(t *testing.T, w wire) {
		for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
			s := serveStreams(t, w, func(p *streamPeer) {
				assert.Equal(t, "/stream", p.r.URL.Path)
				p.start()
				for _, b := range []byte(strings.ReplaceAll(stream, "\n", lineEnd)) {
					p.send(string([]byte{b}))
					time.Sleep(time.Second)
				}
				p.awaitEnd()
			})
			words, err := s.hear(t, sage.WithStreams(sse.Protocol{URL: "http://sage.invalid/stream"}))
			require.NoError(t, err)
			assert.Equal(t, "1 2", words)
			time.Sleep(time.Minute) // for the server's last bytes
		}

		s := serveStreams(t, w, func(p *streamPeer) {
			p.w.Header().Set("Content-Encoding", "gzip")
			p.start()
			packer := gzip.NewWriter(p.w)
			_, _ = io.WriteString(packer, stream)
			_ = packer.Flush()
			p.send("")
			p.awaitEnd()
		})
		words, err := s.hear(t, sage.WithHeader("Accept-Encoding", "gzip, br"))
		require.NoError(t, err)
		assert.Equal(t, "1 2", words)
	}, overSSE)
}

func TestARefusalThatIsCutOffIsNotTriedForEver(t *testing.T) {
	t.Parallel()
	onWires(t, func(t *testing.T, w wire) {
		s := serveStreams(t, w, func(p *streamPeer) {
			p.start()
			p.event(`{"data":null,"errors":[{"message":"Members only.","path":["tick"],"code":"FORBIDDEN"}]}`)
		})
		words, err := s.hear(t)
		require.ErrorIs(t, err, sage.ErrForbidden)
		assert.Equal(t, "failed gap failed", words)
	})
}

func TestAServerThatIsSilentBeforeItsAckIsDead(t *testing.T) {
	t.Parallel()
	onWires(t, func(t *testing.T, w wire) {
		s := serveStreams(t, w, func(p *streamPeer) { p.open(); p.awaitEnd() })
		_, err := s.hear(t, sage.WithStreams(ws.Protocol{PingInterval: 2 * time.Second}))
		require.ErrorContains(t, err, "waiting for connection_ack took longer than 4s")
		assert.EqualValues(t, 3, s.connects.Load())
	}, newerWS, olderWS)
}
