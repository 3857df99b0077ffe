package batch_test

import (
	"context"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/sage/sage/internal/batch"
)

// echo answers a batch with its work.
func echo(_ context.Context, _ string, work []int, _ func(*[]int, time.Duration)) *[]int {
	return new(slices.Sorted(slices.Values(work)))
}

type caller struct {
	key     string
	size    int
	timeout time.Duration
}

// gather starts the callers in order. Each one's work is its index, and it
// reports the batch that it was in: nil if it must go alone, and -1 for an error.
func gather(t *testing.T, g *batch.Gatherer[string, int, []int], callers ...caller) [][]int {
	t.Helper()
	got := make([][]int, len(callers))
	var wg sync.WaitGroup
	for i, c := range callers {
		wg.Go(func() {
			ctx, cancel := context.WithTimeout(t.Context(), c.timeout)
			defer cancel()
			if result, err := g.Do(ctx, c.key, i, c.size); err != nil {
				got[i] = []int{-1}
			} else if result != nil {
				got[i] = *result
			}
		})
		synctest.Wait()
	}
	wg.Wait()
	return got
}

func TestWhoIsGathered(t *testing.T) {
	t.Parallel()
	a, b := caller{"a", 1, time.Hour}, caller{"b", 1, time.Hour}
	for name, c := range map[string]struct {
		callers []caller
		want    [][]int
	}{
		"by key":             {[]caller{a, b, a, b}, [][]int{{0, 2}, {1, 3}, {0, 2}, {1, 3}}},
		"up to the capacity": {[]caller{a, a, {"a", 2, time.Hour}, a}, [][]int{{0, 1}, {0, 1}, {2, 3}, {2, 3}}},
		"nobody to join":     {[]caller{a, b}, [][]int{nil, nil}},
		"too large":          {[]caller{a, {"a", 3, time.Hour}, a}, [][]int{{0, 2}, nil, {0, 2}}},
		"one has left":       {[]caller{{"a", 0, time.Millisecond}, a, a}, [][]int{{-1}, {1, 2}, {1, 2}}},
	} {
		synctest.Test(t, func(t *testing.T) {
			assert.Equal(t, c.want, gather(t, batch.New(time.Second, 3, echo), c.callers...), name)
		})
	}
}

func TestMemberThatCannotWaitGetsTheResultSoFar(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		g := batch.New(time.Second, 9, func(_ context.Context, _ string, _ []int, retrying func(*[]int, time.Duration)) *[]int {
			retrying(&[]int{429}, time.Minute)
			time.Sleep(10 * time.Minute)
			return &[]int{200}
		})
		got := gather(t, g, caller{"", 1, time.Minute}, caller{"", 1, 5 * time.Minute}, caller{"", 1, time.Hour})
		assert.Equal(t, [][]int{{429}, {429}, {200}}, got)
	})
}
