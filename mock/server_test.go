package mock_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jarcoal/httpmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
	"github.com/sage/sage/transport"
	"github.com/sage/sage/transport/cbor"
)

var (
	rename    = builder.Query("q", "Book").Act("rename").Arg("title", "New").Attrs("title")
	noRetries = sage.WithRetry(transport.Retry{MaxAttempts: 1})
)

// waysIn returns a client for each way into one server.
func waysIn(t *testing.T, srv *mock.Server) map[string]*sage.Client {
	t.Helper()
	routes := httpmock.NewMockTransport()
	routes.RegisterResponder(http.MethodPost, srv.URL, srv.Responder())
	http2 := httptest.NewUnstartedServer(srv)
	http2.EnableHTTP2 = true
	http2.StartTLS()
	t.Cleanup(http2.Close)
	handled, err := sage.NewClient(http2.URL, noRetries, sage.WithHTTPClient(http2.Client()))
	require.NoError(t, err)
	return map[string]*sage.Client{
		"loopback":     srv.Client(noRetries),
		"handler":      handled,
		"RoundTripper": srv.Client(noRetries, sage.WithHTTPClient(&http.Client{Transport: srv})),
		"responder":    srv.Client(noRetries, sage.WithHTTPClient(&http.Client{Transport: routes})),
	}
}

func TestFaultsByEveryWayIn(t *testing.T) {
	t.Parallel()
	srv := library(t)
	for way, client := range waysIn(t, srv) {
		for _, c := range []struct {
			fault mock.Fault
			want  error
			runs  int
		}{
			{mock.Fault{}, nil, 1},
			{mock.Fault{Status: 429, Header: http.Header{"retry-after": {"7"}}}, sage.ErrRateLimited, 0},
			{mock.Fault{Status: 502, Execute: true}, sage.ErrUnavailable, 1},
			{mock.Fault{Body: "<html>"}, sage.ErrProtocol, 0},
			{mock.Fault{Truncate: true}, sage.ErrNetwork, 1},
			{mock.Fault{Drop: true}, sage.ErrNetwork, 0},
			{mock.Fault{Drop: true, Execute: true}, sage.ErrNetwork, 1},
		} {
			before := srv.ActCount("Book", "rename")
			srv.Enqueue(c.fault)
			_, err := client.Do(t.Context(), rename)
			require.ErrorIs(t, err, c.want, "%s: %+v", way, c.fault)
			assert.Equal(t, c.runs, srv.ActCount("Book", "rename")-before, "%s: %+v", way, c.fault)
			if c.fault.Header != nil {
				require.ErrorContains(t, err, "retry after 7s")
			}
		}
	}
}

func TestDelay(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		srv, start := library(t, mock.WithoutSocket()), time.Now()
		client := srv.Client(sage.WithTimeout(time.Minute))
		srv.Enqueue(mock.Fault{Delay: time.Second}, mock.Fault{Delay: time.Hour}, mock.Fault{Delay: time.Hour, Execute: true})
		for _, want := range []error{nil, context.DeadlineExceeded, context.DeadlineExceeded} {
			_, err := client.Do(t.Context(), rename)
			require.ErrorIs(t, err, want)
		}
		assert.Equal(t, time.Second+2*time.Minute, time.Since(start))
		assert.Equal(t, 2, srv.ActCount("Book", "rename"))
	})
}

func TestIdempotency(t *testing.T) {
	t.Parallel()
	for runs, srv := range map[int]*mock.Server{2: library(t, mock.WithIdempotency()), 3: library(t)} {
		srv.Enqueue(mock.Fault{Status: 503}, mock.Fault{Execute: true, Drop: true})
		for _, key := range []string{"a", "b"} {
			_, err := srv.Client().Do(t.Context(), rename, sage.IdempotencyKey(key))
			require.NoError(t, err)
		}
		assert.Equal(t, runs, srv.ActCount("Book", "rename"))
	}
}

func TestRequestsAreKept(t *testing.T) {
	t.Parallel()
	srv := library(t, mock.WithCodec(cbor.Codec{}))
	res, err := srv.Client(sage.WithBearerToken("t")).Do(t.Context(), rename)
	require.NoError(t, err)
	assert.Equal(t, "application/cbor", res.Header.Get("Content-Type"))
	assert.Equal(t, `"New"`, res.Get("q", "title").String())
	assert.Contains(t, post(srv, "{"), "parse_failure", "JSON is still served")

	requests := srv.Requests()
	require.Len(t, requests, 2)
	assert.Equal(t, sage.Document{{Name: "q", Type: "Book", Act: "rename", Attrs: []string{"title"}, Args: map[string]any{"title": "New"}}}, requests[0].Document)
	assert.Equal(t, "Bearer t", requests[0].Header.Get("Authorization"))
	assert.Nil(t, requests[1].Document)
}

func TestConcurrentActsLoseNoUpdate(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, mock.Entity("Counter").Records(mock.Record{"n": 0}).Act("add", func(_ context.Context, r mock.Record, _ mock.Args) error {
		r["n"] = r["n"].(int) + 1
		return nil
	}))
	var wg sync.WaitGroup
	for range 50 {
		wg.Go(func() {
			srv.WarnAttr("Counter", "n", errDown)
			post(srv, `{"a":{"typ":"Counter","act":"add"},"b":{"typ":"Counter","atr":"*"}}`)
			srv.Heal()
		})
	}
	wg.Wait()
	assert.Equal(t, []mock.Record{{"n": 50}}, srv.Records("Counter"))
}

func TestWhatFailsATest(t *testing.T) {
	t.Parallel()
	for want, misuse := range map[string]func(*mock.Server){
		"1 scripted fault(s) never used": func(s *mock.Server) { s.Enqueue(mock.Fault{Status: 503}) },
		"status 42":                      func(s *mock.Server) { s.Enqueue(mock.Fault{Status: 42}) },
		`did you mean "pages"?`:          func(s *mock.Server) { s.FailAttr("Book", "page", errDown) },
		`did you mean "id"?`:             func(s *mock.Server) { s.FailQuery("Book", errDown, mock.Record{"ID": 1}) },
		`did you mean "Book"?`:           func(s *mock.Server) { s.ActCount("book", "burn") },
		"needs an error":                 func(s *mock.Server) { s.FailAct("Book", "burn", nil) },
		"token is empty":                 func(s *mock.Server) { s.Client(sage.WithBearerToken("")) },
	} {
		assert.Contains(t, failuresOf(t, func(tb testing.TB) { tb.Helper(); misuse(library(tb)) }), want)

		srv, err := mock.New(books, authors, mock.Collection("Books", "Book"))
		require.NoError(t, err)
		require.NoError(t, srv.Err())
		misuse(srv)
		require.ErrorContains(t, srv.Err(), want)
	}
}

func TestPanicFailsTheValueAndTheTest(t *testing.T) {
	t.Parallel()
	var reply string
	failures := failuresOf(t, func(tb testing.TB) {
		tb.Helper()
		srv := mock.NewServer(tb, mock.Entity("T").Compute("v", func(context.Context, mock.Record, mock.Args) (any, error) { panic("oops") }))
		reply = post(srv, `{"q":{"typ":"T","atr":["v"]}}`)
	})
	assert.Contains(t, failures, "the function for q.v panicked: oops")
	assert.Equal(t, `200 {"errors":[{"message":"panic: oops","location":{"query":"q","attribute":"v"},"meta":{"code":"INTERNAL"}}],"data":{"q":{"v":null}}}`, reply)
}

func TestBadSchemaFailsAtStart(t *testing.T) {
	t.Parallel()
	e := mock.Entity("T").Attr("id")
	for want, opts := range map[string][]mock.Option{
		`type "@T": a name that starts with "@" or "$" is reserved`: {mock.Entity("@T")},
		`attribute "$links": a name that starts`:                    {e.Records(mock.Record{"$links": 1})},
		`type "T": the name is used twice`:                          {e, e},
		`attribute "id": the name is used twice`:                    {e.Attr("id")},
		`link "l": there is no type "U"`:                            {e.Link("l", "U")},
		`link "l": T has no attribute "x"`:                          {e.Link("l", "T", mock.By("id", "x"))},
		`type "Ts": there is no type "T"`:                           {mock.Collection("Ts", "T")},
		`Ts is a collection, not an entity type`:                    {e, mock.Collection("Ts", "T"), mock.Collection("Tss", "Ts")},
		`key: T has no attribute "x"`:                               {e.Key("x")},
		`act "a": it has a trait that is for another`:               {e.Act("a", nil, mock.Integer)},
		`there is no error form "xml"`:                              {mock.WithForm("xml")},
	} {
		assert.Contains(t, failuresOf(t, func(tb testing.TB) { tb.Helper(); mock.NewServer(tb, opts...) }), want)
	}
}
