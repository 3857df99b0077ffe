package e2e_test

import (
	"errors"
	"io"
	"math/rand/v2"
	"net/http"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
)

// crowd makes calls numbered from 0, on that many goroutines.
func crowd(goroutines, calls int, call func(id int)) {
	var wg sync.WaitGroup
	var next atomic.Int32
	for range goroutines {
		wg.Go(func() {
			for id := int(next.Add(1)) - 1; id < calls; id = int(next.Add(1)) - 1 {
				call(id)
			}
		})
	}
	wg.Wait()
}

// dice gives each attempt of each call the same roll in every run.
type dice []atomic.Uint64

func (d dice) roll(r *http.Request) (id, percent int) {
	_, _ = io.Copy(io.Discard, r.Body)
	id, _ = strconv.Atoi(r.Header.Get("X-Call"))
	return id, rand.New(rand.NewPCG(uint64(id), d[id].Add(1))).IntN(100)
}

func numbered(id int) sage.CallOption { return sage.Header("X-Call", strconv.Itoa(id)) }

func TestNoActRunsTwiceUnderFaults(t *testing.T) {
	t.Parallel()
	const calls = 10_000
	rolls, runs := make(dice, calls), make([]atomic.Int32, calls)
	before := []http.HandlerFunc{replying(429, ""), replying(429, ""), replying(503, ""), reset}
	after := []http.HandlerFunc{
		reset, truncate, replying(500, ""), replying(502, `{"errors":[{"message":"x"}]}`), replying(504, ""), replying(200, "<html>"),
		replying(429, `{"errors":[{"message":"x","path":["loan"]}]}`), replying(200, `{"data":null}`),
	}
	server, _ := loopback(t, false, func(w http.ResponseWriter, r *http.Request) {
		id, roll := rolls.roll(r)
		if roll < 2*len(before) {
			before[roll/2](w, r)
			return
		}
		runs[id].Add(1)
		if roll -= 2 * len(before); roll < len(after) {
			after[roll](w, r)
		} else {
			replying(200, success)(w, r)
		}
	})
	client, errs := clientOf(t, server.URL), make([]error, calls)
	crowd(20, calls, func(id int) { _, errs[id] = client.Do(t.Context(), act, numbered(id)) })

	var inDoubt, retried int
	for id, err := range errs {
		ran := runs[id].Load()
		require.LessOrEqual(t, ran, int32(1))
		switch {
		case err == nil:
			require.EqualValues(t, 1, ran)
			retried += int(rolls[id].Load() - 1)
		case ran == 1:
			require.ErrorIs(t, err, sage.ErrOutcomeUnknown)
			require.False(t, sage.SafeToResend(err))
			inDoubt++
		}
	}
	assert.Greater(t, inDoubt, 500)
	assert.Greater(t, retried, 200)
}

func TestReadsOutlastFaults(t *testing.T) {
	t.Parallel()
	const calls = 10_000
	rolls := make(dice, calls)
	server, conns := loopback(t, false, func(w http.ResponseWriter, r *http.Request) {
		if _, roll := rolls.roll(r); roll < 5 {
			replying([]int{429, 500, 502, 503, 504}[roll], "down")(w, r)
		} else {
			replying(200, success)(w, r)
		}
	})
	client := clientOf(t, server.URL)
	var failed atomic.Int32
	crowd(50, calls, func(id int) {
		if _, err := client.Do(t.Context(), read, numbered(id)); err != nil {
			failed.Add(1)
		}
	})
	assert.LessOrEqual(t, failed.Load(), int32(calls/1000))
	assert.LessOrEqual(t, conns.Load(), int32(150))
}

func TestRetriesDoNotMultiplyAnOutage(t *testing.T) {
	t.Parallel()
	const calls = 2000
	var requests, failuresLeft atomic.Int32
	server, conns := loopback(t, false, func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1); failuresLeft.Add(-1) >= 0 {
			replying(503, "down")(w, r)
		} else {
			replying(200, success)(w, r)
		}
	})
	client := clientOf(t, server.URL)
	call := func(int) { _, _ = client.Do(t.Context(), read) }

	failuresLeft.Store(1 << 30)
	crowd(10, calls, call)
	assert.LessOrEqual(t, requests.Load(), int32(calls*11/10))
	assert.LessOrEqual(t, conns.Load(), int32(100), "a failed call does not empty the pool")

	failuresLeft.Store(0)
	crowd(1, 10, call)
	failuresLeft.Store(2)
	_, err := client.Do(t.Context(), read)
	assert.NoError(t, err)
}

type spaces struct{}

func (spaces) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = ' '
	}
	return len(p), nil
}

//nolint:paralleltest // it counts the allocations of the whole process
func TestEndlessReplyCostsNoMoreThanTheLimit(t *testing.T) {
	const limit = 16 << 20
	client := responding(t, func(*http.Request) (*http.Response, error) {
		return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(spaces{})}, nil
	}, sage.WithMaxResponseBytes(limit))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := client.Do(t.Context(), act)
	runtime.ReadMemStats(&after)
	assert.True(t, errors.Is(err, sage.ErrProtocol) && errors.Is(err, sage.ErrOutcomeUnknown))
	assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(limit*11/10))
}
