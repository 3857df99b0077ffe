package e2e_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/transport"
	"github.com/sage/sage/transport/cbor"
	"github.com/sage/sage/transport/sse"
	"github.com/sage/sage/transport/ws"
)

func countingTokens() sage.Option {
	var asked atomic.Int32
	return sage.WithTokenSource(func(context.Context) (string, error) { return fmt.Sprint("token", asked.Add(1)), nil })
}

func TestEventsComeInOrderAndOnlyCompleteEndsThemWell(t *testing.T) {
	t.Parallel()
	onWires(t, func(t *testing.T, w wire) {
		s := serveStreams(t, w, func(p *streamPeer) {
			p.start()
			assert.JSONEq(t, `{"query":"subscription { tick }"}`, string(p.body))
			p.event(`{"data":null,"errors":[{"message":"No clock.","path":["tick"]}]}`)
			p.tick(1)
			p.event(`{"data":{"tick":null},"errors":[{"message":"No clock.","path":["tick"]}]}`)
			p.event(`{"errors":[{"message":"No clock."}]}`)
			p.event(`{"data":{"tick":2},"errors":[{"message":"Late.","extensions":{"severity":"warn"}}]}`)
			p.complete()
		})
		words, err := s.hear(t, sage.WithCodec(cbor.Codec{}))
		require.NoError(t, err)
		assert.Equal(t, "failed 1 failed failed 2", words)
	})
}

func TestAnEventKeepsItsGoodValuesBesideAFailedOne(t *testing.T) {
	t.Parallel()
	onWires(t, func(t *testing.T, w wire) {
		s := serveStreams(t, w, func(p *streamPeer) {
			p.start()
			p.event(`{"data":{"tick":{"a":1,"b":null,"c":null}},"errors":[{"message":"Locked.","path":["tick","b"],"code":"E7"}]}`)
			p.complete()
		})
		client := s.client(t, sage.WithDialect(func(r *sage.Reply) { r.AddKind(r.Errors[0], sage.ErrForbidden) }))
		var states []sage.State
		for res, err := range client.Subscribe(t.Context(), sage.Operation{Query: "subscription { tick { a b c } }"}) {
			require.NoError(t, err)
			require.ErrorIs(t, res.Get("tick", "b").Err(), sage.ErrForbidden)
			states = append(states, res.Get("tick", "a").State(), res.Get("tick", "b").State(), res.Get("tick", "c").State())
		}
		assert.Equal(t, []sage.State{sage.Present, sage.Failed, sage.Null}, states)
	})
}

func TestWhatCannotBeSubscribedTo(t *testing.T) {
	t.Parallel()
	persisted := map[string]any{"persistedQuery": "7f3a"}
	onWires(t, func(t *testing.T, w wire) {
		s := serveStreams(t, w, func(p *streamPeer) { p.start(); p.complete() })
		for want, ops := range map[string][]sage.Operation{
			"not a subscription":   {{Query: "{ tick }"}, {Query: "mutation { tick }"}, {Query: "mutation { tick }", ReadOnly: true}, {Query: "subscription A { a } mutation B { b }", Name: "B"}},
			"counts as a mutation": {{Query: "mutation { tick"}, {Extensions: persisted}, {Query: "subscription A { a } mutation B { b }"}},
			"is empty":             {{}},
			"@defer":               {{Query: "subscription { tick { ... @defer { a } } }"}},
			`variable "x"`:         {{Query: ticks.Query, Variables: map[string]any{"x": func() {}}}},
		} {
			for _, op := range ops {
				_, err := transcript(t, s.client(t).Subscribe(t.Context(), op))
				require.ErrorIs(t, err, sage.ErrInvalidRequest, op)
				assert.ErrorContains(t, err, want)
			}
		}
		_, err := transcript(t, s.client(t).Subscribe(t.Context(), ticks, sage.Header("X", "a\nb")))
		require.ErrorIs(t, err, sage.ErrInvalidRequest)
		assert.Zero(t, s.connects.Load())

		_, err = transcript(t, s.client(t).Subscribe(t.Context(), sage.Operation{Extensions: persisted, ReadOnly: true}))
		require.NoError(t, err)
	}, overSSE)

	_, err := transcript(t, answering(t, 200, "").Subscribe(t.Context(), ticks))
	require.ErrorIs(t, err, sage.ErrInvalidRequest)
	require.ErrorContains(t, err, "sage.WithStreams(ws.Protocol{})")
	_, err = transcript(t, (*sage.Client)(nil).Subscribe(t.Context(), ticks))
	require.ErrorIs(t, err, sage.ErrInvalidRequest)

	for _, protocol := range []transport.StreamProtocol{
		ws.Protocol{URL: "ftp://host?hunter2"}, ws.Protocol{URL: "%hunter2"}, ws.Protocol{Subprotocol: "mqtt"}, ws.Protocol{PingInterval: -1},
		ws.Protocol{InitPayload: func(context.Context) (map[string]any, error) { return map[string]any{"f": func() {}}, nil }},
		sse.Protocol{URL: "ws://host?hunter2"}, sse.Protocol{IdleTimeout: -1},
	} {
		_, err := transcript(t, answering(t, 200, "", sage.WithStreams(protocol)).Subscribe(t.Context(), ticks))
		require.ErrorIs(t, err, sage.ErrInvalidRequest)
		assert.ErrorContains(t, err, ".Protocol.")
	}
}

func TestEachConnectHasTheClientsHeadersCookiesAndANewToken(t *testing.T) {
	t.Parallel()
	onWires(t, func(t *testing.T, w wire) {
		seen := make(chan string, 3)
		s := serveStreams(t, w, func(p *streamPeer) {
			h := p.r.Header
			seen <- strings.Join([]string{p.r.URL.Path, h.Get("Authorization"), h.Get("X-Client"), h.Get("X-Call"), h.Get("Cookie")}, " ")
			if w == overSSE {
				assert.Equal(t, []string{"text/event-stream"}, h["Accept"])
			}
			http.SetCookie(p.w, &http.Cookie{Name: "n", Value: fmt.Sprint(p.number)})
			if p.number == 2 {
				http.Redirect(p.w, p.r, "/moved", http.StatusTemporaryRedirect)
				return
			}
			p.start()
			p.tick(p.number)
			if p.number == 3 {
				p.complete()
			}
		})
		s.http.Jar, _ = cookiejar.New(nil)
		var logs strings.Builder
		client := s.client(t, countingTokens(), sage.WithHeader("X-Client", "a"), sage.WithHeader("Accept", "application/json"),
			sage.WithLogger(slog.New(slog.NewTextHandler(&logs, nil))))
		words, err := transcript(t, client.Subscribe(t.Context(), ticks, sage.Header("X-Call", "b")))
		require.NoError(t, err)
		assert.Equal(t, "1 gap 3", words)
		assert.Equal(t, []string{"/api Bearer token1 a b ", "/api Bearer token2 a b n=1", "/moved Bearer token2 a b n=2"}, []string{<-seen, <-seen, <-seen})
		assert.Contains(t, logs.String(), `failure="connection lost"`)
		assert.NotRegexp(t, "token|hunter2", logs.String())
	})
}

func TestReconnecting(t *testing.T) {
	t.Parallel()
	cut := func(p *streamPeer) { p.start() }
	busy := func(p *streamPeer) { p.reply(503, "text/plain", "busy") }
	tickAndCut := func(p *streamPeer) { p.start(); p.tick(p.number) }
	lastAndCut := func(p *streamPeer) { p.start(); time.Sleep(11 * time.Second) }
	finish := func(p *streamPeer) { tickAndCut(p); p.complete() }
	cutInAnEvent := func(p *streamPeer) {
		p.start()
		if p.wire == overSSE {
			p.send("event: next\ndata: {\"data\":{\"tick\":9}}\n")
		} else {
			_, _ = p.conn.Write([]byte{0x81, 40}) // a frame's header alone
		}
	}
	for name, c := range map[string]struct {
		scripts []func(*streamPeer)
		words   string
		err     error
	}{
		"no gap before the first connection":   {scripts: []func(*streamPeer){busy, busy, finish}, words: "3"},
		"one gap for several attempts":         {scripts: []func(*streamPeer){tickAndCut, busy, finish}, words: "1 gap 3"},
		"a gap without an event before it":     {scripts: []func(*streamPeer){cut, finish}, words: "gap 2"},
		"half of an event is a lost one":       {scripts: []func(*streamPeer){cutInAnEvent, finish}, words: "gap 2"},
		"an event starts the count again":      {scripts: []func(*streamPeer){busy, busy, tickAndCut, busy, busy, tickAndCut, finish}, words: "3 gap 6 gap 7"},
		"so does a connection that has lasted": {scripts: []func(*streamPeer){lastAndCut, lastAndCut, lastAndCut, finish}, words: "gap gap gap 4"},
		"a mere connection does not":           {scripts: []func(*streamPeer){cut, cut, cut}, words: "gap gap", err: sage.ErrNetwork},
		"no gap if no connection follows":      {scripts: []func(*streamPeer){tickAndCut, busy, busy, busy}, words: "1", err: sage.ErrUnavailable},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			onWires(t, func(t *testing.T, w wire) {
				s := serveStreams(t, w, func(p *streamPeer) { c.scripts[p.number-1](p) })
				words, err := s.hear(t)
				require.ErrorIs(t, err, c.err)
				assert.Equal(t, c.words, words)
				assert.Len(t, c.scripts, int(s.connects.Load()))
				if c.err != nil {
					assert.ErrorContains(t, err, "3 attempts")
				}
			})
		})
	}
}

func TestReconnectingFollowsRetryButNotItsBudget(t *testing.T) {
	t.Parallel()
	onWires(t, func(t *testing.T, w wire) {
		s := serveStreams(t, w, func(p *streamPeer) {
			if p.number == 2 {
				p.w.Header().Set("Retry-After", "20")
				p.reply(429, "text/plain", "")
				return
			}
			p.start()
			p.tick(0)
			if p.number == 150 {
				p.complete()
			}
		})
		words, err := s.hear(t, noRetries)
		require.ErrorIs(t, err, sage.ErrNetwork)
		assert.Equal(t, "0", words)

		start := time.Now()
		words, err = s.hear(t, quickRetries)
		require.NoError(t, err)
		assert.Equal(t, 147, strings.Count(words, "gap"))
		assert.Equal(t, 20*time.Second, time.Since(start).Round(time.Second))
	})
}

func TestATokenSourceThatFails(t *testing.T) {
	t.Parallel()
	errVault := errors.New("the vault is shut")
	onWires(t, func(t *testing.T, w wire) {
		s := serveStreams(t, w, func(p *streamPeer) { p.start(); p.tick(p.number) })
		asked := 0
		source := sage.WithTokenSource(func(context.Context) (string, error) {
			asked++
			if asked == 2 || asked == 4 {
				return "token", nil
			}
			return "", errVault
		})
		for _, want := range []string{"", "1 gap 2"} { // final at first, and later a failed attempt
			words, err := s.hear(t, source)
			require.ErrorIs(t, err, errVault)
			assert.Equal(t, want, words)
		}
		assert.Equal(t, 7, asked)
	})
}

func TestTimeoutsLimitConnectingAndNeverTheStream(t *testing.T) {
	t.Parallel()
	onWires(t, func(t *testing.T, w wire) {
		s := serveStreams(t, w, func(p *streamPeer) {
			if p.number == 1 {
				p.start()
				time.Sleep(time.Hour)
				p.tick(1)
				p.complete()
			} else if w != overSSE {
				p.open()
			}
			p.awaitEnd()
		})
		s.http.Timeout = time.Second
		words, err := s.hear(t, sage.WithTimeout(time.Second))
		require.NoError(t, err)
		assert.Equal(t, "1", words)

		for _, c := range []struct{ ofHTTPClient, ofClient, want time.Duration }{
			{time.Second, 0, 3 * time.Second}, {0, 2 * time.Second, 2 * time.Second}, {0, 0, 90 * time.Second},
		} {
			s.http.Timeout = c.ofHTTPClient
			start := time.Now()
			_, err = s.hear(t, sage.WithTimeout(c.ofClient), quickRetries)
			require.ErrorIs(t, err, context.DeadlineExceeded)
			require.ErrorIs(t, err, sage.ErrNetwork)
			assert.ErrorContains(t, err, "took longer than")
			assert.Equal(t, c.want, time.Since(start).Round(time.Second))
		}
	})
}

func TestTheSizeLimitIsForEachEvent(t *testing.T) {
	t.Parallel()
	const limit = 200_000 // past the libraries' own limits
	ofSize := func(size int) string { return `{"data":{"tick":1},"pad":"` + strings.Repeat("x", size-28) + `"}` }
	onWires(t, func(t *testing.T, w wire) {
		for _, tooLarge := range []int{limit + 1, 10 * limit} {
			s := serveStreams(t, w, func(p *streamPeer) {
				p.start()
				p.event(ofSize(limit))
				p.event(ofSize(limit))
				p.event(ofSize(tooLarge))
				p.complete()
			})
			words, err := s.hear(t, sage.WithMaxResponseBytes(limit))
			require.ErrorIs(t, err, transport.ErrTooLarge)
			require.ErrorIs(t, err, sage.ErrProtocol)
			assert.ErrorContains(t, err, "200000 bytes")
			assert.Equal(t, []any{"1 1", int32(1)}, []any{words, s.connects.Load()})
		}
	})
}

// watching returns a protocol that takes a server for dead after two silent seconds.
func watching(w wire) sage.Option {
	if w == overSSE {
		return sage.WithStreams(sse.Protocol{IdleTimeout: 2 * time.Second})
	}
	return sage.WithStreams(ws.Protocol{PingInterval: time.Second})
}

func TestAFrozenConnectionIsNoticedAndAQuietOneIsKept(t *testing.T) {
	t.Parallel()
	onWires(t, func(t *testing.T, w wire) {
		s := serveStreams(t, w, func(p *streamPeer) {
			p.start()
			for range 60 {
				time.Sleep(time.Second)
				if w == overSSE {
					p.send(":\n\n")
				}
			}
			p.tick(p.number)
			if p.number == 2 {
				p.complete()
			}
			p.conn.frozen.Store(true)
			p.awaitEnd()
		})
		start := time.Now()
		words, err := s.hear(t, watching(w), quickRetries)
		require.NoError(t, err)
		assert.Equal(t, "1 gap 2", words)
		assert.Equal(t, 122*time.Second, time.Since(start).Round(time.Second))
	})
}

func TestSilenceIsNoProgress(t *testing.T) {
	t.Parallel()
	onWires(t, func(t *testing.T, w wire) {
		s := serveStreams(t, w, func(p *streamPeer) { p.start(); p.conn.frozen.Store(true); p.awaitEnd() })
		words, err := s.hear(t)
		require.ErrorIs(t, err, sage.ErrNetwork)
		assert.ErrorContains(t, err, "the server was silent for 30s")
		assert.Equal(t, "gap gap", words)
	}, newerWS, olderWS)
}

func TestASlowLoopLosesNothingAndHoldsTheServerBack(t *testing.T) {
	t.Parallel()
	for padding, mostAhead := range map[int]int32{0: 200, 300_000: 6} {
		onWires(t, func(t *testing.T, w wire) {
			total := 2 * mostAhead
			var sent atomic.Int32
			s := serveStreams(t, w, func(p *streamPeer) {
				p.start()
				for n := range total {
					p.event(fmt.Sprintf(`{"data":{"tick":%d},"pad":"%s"}`, n, strings.Repeat("x", padding)))
					sent.Add(1)
				}
				p.complete()
			})
			var got int32
			for res, err := range s.client(t, watching(w)).Subscribe(t.Context(), ticks) {
				require.NoError(t, err)
				var tick int32
				require.NoError(t, res.Get("tick").Decode(&tick))
				require.Equal(t, got, tick)
				got++
				time.Sleep(time.Minute)
				require.LessOrEqual(t, sent.Load()-got, mostAhead)
			}
			assert.Equal(t, total, got)
		})
	}
}

func TestEveryWayOutOfTheLoopClosesTheConnection(t *testing.T) {
	t.Parallel()
	errShutdown := errors.New("shutting down")
	onWires(t, func(t *testing.T, w wire) {
		for _, frozen := range []bool{false, true} {
			goodbyes := make(chan string, 1)
			s := serveStreams(t, w, func(p *streamPeer) {
				p.start()
				p.tick(1)
				p.tick(2)
				p.conn.frozen.Store(frozen)
				goodbyes <- fmt.Sprint(p.awaitEnd(), websocket.CloseStatus(p.closeErr) == websocket.StatusNormalClosure)
			})
			want := map[wire]string{newerWS: "[complete] true", olderWS: "[stop] true", overSSE: "[] false"}[w]
			start, client := time.Now(), s.client(t)

			for _, err := range client.Subscribe(t.Context(), ticks) {
				require.NoError(t, err)
				synctest.Wait()
				break
			}
			assert.Equal(t, want, <-goodbyes)

			assert.Panics(t, func() {
				for _, err := range client.Subscribe(t.Context(), ticks) {
					require.NoError(t, err)
					synctest.Wait()
					panic("in the loop")
				}
			})
			assert.Equal(t, want, <-goodbyes)

			ctx, cancel := context.WithCancelCause(t.Context())
			var errs []error
			for _, err := range client.Subscribe(ctx, ticks) {
				errs = append(errs, err)
				if err == nil {
					synctest.Wait()
					cancel(errShutdown)
					assert.Equal(t, want, <-goodbyes, "while the loop is busy")
				}
			}
			cancel(nil)
			require.Len(t, errs, 2)
			require.ErrorIs(t, errs[1], context.Canceled)
			require.ErrorIs(t, errs[1], errShutdown)
			assert.Less(t, time.Since(start), time.Second)
		}
	})
}

func TestAContextEndsASubscriptionAtAnyMoment(t *testing.T) {
	t.Parallel()
	for moment, script := range map[string]func(*streamPeer){
		"in the handshake": func(p *streamPeer) { p.awaitEnd() },
		"before the ack":   func(p *streamPeer) { p.open(); p.awaitEnd() },
		"between events":   func(p *streamPeer) { p.start(); p.tick(1); p.awaitEnd() },
		"in a wait":        func(p *streamPeer) { p.start() },
	} {
		t.Run(moment, func(t *testing.T) {
			t.Parallel()
			onWires(t, func(t *testing.T, w wire) {
				client := serveStreams(t, w, script).client(t, sage.WithRetry(transport.Retry{MinWait: 1e6 * time.Hour}))
				for _, limit := range []time.Duration{0, time.Second} {
					ctx, cancel := context.WithTimeout(t.Context(), limit)
					start := time.Now()
					_, err := transcript(t, client.Subscribe(ctx, ticks))
					cancel()
					require.ErrorIs(t, err, context.DeadlineExceeded)
					assert.Equal(t, limit, time.Since(start))
				}
			})
		})
	}
}
