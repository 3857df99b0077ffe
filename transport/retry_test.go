package transport_test

import (
	"context"
	"log/slog"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jarcoal/httpmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/transport"
)

// A script answers with its status and header, and notes when it was asked.
type script struct {
	status int
	header http.Header
	asked  []time.Time
}

func (s *script) transport(t *testing.T, retry transport.Retry) *transport.HTTP {
	t.Helper()
	rt := httpmock.NewMockTransport()
	rt.RegisterNoResponder(func(*http.Request) (*http.Response, error) {
		s.asked = append(s.asked, time.Now())
		return &http.Response{StatusCode: s.status, Header: s.header}, nil
	})
	return newHTTP(t, "http://sage.invalid", transport.HTTPOptions{Client: &http.Client{Transport: rt}, Retry: retry})
}

var repeatable = &transport.Request{Repeatable: true, Judge: func(resp *transport.Response) transport.Verdict {
	if resp.StatusCode == http.StatusOK {
		return transport.Final
	}
	return transport.Transient
}}

func TestWaitsHaveFullJitterUnderADoublingCeiling(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		ceilings := []time.Duration{100, 200, 400, 800, 1600, 3200, 5000, 5000}
		low, high := make([]bool, len(ceilings)), make([]bool, len(ceilings))
		for range 200 { // all miss a quarter of the range once in 10^24 runs
			s := &script{status: 503}
			_, err := s.transport(t, transport.Retry{MaxAttempts: len(ceilings) + 1}).Send(t.Context(), repeatable)
			require.NoError(t, err)
			for i, ceiling := range ceilings {
				share := float64(s.asked[i+1].Sub(s.asked[i])) / float64(ceiling*time.Millisecond)
				require.Less(t, share, 1.0)
				low[i], high[i] = low[i] || share < 0.25, high[i] || share > 0.75
			}
		}
		assert.NotContains(t, append(low, high...), false)
	})
}

func TestRetryAfter(t *testing.T) {
	t.Parallel()
	const epoch = "Sat, 01 Jan 2000 00:00:" // where synctest's clock starts
	for _, c := range []struct {
		value, date     string
		deadline, asked time.Duration
		attempts        int
	}{
		{"7", "", time.Hour, 7 * time.Second, 2},
		{"30", "", time.Hour, 30 * time.Second, 2},
		{"31", "", time.Hour, 31 * time.Second, 1},
		{"7", "", 5 * time.Second, 7 * time.Second, 1},
		{"99999999999999999999", "", time.Hour, 1<<63 - 1, 1},
		{epoch + "40 GMT", "", time.Hour, 40 * time.Second, 1},
		{epoch + "40 GMT", epoch + "31 GMT", time.Hour, 9 * time.Second, 2},
		{"Fri, 31 Dec 1999 00:00:00 GMT", "", time.Hour, 0, 2},
		{"-3", "", time.Hour, 0, 2},
		{"soon", "", time.Hour, 0, 2},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), c.deadline)
			defer cancel()
			s, start := &script{status: 429, header: http.Header{"Retry-After": {c.value}, "Date": {c.date}}}, time.Now()
			resp, err := s.transport(t, transport.Retry{MaxAttempts: 2, MaxWait: 1}).Send(ctx, repeatable)
			require.NoError(t, err)
			assert.Equal(t, []any{c.attempts, c.asked}, []any{resp.Attempts, resp.RetryAfter}, c.value)
			assert.Equal(t, time.Duration(c.attempts-1)*c.asked, time.Since(start), c.value)
		})
	}
}

func TestBudget(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := &script{}
		h := s.transport(t, transport.Retry{})
		for _, step := range []struct{ status, calls, attempts int }{
			{200, 1000, 1000}, // a full budget grows no more
			{503, 50, 150},    // it pays for 100 retries
			{503, 10, 10},
			{200, 4, 4},
			{503, 1, 1},
			{200, 1, 1}, // the fifth answer earns one back
			{503, 2, 3},
		} {
			s.status, s.asked = step.status, nil
			for range step.calls {
				_, err := h.Send(t.Context(), repeatable)
				require.NoError(t, err)
			}
			assert.Len(t, s.asked, step.attempts, step)
		}
	})
}

type hanging struct{}

func (hanging) RoundTrip(r *http.Request) (*http.Response, error) {
	<-r.Context().Done()
	return nil, r.Context().Err()
}

func TestClientTimeoutLimitsEachAttempt(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		h := newHTTP(t, "http://sage.invalid", transport.HTTPOptions{
			Client: &http.Client{Transport: hanging{}, Timeout: time.Second}, Retry: transport.Retry{MaxWait: 1, AttemptTimeout: time.Minute},
		})
		start := time.Now()
		_, err := h.Send(t.Context(), repeatable)
		require.EqualError(t, err, "the attempt took longer than 1s: context deadline exceeded")
		assert.Equal(t, 3*time.Second, time.Since(start))
	})
}

func TestLogLines(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		var logs strings.Builder
		rt := httpmock.NewMockTransport()
		rt.RegisterNoResponder(httpmock.NewErrorResponder(transport.ErrNotSent).
			Then(httpmock.NewStringResponder(503, "").HeaderSet(http.Header{"Retry-After": {"2"}})).
			Then(httpmock.NewStringResponder(200, "")))
		_, err := newHTTP(t, "http://sage.invalid", transport.HTTPOptions{
			Client: &http.Client{Transport: rt}, Retry: transport.Retry{MaxWait: 1},
			Logger: slog.New(slog.NewTextHandler(&logs, &slog.HandlerOptions{Level: slog.LevelDebug})),
		}).Send(t.Context(), repeatable)
		require.NoError(t, err)
		assert.Equal(t, `level=INFO msg="sage: attempt failed" host=sage.invalid attempt=1 failure="not sent"
level=INFO msg="sage: waiting to retry" host=sage.invalid attempt=1 wait=0s
level=INFO msg="sage: attempt failed" host=sage.invalid attempt=2 status=503
level=INFO msg="sage: waiting to retry" host=sage.invalid attempt=2 wait=2s
level=DEBUG msg="sage: attempt answered" host=sage.invalid attempt=3 status=200
`, regexp.MustCompile(`time=\S+ `).ReplaceAllString(logs.String(), ""))
	})
}

func TestBadRetrySettings(t *testing.T) {
	t.Parallel()
	for _, retry := range []transport.Retry{{MaxAttempts: -1}, {AttemptTimeout: -1}, {MinWait: 2, MaxWait: 1}} {
		_, err := transport.NewHTTP("http://sage.invalid", transport.HTTPOptions{Retry: retry})
		require.ErrorContains(t, err, "Retry")
	}
	newHTTP(t, "http://sage.invalid", transport.HTTPOptions{Retry: transport.Retry{MinWait: time.Hour}})
}
