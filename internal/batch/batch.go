// Package batch gathers the work of concurrent callers, so that it can be sent
// as one request. It knows no protocol.
package batch

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// A Sender does the work of a batch, and returns what its members share. Nil
// tells them to go alone. Its context has no member's values. It ends at the
// latest member's deadline, or when no member is waiting.
//
// Before it waits to try again, a Sender calls retrying with the result so far
// and the least wait. A member that cannot wait gets that result.
type Sender[K, W, R any] func(ctx context.Context, key K, work []W, retrying func(soFar *R, wait time.Duration)) *R

// A Gatherer makes batches of the work that has the same key. It is safe for
// concurrent use.
type Gatherer[K comparable, W, R any] struct {
	window   time.Duration
	capacity int
	send     Sender[K, W, R]

	mu   sync.Mutex
	open map[K]*batch[K, W, R]
}

type batch[K, W, R any] struct {
	key     K
	members []*member[W, R]
	size    int
	waiting int // how many members have not left; guarded by the Gatherer's lock
	timer   *time.Timer
	ctx     context.Context
	cancel  context.CancelFunc
}

type member[W, R any] struct {
	ctx    context.Context
	work   W
	result chan *R
	soFar  atomic.Pointer[R]
}

// release ends m's wait. Only the first call counts.
func (m *member[W, R]) release(result *R) {
	select {
	case m.result <- result:
	default:
	}
}

// New returns a Gatherer that sends a batch when it has been open for window,
// or when the sizes of its work add up to capacity.
func New[K comparable, W, R any](window time.Duration, capacity int, send Sender[K, W, R]) *Gatherer[K, W, R] {
	return &Gatherer[K, W, R]{window: window, capacity: capacity, send: send, open: map[K]*batch[K, W, R]{}}
}

// Do adds work to a batch, and waits for the batch's result. If ctx ends first,
// only this caller stops waiting: it gets the result so far, or else ctx's error.
// With neither a result nor an error, the caller must do its work alone.
//
// The context must have a deadline.
func (g *Gatherer[K, W, R]) Do(ctx context.Context, key K, work W, size int) (*R, error) {
	if size >= g.capacity || ctx.Err() != nil {
		return nil, nil
	}
	m := &member[W, R]{ctx: ctx, work: work, result: make(chan *R, 1)}
	defer g.leave(g.join(key, m, size))
	select {
	case result := <-m.result:
		return result, nil
	case <-ctx.Done():
		if soFar := m.soFar.Load(); soFar != nil {
			return soFar, nil
		}
		return nil, ctx.Err()
	}
}

func (g *Gatherer[K, W, R]) join(key K, m *member[W, R], size int) *batch[K, W, R] {
	g.mu.Lock()
	defer g.mu.Unlock()
	if b := g.open[key]; b != nil && b.size+size > g.capacity {
		g.flush(b)
	}
	b := g.open[key]
	if b == nil {
		b = &batch[K, W, R]{key: key}
		b.ctx, b.cancel = context.WithCancel(context.Background())
		b.timer = time.AfterFunc(g.window, func() {
			g.mu.Lock()
			defer g.mu.Unlock()
			if g.open[key] == b {
				g.flush(b)
			}
		})
		g.open[key] = b
	}
	b.members = append(b.members, m)
	b.waiting++
	b.size += size
	if b.size == g.capacity {
		g.flush(b)
	}
	return b
}

// leave ends a batch once no member waits for it.
func (g *Gatherer[K, W, R]) leave(b *batch[K, W, R]) {
	g.mu.Lock()
	defer g.mu.Unlock()
	b.waiting--
	if b.waiting > 0 {
		return
	}
	b.timer.Stop()
	b.cancel()
	if g.open[b.key] == b {
		delete(g.open, b.key)
	}
}

// flush closes b to new members, and sends it. It needs the lock.
func (g *Gatherer[K, W, R]) flush(b *batch[K, W, R]) {
	b.timer.Stop()
	delete(g.open, b.key)
	go func() {
		b.members = slices.DeleteFunc(b.members, func(m *member[W, R]) bool { return m.ctx.Err() != nil })
		var result *R
		if len(b.members) > 1 {
			result = g.run(b)
		}
		for _, m := range b.members {
			m.release(result)
		}
	}()
}

func (g *Gatherer[K, W, R]) run(b *batch[K, W, R]) *R {
	var latest time.Time
	work := make([]W, len(b.members))
	for i, m := range b.members {
		work[i] = m.work
		if deadline, _ := m.ctx.Deadline(); deadline.After(latest) {
			latest = deadline
		}
	}
	ctx, cancel := context.WithDeadline(b.ctx, latest)
	defer cancel()
	return g.send(ctx, b.key, work, func(soFar *R, wait time.Duration) {
		for _, m := range b.members {
			m.soFar.Store(soFar)
			if deadline, _ := m.ctx.Deadline(); wait >= time.Until(deadline) {
				m.release(soFar)
			}
		}
	})
}
