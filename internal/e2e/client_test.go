package e2e_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jarcoal/httpmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/transport"
)

type transportFunc func(context.Context, *transport.Request) (*transport.Response, error)

func (f transportFunc) Send(ctx context.Context, req *transport.Request) (*transport.Response, error) {
	return f(ctx, req)
}

func TestBadSettingsFailAtOnce(t *testing.T) {
	t.Parallel()
	for want, opts := range map[string][]sage.Option{
		"line break":       {sage.WithBearerToken("token\n")},
		"header name":      {sage.WithHeader("X-Key: value", "")},
		"token is empty":   {sage.WithBearerToken("")},
		"timeout is neg":   {sage.WithTimeout(-1)},
		"limit is neg":     {sage.WithMaxResponseBytes(-1)},
		"MaxAttempts":      {sage.WithRetry(transport.Retry{MaxAttempts: -1})},
		"batches is neg":   {sage.WithBatching(-1, 0)},
		"needs a client":   {sage.WithHTTPClient(nil)},
		"needs a schema":   {sage.WithSchema(nil)},
		"needs a codec":    {sage.WithCodec(nil)},
		"needs a function": {sage.WithMiddleware(nil)},
		"WithHeader and WithRetry would have no effect": {sage.WithHeader("A", "b"), noRetries, sage.WithTransport(transportFunc(nil))},
	} {
		_, err := sage.NewClient(endpoint, opts...)
		require.ErrorContains(t, err, want)
	}
	_, err := sage.NewClient("localhost:8080")
	assert.EqualError(t, err, `sage: the endpoint lacks its scheme; did you mean "http://localhost:8080" or https?`)
}

func TestInvalidRequestIsNotSent(t *testing.T) {
	t.Parallel()
	client, sent := recording(t, `{"data":{}}`)
	for _, c := range []struct {
		req  sage.Request
		opt  sage.CallOption
		want string
	}{
		{req: nil, want: "the request is nil"},
		{req: (*sage.Document)(nil), want: "the request is nil"},
		{req: sage.Document{}, want: "the document has no queries"},
		{req: builder.Document(read, read), want: `query "dune": the name is used twice`},
		{req: builder.Query("dune", ""), want: `query "dune": the type is missing`},
		{req: sage.Document{{Name: "q", Type: "B", Args: map[string]any{"n": math.NaN()}}}, want: `query "q": argument "n" cannot be encoded`},
		{req: sage.Document{{Name: "q", Type: "B", Extra: map[string]any{"act": "pay"}}}, want: `query "q": "act" cannot be an extra field`},
		{req: act, opt: sage.Header("X-Note", "a\r\nb"), want: "the value of header X-Note has a line break"},
		{req: act, opt: sage.IdempotencyKey(""), want: "the idempotency key is empty"},
	} {
		res, err := client.Do(t.Context(), c.req, c.opt)
		assert.Nil(t, res)
		assert.Equal(t, []string{"invalid_request"}, matching(callError(t, err), outcomes))
		require.ErrorContains(t, err, "sage: invalid request: "+c.want)
		assert.True(t, sage.SafeToResend(err))
	}
	assert.Empty(t, *sent)
}

func TestHeaders(t *testing.T) {
	t.Parallel()
	client, sent := recording(t, `{"data":{"loan":{}}}`, sage.WithBearerToken("t"), sage.WithHeader("x-tenant", "a"))
	_, err := client.Do(t.Context(), act, sage.Header("X-Tenant", "b"), sage.IdempotencyKey("k"))
	require.NoError(t, err)
	_, err = client.Do(t.Context(), act)
	require.NoError(t, err)

	want := http.Header{
		"Authorization": {"Bearer t"}, "X-Tenant": {"a"}, "User-Agent": {"sage-go"},
		"Content-Type": {"application/json"}, "Accept": {"application/json"},
	}
	assert.Equal(t, want, (*sent)[1].header)
	want["X-Tenant"], want["Idempotency-Key"] = []string{"b"}, []string{"k"}
	assert.Equal(t, want, (*sent)[0].header)
}

func TestTimeouts(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ option, deadline, want time.Duration }{
		{0, 0, 30 * time.Second}, {0, time.Hour, time.Hour}, {time.Second, time.Hour, time.Second}, {time.Hour, time.Second, time.Second},
	} {
		synctest.Test(t, func(t *testing.T) {
			client, err := sage.NewClient("", sage.WithTimeout(c.option), sage.WithTransport(transportFunc(
				func(ctx context.Context, _ *transport.Request) (*transport.Response, error) {
					<-ctx.Done()
					return nil, ctx.Err()
				})))
			require.NoError(t, err)
			ctx, start := t.Context(), time.Now()
			if c.deadline > 0 {
				var cancel context.CancelFunc
				ctx, cancel = context.WithTimeout(ctx, c.deadline)
				defer cancel()
			}
			_, err = client.Do(ctx, read)
			require.ErrorIs(t, err, context.DeadlineExceeded)
			assert.Equal(t, c.want, time.Since(start))
		})
	}
}

func TestTimeoutKeepsTheCallersCause(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		client := clientOf(t, endpoint, sage.WithTimeout(time.Hour), sage.WithHTTPClient(&http.Client{
			Transport: roundTripperFunc(func(r *http.Request) (*http.Response, error) {
				<-r.Context().Done()
				return nil, r.Context().Err()
			}),
		}))
		why := errors.New("the page must render")
		for range 50 {
			ctx, cancel := context.WithTimeoutCause(t.Context(), time.Second, why)
			_, err := client.Do(ctx, read)
			cancel()
			require.ErrorIs(t, err, why)
		}
	})
}

func TestEndedContextSendsNothing(t *testing.T) {
	t.Parallel()
	client, sent := recording(t, `{}`)
	ctx, cancel := context.WithCancelCause(t.Context())
	why := errors.New("shutting down")
	cancel(why)
	_, err := client.Do(ctx, act)
	require.ErrorIs(t, err, context.Canceled)
	require.ErrorIs(t, err, why)
	assert.Equal(t, []string{"network"}, matching(err, outcomes))
	assert.True(t, sage.SafeToResend(err))
	assert.Empty(t, *sent)
}

func TestOwnTransport(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		resp *transport.Response
		err  error
		want []string
	}{
		{resp: &transport.Response{Body: []byte(`{"data":{"loan":{}}}`)}},
		{err: errors.New("queue is down"), want: []string{"network", "outcome_unknown"}},
		{err: fmt.Errorf("queue is full: %w", transport.ErrNotSent), want: []string{"network"}},
		{want: []string{"network", "outcome_unknown"}},
	} {
		client, err := sage.NewClient("", sage.WithTransport(transportFunc(func(_ context.Context, req *transport.Request) (*transport.Response, error) {
			assert.False(t, req.Repeatable)
			return c.resp, c.err
		})))
		require.NoError(t, err)
		_, err = client.Do(t.Context(), act)
		assert.ElementsMatch(t, c.want, matching(err, outcomes))
	}
}

func TestMiddlewareRefreshesAToken(t *testing.T) {
	t.Parallel()
	var order []string
	note := func(name string) sage.Middleware {
		return func(next sage.Handler) sage.Handler {
			return func(ctx context.Context, call *sage.Call) (*sage.Result, error) {
				order = append(order, name)
				return next(ctx, call)
			}
		}
	}
	refresh := func(next sage.Handler) sage.Handler {
		return func(ctx context.Context, call *sage.Call) (*sage.Result, error) {
			res, err := next(ctx, call)
			if errors.Is(err, sage.ErrUnauthenticated) && sage.SafeToResend(err) {
				call.Header.Set("Authorization", "Bearer fresh")
				return next(ctx, call)
			}
			return res, err
		}
	}
	client := responding(t, func(req *http.Request) (*http.Response, error) {
		if req.Header.Get("Authorization") != "Bearer fresh" {
			return httpmock.NewStringResponse(401, ""), nil
		}
		return httpmock.NewStringResponse(200, `{"data":{"loan":{}}}`), nil
	}, sage.WithBearerToken("stale"), sage.WithMiddleware(note("outer"), refresh, note("inner")))
	_, err := client.Do(t.Context(), act)
	require.NoError(t, err)
	assert.Equal(t, []string{"outer", "inner", "inner"}, order)
}

func TestMiddlewareWorksOnACopy(t *testing.T) {
	t.Parallel()
	client := answering(t, 502, "", quickRetries, sage.WithMiddleware(func(next sage.Handler) sage.Handler {
		return func(ctx context.Context, call *sage.Call) (*sage.Result, error) {
			call.Document[0].Args["tenant"], call.Document[0].Act = 7, "audit"
			return next(ctx, call)
		}
	}))
	doc := sage.Document{{Name: "q", Type: "B", Args: map[string]any{"id": 1}}}
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			_, err := client.Do(t.Context(), doc)
			assert.ErrorIs(t, err, sage.ErrOutcomeUnknown, "the act that it added counts")
		})
	}
	wg.Wait()
	assert.Equal(t, sage.Document{{Name: "q", Type: "B", Args: map[string]any{"id": 1}}}, doc)
}

func TestMiddlewareErrorIsACallError(t *testing.T) {
	t.Parallel()
	for _, own := range []error{nil, errors.New("circuit open")} {
		_, err := answering(t, 200, "", sage.WithMiddleware(func(sage.Handler) sage.Handler {
			return func(context.Context, *sage.Call) (*sage.Result, error) { return nil, own }
		})).Do(t.Context(), act)
		assert.Equal(t, own != nil, errors.Is(callError(t, err), own))
		assert.False(t, sage.SafeToResend(err))
	}
}

func TestFetch(t *testing.T) {
	t.Parallel()
	type book struct {
		Title string
		Links struct{ Author sage.Field[hero] } `json:"$links"`
	}
	client, sent := recording(t, `{"data":{"q":{"title":"Dune","$links":{"author":{"name":"Frank"}}},"none":null}}`)
	ctx, q := t.Context(), builder.Query("q", "Book")

	got, err := sage.Fetch[book](ctx, client, q)
	require.NoError(t, err)
	assert.Equal(t, sage.PresentField(hero{"Frank"}), got.Links.Author)
	_, err = sage.Fetch[book](ctx, client, q.Attrs("isbn"))
	require.NoError(t, err)
	_, err = sage.Fetch[map[string]any](ctx, client, q)
	require.NoError(t, err)
	for i, want := range []string{`"atr":["title"],"lnk":{"author":["name"]}`, `"atr":["isbn"]`, `"atr":"*"`} {
		assert.JSONEq(t, `{"q":{"typ":"Book",`+want+`}}`, (*sent)[i].body)
	}

	none, err := sage.Fetch[*book](ctx, client, builder.Query("none", "Book"))
	require.NoError(t, err)
	assert.Nil(t, none)
	_, err = sage.Fetch[book](ctx, client, builder.Query("gone", "Book"))
	require.ErrorIs(t, err, sage.ErrAbsent)
	_, err = sage.Fetch[book](ctx, client, builder.Document(q, read))
	require.ErrorIs(t, err, sage.ErrInvalidRequest)

	_, err = sage.Fetch[[]int](ctx, answering(t, 200, `{"errors":[{"message":"cut short","meta":{"severity":"dataloss"}}],"data":{"q":[1]}}`), q)
	require.ErrorContains(t, err, "cut short")
}
