package e2e_test

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jarcoal/httpmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/transport"
)

// deliveryServer counts the requests that arrive whole, and then calls handler.
func deliveryServer(t *testing.T, http2 bool, handler http.HandlerFunc) (url string, base *http.Transport, executions *atomic.Int32) {
	t.Helper()
	executions = new(atomic.Int32)
	server, _ := loopback(t, http2, func(w http.ResponseWriter, r *http.Request) {
		if _, err := io.Copy(io.Discard, r.Body); err == nil {
			executions.Add(1)
			handler(w, r)
		}
	})
	return server.URL, server.Client().Transport.(*http.Transport), executions
}

func TestAnActRunsOnceBehindABreakerThatGivesUpDuringTheDial(t *testing.T) {
	t.Parallel()
	for _, http2 := range []bool{false, true} {
		url, base, executions := deliveryServer(t, http2, replying(200, success))
		dialBegun, gaveUp := make(chan struct{}), make(chan struct{})
		beginDial := sync.OnceFunc(func() { close(dialBegun) })
		base.DialContext = func(ctx context.Context, network, addr string) (net.Conn, error) {
			beginDial()
			<-gaveUp
			return new(net.Dialer).DialContext(ctx, network, addr)
		}
		var abandoned sync.WaitGroup
		var tries int
		breaker := roundTripperFunc(func(r *http.Request) (*http.Response, error) {
			if tries++; tries > 1 {
				close(gaveUp)
				return base.RoundTrip(r)
			}
			abandoned.Go(func() {
				if resp, err := base.RoundTrip(r); err == nil {
					_ = resp.Body.Close()
				}
			})
			<-dialBegun
			return nil, errors.New("the breaker timed out")
		})
		_, err := clientOf(t, url, sage.WithHTTPClient(&http.Client{Transport: breaker})).Do(t.Context(), act)
		abandoned.Wait()
		require.NoError(t, err)
		assert.EqualValues(t, 1, executions.Load())
	}
}

// In an errgroup, the first call to fail becomes the cause of the others' context.
func TestADeliveredActIsInDoubtWhateverCancelledIt(t *testing.T) {
	t.Parallel()
	_, sibling := responding(t, func(*http.Request) (*http.Response, error) { return nil, errors.New("no token") }).Do(t.Context(), act)
	require.ErrorIs(t, sibling, transport.ErrNotSent)

	for _, http2 := range []bool{false, true} {
		ctx, cancel := context.WithCancelCause(t.Context())
		url, base, executions := deliveryServer(t, http2, func(w http.ResponseWriter, r *http.Request) {
			cancel(sibling)
			hang(w, r)
		})
		_, err := clientOf(t, url, sage.WithHTTPClient(&http.Client{Transport: base})).Do(ctx, act)
		assert.ElementsMatch(t, []string{"network", "outcome_unknown"}, matching(err, outcomes))
		assert.False(t, sage.SafeToResend(err))
		assert.EqualValues(t, 1, executions.Load())
	}
}

func TestADroppedConnectionIsNamed(t *testing.T) {
	t.Parallel()
	_, err := responding(t, httpmock.NewErrorResponder(io.EOF)).Do(t.Context(), read)
	assert.ErrorContains(t, err, "the connection closed with no reply")
}

func TestAWrongURLIsNamed(t *testing.T) {
	t.Parallel()
	_, err := answering(t, 404, "").Do(t.Context(), read)
	assert.ErrorContains(t, err, "check the endpoint")
}
