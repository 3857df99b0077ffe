package e2e_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jarcoal/httpmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sage/sage"
	"github.com/sage/sage/transport"
)

var payment = sage.Operation{Query: "mutation { pay { id } }"}

// counting serves the same reply to every request, and counts them.
func counting(t *testing.T, status int, header http.Header, body string, opts ...sage.Option) (*sage.Client, *atomic.Int32) {
	t.Helper()
	requests := new(atomic.Int32)
	server, _ := loopback(t, false, func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		for name, values := range header {
			w.Header()[name] = values
		}
		replying(status, body)(w, r)
	})
	return clientOf(t, server.URL, opts...), requests
}

func TestHowOftenARequestArrives(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		status      int
		header      http.Header
		body        string
		reads, acts int32
		safe        bool
		mentions    string
	}{
		{status: 200, body: `{"errors":[{"message":"context deadline exceeded"}]}`, reads: 1, acts: 1},
		{status: 406, reads: 1, acts: 1},
		{status: 200, body: `{"errors":[{"message":"x","extensions":{"code":"429","path":"$"}}]}`, reads: 3, acts: 1},
		{status: 200, body: `{"errors":[{"message":"x","locations":[{"line":1,"column":2}]}]}`, reads: 1, acts: 1, safe: true},
		{status: 520, reads: 3, acts: 1},
		{status: 524, reads: 3, acts: 1},
		{status: 403, header: http.Header{"Retry-After": {"0"}}, reads: 3, acts: 3, safe: true},
		{status: 429, body: `{"data":false,"errors":["x"]}`, reads: 3, acts: 1},
		{status: 200, header: http.Header{"Content-Encoding": {"br"}}, body: "\x1b\x20", reads: 1, acts: 1, mentions: `coding "br"`},
		{status: 429, header: http.Header{"Content-Encoding": {"zstd"}}, body: "\x28\xb5", reads: 3, acts: 1, mentions: `coding "zstd"`},
	} {
		client, requests := counting(t, c.status, c.header, c.body)
		_, err := client.GraphQL(t.Context(), payment)
		assert.Equal(t, c.acts, requests.Swap(0), c)
		assert.Equal(t, c.safe, sage.SafeToResend(err), c)
		assert.Equal(t, !c.safe, errors.Is(err, sage.ErrOutcomeUnknown), c)
		require.ErrorContains(t, err, c.mentions)
		_, err = client.Do(t.Context(), read)
		require.Error(t, err)
		assert.Equal(t, c.reads, requests.Load(), c)
	}
}

func TestStreamedOperationsAreNotSent(t *testing.T) {
	t.Parallel()
	client, requests := counting(t, 200, nil, `{"data":{}}`)
	for text, want := range map[string]string{
		"subscription { tick }": "a subscription", "mutation { pay { ... @defer { id } } }": "@defer", "{ rows @stream }": "@stream",
	} {
		_, err := client.GraphQL(t.Context(), sage.Operation{Query: text})
		require.ErrorIs(t, err, sage.ErrInvalidRequest)
		require.ErrorContains(t, err, want)
	}
	assert.Zero(t, requests.Load())
}

func TestRefusedRedirectNamesItsTarget(t *testing.T) {
	t.Parallel()
	const target = "https://me:secret@sage.invalid/v2?key=secret#secret"
	client, requests := counting(t, 302, http.Header{"Location": {target}}, "Found. Redirecting to "+target)
	_, err := client.Do(t.Context(), read)
	require.ErrorContains(t, err, "redirects to https://sage.invalid/v2;")
	assert.NotContains(t, err.Error(), "secret")
	assert.EqualValues(t, 1, requests.Load())
}

// In an errgroup, the error of one call becomes the cause of the others' context.
func TestContextsCauseIsNoEvidence(t *testing.T) {
	t.Parallel()
	_, notSent := responding(t, httpmock.NewErrorResponder(transport.ErrNotSent)).Do(t.Context(), read)
	_, rejected := answering(t, 429, `{"errors":[{"message":"x","code":"LOCKED"}]}`).Do(t.Context(), read)
	_, invalid := answering(t, 200, "").Do(t.Context(), nil)
	for _, sibling := range []error{notSent, rejected, invalid, fmt.Errorf("wrapped: %w", rejected)} {
		var executions atomic.Int32
		var cancel atomic.Pointer[context.CancelCauseFunc]
		run := func(ctx context.Context) error {
			executions.Add(1)
			(*cancel.Load())(sibling)
			<-ctx.Done()
			return context.Cause(ctx)
		}
		server, _ := loopback(t, false, func(_ http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body)
			_ = run(r.Context())
		})
		own, err := sage.NewClient("", sage.WithTransport(transportFunc(func(ctx context.Context, _ *transport.Request) (*transport.Response, error) {
			return nil, run(ctx)
		})))
		require.NoError(t, err)
		for _, client := range []*sage.Client{clientOf(t, server.URL), own} {
			ctx, stop := context.WithCancelCause(t.Context())
			cancel.Store(&stop)
			_, err := client.Do(ctx, act)
			assert.ElementsMatch(t, []string{"network", "outcome_unknown"}, matching(err, outcomes), err)
			assert.Empty(t, matching(err, kinds))
			require.NotErrorIs(t, err, transport.ErrNotSent)
			require.NotErrorIs(t, err, sage.Code("LOCKED"))
			require.NotErrorAs(t, err, new(*sage.Error))
			require.ErrorIs(t, err, sibling)
			require.ErrorIs(t, err, context.Canceled)
			assert.False(t, sage.SafeToResend(err))
			assert.EqualValues(t, 1, executions.Swap(0))
		}
	}

	ctx, cancel := context.WithCancelCause(t.Context())
	_, err := answering(t, 200, success, sage.WithMiddleware(func(next sage.Handler) sage.Handler {
		return func(ctx context.Context, call *sage.Call) (*sage.Result, error) {
			_, _ = next(ctx, call)
			cancel(rejected)
			return nil, context.Cause(ctx)
		}
	})).Do(ctx, act)
	assert.False(t, sage.SafeToResend(err), "a middleware passed the cause on")
	require.NotErrorIs(t, err, sage.ErrRejected)
}

func TestDialect(t *testing.T) {
	t.Parallel()
	const body = `{"errors":[{"message":"x","code":"E42"}]}`
	limit := func(r *sage.Reply) { r.AddKind(r.Errors[0], sage.ErrRateLimited) }
	for name, c := range map[string]struct {
		dialect     func(*sage.Reply)
		reads, acts int32
		matches     error
		safe        bool
	}{
		"nothing":     {func(*sage.Reply) {}, 1, 1, sage.Code("E42"), false},
		"a code":      {func(r *sage.Reply) { r.Errors[0].Code = "THROTTLED" }, 3, 3, sage.Code("THROTTLED"), true},
		"a kind":      {limit, 3, 3, sage.ErrRateLimited, true},
		"not a kind":  {func(r *sage.Reply) { r.AddKind(r.Errors[0], io.EOF) }, 1, 1, sage.Code("E42"), false},
		"no retry":    {func(r *sage.Reply) { limit(r); r.NoRetry = true }, 1, 1, sage.ErrRateLimited, true},
		"reads only":  {func(r *sage.Reply) { limit(r); r.NoRetry = !r.Repeatable }, 3, 1, sage.ErrRateLimited, true},
		"a long wait": {func(r *sage.Reply) { limit(r); r.RetryAfter = time.Hour }, 1, 1, sage.ErrRateLimited, true},
	} {
		client, requests := counting(t, 200, nil, body, sage.WithDialect(c.dialect))
		_, err := client.Do(t.Context(), act)
		require.ErrorIs(t, err, c.matches, name)
		assert.Equal(t, c.safe, sage.SafeToResend(err), name)
		assert.Equal(t, c.acts, requests.Swap(0), name)
		_, _ = client.Do(t.Context(), read)
		assert.Equal(t, c.reads, requests.Load(), name)
	}
	_, err := sage.NewClient(endpoint, sage.WithDialect(nil))
	require.ErrorContains(t, err, "WithDialect needs a function")
}

func TestDialectSeesEachReplyAndNamesItsWait(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		const partial = `{"errors":[{"message":"x","code":"INTERNAL","path":["dune"]}],"data":{"dune":null}}`
		var seen []string
		script := httpmock.NewStringResponder(503, "wait").HeaderSet(http.Header{"X-Wait": {"7s"}}).Then(httpmock.NewStringResponder(200, partial))
		client := responding(t, script, quickRetries, sage.WithDialect(func(r *sage.Reply) {
			seen = append(seen, fmt.Sprint(r.StatusCode, " ", string(r.Body)))
			r.RetryAfter, _ = time.ParseDuration(r.Header.Get("X-Wait"))
			for _, e := range r.Errors {
				assert.Equal(t, sage.SeverityDataLoss, e.Severity)
				e.Code = "NOT_FOUND"
			}
		}))
		start := time.Now()
		res, err := client.Do(t.Context(), read)
		require.NoError(t, err)
		assert.Equal(t, 7*time.Second, time.Since(start))
		assert.Equal(t, []string{"503 wait", "200 " + partial}, seen)
		assert.Equal(t, []string{"not_found"}, matching(res.Get("dune").Err(), kinds))
	})
}

// A drawnReply is built from parts whose meaning is known, so that the test need
// not work out the rules a second time.
type drawnReply struct {
	status  int
	header  http.Header
	body    string
	refuses bool // a service that sends it says that nothing ran
}

type drawnError struct {
	json                 string
	early, refusal, sign bool
}

var errorParts = []drawnError{
	{json: `"code":"CARD_DECLINED"`},
	{json: `"extensions":{"code":"NOT_FOUND"}`},
	{json: `"extensions":{"code":"GRAPHQL_VALIDATION_FAILED"},"path":["variable","n"]`, early: true, refusal: true},
	{json: `"locations":[{"line":1,"column":9}]`, early: true, refusal: true},
	{json: `"locations":[{"line":1,"column":9}],"path":["mutation Pay","pay"]`, early: true, refusal: true},
	{json: `"extensions":{"code":"THROTTLED"}`, refusal: true},
	{json: `"type":"FORBIDDEN"`, refusal: true},
	{json: `"code":"BAD_USER_INPUT","location":{"query":"pay","field":"arg"}`, refusal: true},
	{json: `"extensions":{"code":"THROTTLED","path":"$"}`, sign: true},
	{json: `"code":429,"path":"pay"`, sign: true},
	{json: `"code":"THROTTLED","location":{"query":"pay"}`, sign: true},
	{json: `"code":"THROTTLED","location":7`, sign: true},
	{json: `"code":"BAD_USER_INPUT","locations":[{"line":1,"column":9}],"path":["pay","id"]`, sign: true},
	{json: `"code":"THROTTLED","extensions":{"category":"internal"}`, sign: true},
	{json: `"code":"UNAVAILABLE","locations":[{"line":1,"column":9}]`, sign: true},
}

func drawReply(t *rapid.T) drawnReply {
	refusing := []int{307, 400, 401, 403, 404, 413, 422, 429, 429, 429}
	r := drawnReply{header: http.Header{}, status: rapid.SampledFrom(append([]int{200, 200, 200, 200, 202, 302, 406, 408, 409, 500, 503, 522}, refusing...)).Draw(t, "status")}
	if rapid.Bool().Draw(t, "Retry-After") {
		r.header.Set("Retry-After", "0")
	}
	parts := rapid.SliceOfN(rapid.SampledFrom(errorParts), 0, 2).Draw(t, "errors")
	var errs []string
	sign, early, refusals := false, len(parts) > 0, len(parts) > 0
	for _, p := range parts {
		errs = append(errs, `{"message":"x",`+p.json+`}`)
		sign, early, refusals = sign || p.sign, early && p.early, refusals && p.refusal
	}
	data := rapid.SampledFrom([]string{"", "", "", `,"data":null`, `,"data":{}`, `,"data":{"pay":null}`}).Draw(t, "data")
	sign = sign || data != "" && (!early || data != `,"data":null`)
	r.body = `{"errors":[` + strings.Join(errs, ",") + `]` + data + `}`
	switch rapid.IntRange(0, 9).Draw(t, "damage") {
	case 0:
		r.body, sign = r.body[:rapid.IntRange(1, len(r.body)-1).Draw(t, "cut")], true
	case 1:
		r.body, sign = "\x1b\x20", true
		r.header.Set("Content-Encoding", "br")
	case 2:
		r.body, sign, refusals = "<html>", false, false
	}
	r.refuses = !sign && (slices.Contains(refusing, r.status) || r.status/100 == 2 && refusals)
	return r
}

// The one thing assumed of a service is that it does not run an act and then
// answer as if it had refused it.
func TestNoActThatRanIsCalledSafeOrSentAgain(t *testing.T) {
	t.Parallel()
	var provedSafe, resent int
	rapid.Check(t, func(rt *rapid.T) {
		for range 20 {
			runs, attempts, lastRefused := 0, 0, false
			client := responding(t, func(req *http.Request) (*http.Response, error) {
				_, _ = io.Copy(io.Discard, req.Body)
				require.Zero(rt, runs, "an act that ran was sent again")
				attempts++
				r := drawReply(rt)
				if lastRefused = r.refuses; !r.refuses && rapid.IntRange(0, 3).Draw(rt, "skips the act") < 3 {
					runs++
				}
				return httpmock.NewStringResponder(r.status, r.body).HeaderSet(r.header)(req)
			}, quickRetries)
			res, err := client.GraphQL(t.Context(), payment)
			require.Equal(rt, lastRefused, sage.SafeToResend(err), "%v", err)
			if runs > 0 {
				require.NotErrorIs(rt, err, sage.ErrRejected)
				require.True(rt, res.Get().State() == sage.Present || errors.Is(err, sage.ErrOutcomeUnknown), "%v", err)
			}
			if resent += attempts - 1; lastRefused {
				provedSafe++
			}
		}
	})
	assert.Greater(t, provedSafe, 50)
	assert.Greater(t, resent, 10)
}
