package e2e_test

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jarcoal/httpmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/transport"
)

const success = `{"data":{"dune":{},"loan":{}}}`

func replying(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func reset(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }

func truncate(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Length", "1000")
	_, _ = io.WriteString(w, success)
	_ = http.NewResponseController(w).Flush()
	panic(http.ErrAbortHandler)
}

func hang(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }

// loopback serves handler over HTTP/1.1, or over HTTP/2 with TLS. It also counts
// the connections.
func loopback(t *testing.T, http2 bool, handler http.HandlerFunc) (*httptest.Server, *atomic.Int32) {
	t.Helper()
	server, conns := httptest.NewUnstartedServer(handler), new(atomic.Int32)
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			conns.Add(1)
		}
	}
	if server.EnableHTTP2 = http2; http2 {
		server.StartTLS()
	} else {
		server.Start()
	}
	t.Cleanup(server.Close)
	return server, conns
}

func clientOf(t *testing.T, url string, opts ...sage.Option) *sage.Client {
	t.Helper()
	client, err := sage.NewClient(url, append([]sage.Option{quickRetries}, opts...)...)
	require.NoError(t, err)
	return client
}

type callKind struct {
	name string
	req  sage.Request
	opt  sage.CallOption
}

var callKinds = []callKind{{name: "read", req: read}, {name: "keyed act", req: act, opt: sage.IdempotencyKey("k")}, {name: "act", req: act}}

type retryRow struct {
	name  string
	fault http.HandlerFunc
	// who is retried: "all", "safe" for reads and keyed acts, or "none"
	retried string
	// of a call that stops, besides outcome_unknown for an act that might be retried
	outcome string
}

func retryTable() []retryRow {
	const limit = `"errors":[{"message":"x","extensions":{"code":"THROTTLED"}`
	rows := []retryRow{
		{"429", replying(429, "slow down"), "all", ""},
		{"rate-limit code", replying(200, `{`+limit+`}]}`), "all", ""},
		{"located rate limit", replying(429, `{`+limit+`,"path":["loan"]}]}`), "safe", ""},
		{"rate limit with null data", replying(200, `{`+limit+`}],"data":null}`), "safe", "aborted"},
		{"rate limit at an unreadable place", replying(200, `{`+limit+`,"path":"loan.due"}]}`), "safe", ""},
		{"429 that is cut off", replying(429, `{"err`), "safe", "http"},
		{"429 that is not UTF-8", replying(429, `{`+limit+",\"path\":[\"\xe9\"]}]}"), "safe", "http"},
		{"429 in foreign JSON", replying(429, `{"data":"slow down"}`), "all", ""},
		{"rate limit in a 503", replying(503, `{`+limit+`}]}`), "safe", ""},
		{"reset", reset, "safe", "network"},
		{"truncated", truncate, "safe", "network"},
		{"attempt timeout", hang, "safe", "network"},
		{"503 with data", replying(503, `{"errors":[{"message":"x","location":{"query":"other"}}],`+success[1:]), "none", ""},
		{"429 with data", replying(429, `{`+limit+`,"location":{"query":"other"}}],`+success[1:]), "none", ""},
		{"400", replying(400, "no"), "none", "http"},
		{"rejected", replying(200, `{"errors":[{"message":"x","code":"FORBIDDEN"}]}`), "none", "rejected"},
	}
	for _, status := range []int{408, 500, 502, 503, 504} {
		rows = append(rows, retryRow{fmt.Sprint(status), replying(status, "down"), "safe", "http"})
	}
	return rows
}

func TestRetryTable(t *testing.T) {
	t.Parallel()
	for _, row := range retryTable() {
		for _, kind := range callKinds {
			for _, way := range []string{"HTTP/1.1 new", "HTTP/1.1 reused", "HTTP/2 new", "HTTP/2 reused"} {
				t.Run(row.name+", "+kind.name+", "+way, func(t *testing.T) {
					t.Parallel()
					row.check(t, kind, strings.HasPrefix(way, "HTTP/2"), strings.HasSuffix(way, "reused"))
				})
			}
		}
	}
}

func (row retryRow) check(t *testing.T, kind callKind, http2, reused bool) {
	t.Helper()
	var executions atomic.Int32
	server, conns := loopback(t, http2, func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		assert.Equal(t, http2, r.ProtoMajor == 2)
		if r.Method == http.MethodPost && executions.Add(1) == 1 {
			row.fault(w, r)
		} else {
			replying(200, success)(w, r)
		}
	})
	if reused {
		req, err := http.NewRequestWithContext(t.Context(), http.MethodHead, server.URL, nil)
		require.NoError(t, err)
		resp, err := server.Client().Do(req)
		require.NoError(t, err)
		require.NoError(t, resp.Body.Close())
	}
	retry := transport.Retry{MaxWait: time.Microsecond}
	if row.name == "attempt timeout" {
		retry.AttemptTimeout = time.Second
	}
	_, err := clientOf(t, server.URL, sage.WithHTTPClient(server.Client()), sage.WithRetry(retry)).Do(t.Context(), kind.req, kind.opt)

	want, wantExecutions := strings.Fields(row.outcome), 1
	if row.retried == "all" || row.retried == "safe" && kind.name != "act" {
		want, wantExecutions = nil, 2
	} else if row.retried == "safe" {
		want = append(want, "outcome_unknown")
	}
	assert.ElementsMatch(t, want, matching(err, outcomes), "%v", err)
	assert.EqualValues(t, wantExecutions, executions.Load())
	if row.outcome != "network" {
		assert.EqualValues(t, 1, conns.Load(), "a complete reply leaves its connection usable")
	}
}

func TestNotSentIsRetriedForAll(t *testing.T) {
	t.Parallel()
	closeAtOnce := func(context.Context) (net.Conn, error) {
		near, far := net.Pipe()
		return near, far.Close()
	}
	refuse := func(context.Context) (net.Conn, error) {
		return nil, &net.OpError{Op: "dial", Err: syscall.ECONNREFUSED}
	}
	for name, broken := range map[string]func(context.Context) (net.Conn, error){"dial": refuse, "handshake": closeAtOnce} {
		for _, kind := range callKinds {
			for _, failures := range []int32{2, 3} {
				var dials, executions atomic.Int32
				server, _ := loopback(t, true, func(w http.ResponseWriter, r *http.Request) {
					executions.Add(1)
					replying(200, success)(w, r)
				})
				server.Client().Transport.(*http.Transport).DialContext = func(ctx context.Context, network, addr string) (net.Conn, error) {
					if dials.Add(1) <= failures {
						return broken(ctx)
					}
					return new(net.Dialer).DialContext(ctx, network, addr)
				}
				_, err := clientOf(t, server.URL, sage.WithHTTPClient(server.Client())).Do(t.Context(), kind.req, kind.opt)
				assert.Equal(t, 3-failures, executions.Load(), "%s, %s", name, kind.name)
				if failures == 2 {
					require.NoError(t, err)
				} else {
					assert.Equal(t, []string{"network"}, matching(err, outcomes))
					assert.True(t, sage.SafeToResend(err))
				}
			}
		}
	}
}

func TestLastingFailuresAreNotRetried(t *testing.T) {
	t.Parallel()
	untrusted, _ := loopback(t, true, replying(200, success))
	plain, _ := loopback(t, false, replying(200, success))
	noHost := &http.Client{Transport: &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) {
		return nil, &net.OpError{Op: "dial", Err: &net.DNSError{Err: "no such host", IsNotFound: true}}
	}}}
	for want, client := range map[string]*sage.Client{
		"certificate":   clientOf(t, untrusted.URL),
		"TLS handshake": clientOf(t, strings.Replace(plain.URL, "http", "https", 1)),
		"no such host":  clientOf(t, endpoint, sage.WithHTTPClient(noHost)),
	} {
		for _, kind := range callKinds {
			_, err := client.Do(t.Context(), kind.req, kind.opt)
			require.ErrorContains(t, err, want)
			assert.Equal(t, 1, callError(t, err).Attempts)
			assert.True(t, sage.SafeToResend(err))
		}
	}
}

func TestRefusedStreamsAreSentAgainAtNoCost(t *testing.T) {
	t.Parallel()
	const calls = 300
	var executions atomic.Int32
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		executions.Add(1)
		replying(200, success)(w, r)
	}))
	server.EnableHTTP2, server.Config.HTTP2 = true, &http.HTTP2Config{MaxConcurrentStreams: 10}
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	client := clientOf(t, server.URL, sage.WithHTTPClient(server.Client()))
	crowd(calls, calls, func(int) {
		_, err := client.Do(t.Context(), act)
		assert.NoError(t, err)
	})
	assert.EqualValues(t, calls, executions.Load())
}

func TestOwnIdempotencyHeaderIsNoPermission(t *testing.T) {
	t.Parallel()
	var requests atomic.Int32
	server, _ := loopback(t, false, func(w http.ResponseWriter, r *http.Request) {
		if _, _ = io.Copy(io.Discard, r.Body); requests.Add(1) > 1 {
			reset(w, r)
		}
		replying(200, success)(w, r)
	})
	client := clientOf(t, server.URL)
	_, err := client.Do(t.Context(), read)
	require.NoError(t, err)
	_, err = client.Do(t.Context(), act, sage.Header("Idempotency-Key", "k"))
	require.ErrorIs(t, err, sage.ErrOutcomeUnknown)
	assert.EqualValues(t, 2, requests.Load(), "net/http would resend it on a reused connection")
}

func TestFinalErrorKeepsTheLastReply(t *testing.T) {
	t.Parallel()
	down := httpmock.NewStringResponder(503, `{"errors":[{"message":"Back soon."}]}`).HeaderSet(http.Header{"Retry-After": {"10"}})
	check := func(t *testing.T, res *sage.Result, err error, attempts int) {
		t.Helper()
		e := callError(t, err)
		assert.Equal(t, []any{503, "10", 10 * time.Second, attempts}, []any{e.StatusCode, e.Header.Get("Retry-After"), e.RetryAfter, e.Attempts})
		require.ErrorContains(t, err, "Back soon.")
		require.ErrorIs(t, err, sage.ErrUnavailable)
		assert.NotNil(t, res)
	}
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(15*time.Second, cancel)
		res, err := responding(t, down, quickRetries).Do(ctx, read)
		check(t, res, err, 2)
		require.ErrorIs(t, err, context.Canceled)

		res, err = responding(t, down.Then(httpmock.NewErrorResponder(io.EOF)), sage.WithRetry(transport.Retry{MaxAttempts: 2})).Do(t.Context(), read)
		check(t, res, err, 2)
		assert.Equal(t, []string{"network"}, matching(err, outcomes))
	})
}

func TestUnknownOutlivesALaterRefusal(t *testing.T) {
	t.Parallel()
	refused := httpmock.NewErrorResponder(&net.OpError{Op: "dial", Err: syscall.ECONNREFUSED})
	dropped := httpmock.Responder(func(r *http.Request) (*http.Response, error) {
		_, _ = io.Copy(io.Discard, r.Body)
		return nil, io.EOF
	})
	for _, later := range []httpmock.Responder{refused, httpmock.NewStringResponder(429, ""), httpmock.NewErrorResponder(transport.ErrNotSent)} {
		_, err := responding(t, dropped.Then(later), quickRetries).Do(t.Context(), act, sage.IdempotencyKey("k"))
		require.ErrorIs(t, err, sage.ErrOutcomeUnknown)
		require.NotErrorIs(t, err, transport.ErrNotSent)
	}
}

func TestRepliesPastALimit(t *testing.T) {
	t.Parallel()
	endless := func(w io.Writer) {
		for chunk := bytes.Repeat([]byte(" "), 1<<16); ; {
			if _, err := w.Write(chunk); err != nil {
				return
			}
		}
	}
	var bomb bytes.Buffer
	packer := gzip.NewWriter(&bomb)
	_, _ = packer.Write(make([]byte, 8<<20))
	require.NoError(t, packer.Close())
	for name, write := range map[string]func(http.ResponseWriter, int){
		"endless": func(w http.ResponseWriter, status int) { w.WriteHeader(status); endless(w) },
		"deep":    func(w http.ResponseWriter, status int) { replying(status, `{"data":`+strings.Repeat("[", 1e5))(w, nil) },
		"inflating": func(w http.ResponseWriter, status int) {
			w.Header().Set("Content-Encoding", "gzip")
			replying(status, bomb.String())(w, nil)
		},
	} {
		for status, want := range map[int]string{200: "protocol", 503: "http"} {
			server, _ := loopback(t, false, func(w http.ResponseWriter, _ *http.Request) { write(w, status) })
			_, err := clientOf(t, server.URL, sage.WithMaxResponseBytes(1<<20)).Do(t.Context(), read)
			assert.Equal(t, []string{want}, matching(err, outcomes), name)
			assert.Equal(t, 1, callError(t, err).Attempts, name)
			if status == 200 {
				require.ErrorContains(t, err, "limit", name)
			}
		}
	}
}

func TestSecretsStayOut(t *testing.T) {
	t.Parallel()
	const secret = "hunter2"
	echo, _ := loopback(t, false, func(w http.ResponseWriter, r *http.Request) {
		replying(503, fmt.Sprintf(`{"errors":[{"message":"bad key %s"}]}`, r.URL.Query().Get("key")))(w, r)
	})
	dropping, _ := loopback(t, false, reset)
	moving, _ := loopback(t, false, func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, "/elsewhere?"+r.URL.RawQuery, http.StatusFound)
	})
	quoting := sage.WithHTTPClient(&http.Client{Transport: roundTripperFunc(func(r *http.Request) (*http.Response, error) {
		return nil, fmt.Errorf("cannot reach %s", r.URL)
	})})
	for _, c := range []struct {
		url    string
		opt    sage.Option
		echoes bool
	}{{url: echo.URL, echoes: true}, {url: dropping.URL}, {url: moving.URL}, {url: echo.URL, opt: quoting}} {
		var logs bytes.Buffer
		logger := slog.New(slog.NewTextHandler(&logs, &slog.HandlerOptions{Level: slog.LevelDebug}))
		url := strings.Replace(c.url, "://", "://me:"+secret+"@", 1) + "/?key=" + secret
		client := clientOf(t, url, c.opt, sage.WithLogger(logger), sage.WithBearerToken(secret))
		_, err := client.Do(t.Context(), read.Arg("password", secret), sage.Header("X-Key", secret))
		require.Error(t, err)
		assert.Contains(t, logs.String(), "attempt=1")
		assert.NotContains(t, logs.String(), secret)
		assert.Equal(t, c.echoes, strings.Contains(fmt.Sprintf("%v %+v", err, callError(t, err).LogValue()), secret), err)
	}

	for _, url := range []string{"me:" + secret + "@host", "host/?key=" + secret, "http://me:" + secret + "/x@host", "ftp://host/?" + secret, "http://host/%zz?" + secret} {
		_, err := sage.NewClient(url)
		require.Error(t, err)
		assert.NotContains(t, err.Error(), secret)
	}
	_, badValue := sage.NewClient(endpoint, sage.WithBearerToken(secret+"\n"))
	_, badName := sage.NewClient(endpoint, sage.WithHeader("Key: "+secret, ""))
	_, badArg := answering(t, 200, "").Do(t.Context(), read.Arg("a", []any{secret, cmp.Less[int]}))
	assert.NotContains(t, errors.Join(badValue, badName, badArg).Error(), secret)
}

type roundTripperFunc func(*http.Request) (*http.Response, error)

func (f roundTripperFunc) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func TestAConflictAfterALostAttemptIsAskedAgain(t *testing.T) {
	t.Parallel()
	lost, running := httpmock.NewStringResponder(504, ""), httpmock.NewStringResponder(409, `{"errors":[{"message":"In progress."}]}`)
	done := httpmock.NewStringResponder(200, `{"data":{"loan":{}}}`)
	do := func(script httpmock.Responder) error {
		_, err := responding(t, script, quickRetries).Do(t.Context(), act, sage.IdempotencyKey("k"))
		return err
	}
	require.NoError(t, do(lost.Then(running).Then(done)))
	require.ErrorIs(t, do(lost.Then(running)), sage.ErrOutcomeUnknown)
	assert.Equal(t, 1, callError(t, do(running.Then(done))).Attempts, "a first attempt's conflict is about something else")
}
