package transport_test

import (
	"math"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/transport"
)

func TestHeadersThatAskForAWait(t *testing.T) {
	t.Parallel()
	const (
		after, date        = "Retry-After", "Date"
		xReset, xRemaining = "X-RateLimit-Reset", "X-RateLimit-Remaining"
		reset, remaining   = "RateLimit-Reset", "RateLimit-Remaining"
		draft              = "RateLimit"
		inTwelveSeconds    = "946684812" // synctest's clock starts on 1 January 2000
		aClockThatIsAhead  = "Sat, 01 Jan 2000 00:00:10 GMT"
	)
	for _, c := range []struct {
		want   time.Duration
		header map[string]string
	}{
		{1500 * time.Millisecond, map[string]string{after: "1.5"}},
		{250 * time.Millisecond, map[string]string{after: " .25 "}},
		{math.MaxInt64, map[string]string{after: "99999999999.5"}},
		{0, map[string]string{after: "1.2.3"}},
		{0, map[string]string{after: "."}},
		{0, map[string]string{after: "NaN"}},
		{0, map[string]string{after: "1m1"}},
		{0, map[string]string{after: "-1.5"}},

		{12 * time.Second, map[string]string{xReset: inTwelveSeconds, xRemaining: "0"}},
		{12500 * time.Millisecond, map[string]string{xReset: inTwelveSeconds + ".5", xRemaining: "0.0"}},
		{2 * time.Second, map[string]string{xReset: inTwelveSeconds, xRemaining: "0", date: aClockThatIsAhead}},
		{0, map[string]string{xReset: inTwelveSeconds, xRemaining: "1"}},
		{0, map[string]string{xReset: inTwelveSeconds}},
		{0, map[string]string{xReset: "946684799", xRemaining: "0"}},

		{4 * time.Second, map[string]string{reset: "4"}},
		{4 * time.Second, map[string]string{reset: "4", remaining: "0"}},
		{0, map[string]string{reset: "4", remaining: "7"}},

		{12 * time.Second, map[string]string{xReset: "12", xRemaining: "0"}},
		{24 * time.Hour, map[string]string{xReset: "86400", xRemaining: "0"}},
		{12250 * time.Millisecond, map[string]string{xReset: inTwelveSeconds + "250", xRemaining: "0"}},
		{12 * time.Second, map[string]string{reset: inTwelveSeconds, remaining: "0.0"}},
		{2 * time.Second, map[string]string{reset: inTwelveSeconds + "000", date: aClockThatIsAhead}},
		{0, map[string]string{reset: "946684799000"}},
		{0, map[string]string{reset: "in a little while"}},

		{30 * time.Second, map[string]string{draft: `"burst";r=0;t=30`}},
		{0, map[string]string{draft: `"burst";r=1;t=30`}},
		{0, map[string]string{draft: `"burst";r=0`}},
		{9 * time.Second, map[string]string{draft: `"a";r=0;t=2, "day";r=5;t=900, "b"; t=9; pk=:cHM=:; r=0`}},
		{0, map[string]string{draft: `"x;r=0;t=5, \"y";r=3;t=7`}},
		{5 * time.Second, map[string]string{draft: "limit=100, remaining=0, reset=5"}},
		{0, map[string]string{draft: "limit=100, remaining=1, reset=5"}},

		{time.Second, map[string]string{after: "1", reset: "4", xReset: inTwelveSeconds, xRemaining: "0"}},
		{0, map[string]string{after: "0", reset: "4"}},
		{4 * time.Second, map[string]string{after: "soon", reset: "4"}},
	} {
		synctest.Test(t, func(t *testing.T) {
			s, start := &script{status: 429, header: http.Header{}}, time.Now()
			for name, value := range c.header {
				s.header.Set(name, value)
			}
			var asked []time.Duration
			_, err := s.transport(t, transport.Retry{MaxAttempts: 2, MaxWait: 1}).Send(t.Context(), &transport.Request{
				Judge: func(resp *transport.Response) transport.Verdict {
					asked = append(asked, resp.RetryAfter)
					return transport.Refused
				},
			})
			require.NoError(t, err)
			assert.Equal(t, c.want, asked[0], c.header)
			if c.want > 30*time.Second {
				assert.Len(t, asked, 1, c.header)
			} else {
				assert.Equal(t, c.want, time.Since(start), c.header)
			}
		})
	}
}

func TestAJudgeMayNameTheWait(t *testing.T) {
	t.Parallel()
	for named, wantAttempts := range map[time.Duration]int{0: 2, 3 * time.Second: 2, time.Hour: 1} {
		synctest.Test(t, func(t *testing.T) {
			s, start := &script{status: 429, header: http.Header{"Retry-After": {"20"}}}, time.Now()
			resp, err := s.transport(t, transport.Retry{MaxAttempts: 2, MaxWait: 1}).Send(t.Context(), &transport.Request{
				Judge: func(resp *transport.Response) transport.Verdict {
					resp.RetryAfter = named
					return transport.Refused
				},
			})
			require.NoError(t, err)
			assert.Equal(t, []any{wantAttempts, named}, []any{resp.Attempts, resp.RetryAfter})
			assert.Equal(t, time.Duration(wantAttempts-1)*named, time.Since(start))
		})
	}
}
