package gqlgen_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	genqlient "github.com/Khan/genqlient/graphql"
	"github.com/gorilla/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/peers/gqlgen/server"
	"github.com/sage/sage/transport"
	"github.com/sage/sage/transport/sse"
	"github.com/sage/sage/transport/ws"
)

const (
	changesQuery = `subscription { heroChanged(id: "7") { id name age side } }`
	changeEvent  = `{"data":{"heroChanged":{"id":"7","name":"Ada Lovelace","age":36,"side":"LIGHT"}}}`
)

type change struct {
	HeroChanged struct {
		ID   string `json:"id"`
		Name string `json:"name"`
		Age  *int   `json:"age"`
		Side string `json:"side"`
	} `json:"heroChanged"`
}

// benchProtocols have the subprotocol that genqlient speaks.
var benchProtocols = []struct {
	name string
	transport.StreamProtocol
}{{"ws", ws.Protocol{Subprotocol: "graphql-transport-ws"}}, {"sse", sse.Protocol{}}}

// replayServer writes events that it has framed once, so that nearly all the time and
// memory are the client's. It then completes the subscription, or else holds its bare
// connection until the benchmark ends.
func replayServer(b *testing.B, events int, completes bool) (url string) {
	b.Helper()
	upgrader := websocket.Upgrader{Subprotocols: []string{"graphql-transport-ws"}}
	frame := func(kind, id, payload string) []byte {
		text := fmt.Sprintf(`{"id":%q,"type":%q,"payload":%s}`, id, kind, payload)
		if len(text) < 126 {
			return append([]byte{0x81, byte(len(text))}, text...)
		}
		return append(binary.BigEndian.AppendUint16([]byte{0x81, 126}, uint16(len(text))), text...)
	}
	begin := func(w http.ResponseWriter, r *http.Request) (conn net.Conn, event, end []byte) {
		if r.Method == http.MethodPost {
			_, _ = io.Copy(io.Discard, r.Body)
			conn, _, _ = http.NewResponseController(w).Hijack()
			_, _ = io.WriteString(conn, "HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n\r\n")
			return conn, []byte("event: next\ndata: " + changeEvent + "\n\n"), []byte("event: complete\n\n")
		}
		socket, _ := upgrader.Upgrade(w, r, nil)
		var message struct{ ID string }
		_ = socket.ReadJSON(&message)
		_ = socket.WriteJSON(map[string]string{"type": "connection_ack"})
		_ = socket.ReadJSON(&message)
		return socket.NetConn(), frame("next", message.ID, changeEvent), frame("complete", message.ID, "null")
	}
	s := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		conn, event, end := begin(w, r)
		const inBlock = 200
		block := bytes.Repeat(event, min(events, inBlock))
		for left := events; left > 0; left -= inBlock {
			_, _ = conn.Write(block[:min(left, inBlock)*len(event)])
		}
		if !completes {
			b.Cleanup(func() { _ = conn.Close() })
			return
		}
		_, _ = conn.Write(end)
		_, _ = conn.Read(make([]byte, 512)) // the client's goodbye
		_ = conn.Close()
	}))
	b.Cleanup(s.Close)
	return s.URL
}

func gqlgenChanges(b *testing.B, events int) (url string) {
	b.Helper()
	hero, stub := &server.Hero{ID: "7", Name: "Ada Lovelace", Age: new(36), Side: server.SideLight}, &server.Stub{}
	stub.SubscriptionResolver.HeroChanged = func(ctx context.Context, _ string) (<-chan *server.Hero, error) {
		return feed(ctx, events, func(int) *server.Hero { return hero }), nil
	}
	s := httptest.NewServer(streamHandler(stub, nil))
	b.Cleanup(s.Close)
	return s.URL
}

func subscriber(b *testing.B, url string, protocol transport.StreamProtocol) *sage.Client {
	b.Helper()
	client, err := sage.NewClient(url, sage.WithStreams(protocol))
	require.NoError(b, err)
	return client
}

// changesBySage decodes each event, and gives it to got. It returns the last error.
func changesBySage(ctx context.Context, client *sage.Client, got func(change)) error {
	op := sage.TypedOperation[change]{Operation: sage.Operation{Query: changesQuery}}
	for event, err := range op.Subscribe(ctx, client) {
		if err != nil {
			return err
		}
		got(event)
	}
	return nil
}

// A gorillaDialer is the adapter that genqlient's manual gives.
type gorillaDialer struct{ conn **websocket.Conn }

func (d gorillaDialer) DialContext(ctx context.Context, url string, header http.Header) (genqlient.WSConn, error) {
	conn, _, err := websocket.DefaultDialer.DialContext(ctx, url, header) //nolint:bodyclose // the body is the connection
	*d.conn = conn
	return conn, err
}

// changesByGenqlient does what genqlient's generated code does.
func changesByGenqlient(b *testing.B, url string, got func(change)) {
	b.Helper()
	type response = genqlient.BaseResponse[*change]
	var conn *websocket.Conn
	client := genqlient.NewClientUsingWebSocket(strings.Replace(url, "http", "ws", 1), gorillaDialer{&conn})
	failures, err := client.Start(b.Context())
	require.NoError(b, err)
	events := make(chan response)
	_, err = client.Subscribe(&genqlient.Request{Query: changesQuery}, events, func(_ any, payload json.RawMessage) error {
		var plain genqlient.Response
		var typed response
		err := json.Unmarshal(payload, &plain)
		if err == nil && len(plain.Errors) == 0 {
			err = json.Unmarshal(payload, &typed)
		}
		events <- typed
		return err
	})
	require.NoError(b, err)
	for event := range events {
		got(*event.Data)
	}
	// The client's own Close would close the channel a second time.
	_ = conn.Close()
	require.Error(b, <-failures) // that the connection is closed
}

// BenchmarkEvents gives the clients turns, so that a busy machine slows them alike. Each
// turn is one subscription, whose events are decoded into a struct.
func BenchmarkEvents(b *testing.B) {
	const events = 20_000
	for _, s := range []struct{ name, url string }{{"replayed", replayServer(b, events, true)}, {"gqlgen", gqlgenChanges(b, events)}} {
		b.Run(s.name, func(b *testing.B) {
			spent := map[string]time.Duration{}
			turn := func(name string, receive func(got func(change))) {
				runtime.GC() // nobody pays for another's garbage
				start, years := time.Now(), 0
				receive(func(c change) { years += *c.HeroChanged.Age })
				spent[name] += time.Since(start)
				require.Equal(b, 36*events, years, name)
			}
			for b.Loop() {
				turn("genqlient", func(got func(change)) { changesByGenqlient(b, s.url, got) })
				for _, p := range benchProtocols {
					turn(p.name, func(got func(change)) {
						require.NoError(b, changesBySage(b.Context(), subscriber(b, s.url, p.StreamProtocol), got))
					})
				}
			}
			b.ReportMetric(0, "ns/op")
			for name, duration := range spent {
				b.ReportMetric(float64(b.N*events)/duration.Seconds(), name+"-events/s")
				if name != "genqlient" {
					b.ReportMetric(spent["genqlient"].Seconds()/duration.Seconds(), name+"-×speed")
				}
			}
		})
	}
}

// liveKB returns the size of the live heap and of the stacks.
func liveKB() float64 {
	runtime.GC()
	runtime.GC() // which empties the pools
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc+stats.StackInuse) / 1000
}

// BenchmarkThousandSubscriptions measures them once each has had an event.
func BenchmarkThousandSubscriptions(b *testing.B) {
	const subscriptions = 1000
	for _, p := range benchProtocols {
		b.Run(p.name, func(b *testing.B) {
			client := subscriber(b, replayServer(b, 1, false), p.StreamProtocol)
			for b.Loop() {
				before, goroutines := liveKB(), runtime.NumGoroutine()
				ctx, cancel := context.WithCancel(b.Context())
				var loops sync.WaitGroup
				heard := make(chan struct{}, 2*subscriptions)
				for range subscriptions {
					loops.Go(func() {
						err := changesBySage(ctx, client, func(change) { heard <- struct{}{} })
						assert.ErrorIs(b, err, context.Canceled)
						heard <- struct{}{} // so that a failure does not hang the benchmark
					})
				}
				for range subscriptions {
					<-heard
				}
				b.ReportMetric((liveKB()-before)/subscriptions, "kB/subscription")
				b.ReportMetric(float64(runtime.NumGoroutine()-goroutines)/subscriptions, "goroutines/subscription")
				cancel()
				loops.Wait()
				b.ReportMetric(float64(runtime.NumGoroutine()-goroutines), "goroutines-left")
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}

// BenchmarkMillionEvents reports the most that is live, at ten points along one subscription.
func BenchmarkMillionEvents(b *testing.B) {
	const events = 1_000_000
	for _, p := range benchProtocols {
		b.Run(p.name, func(b *testing.B) {
			client := subscriber(b, replayServer(b, events, true), p.StreamProtocol)
			for b.Loop() {
				before, most, heard := liveKB(), 0.0, 0
				err := changesBySage(b.Context(), client, func(change) {
					heard++
					if heard%(events/10) == 0 {
						most = max(most, liveKB()-before)
					}
				})
				require.NoError(b, err)
				require.Equal(b, events, heard)
				b.ReportMetric(most, "live-kB")
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}
