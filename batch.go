package sage

import (
	"cmp"
	"context"
	"strconv"
	"sync"
	"sync/atomic"
	"time"
)

// A batcher gathers concurrent reads into batches.
type batcher struct {
	window time.Duration
	size   int
	serial atomic.Uint64

	mu   sync.Mutex
	open *batch
}

// A batch is one merged request. Its members wait for done, and then each takes
// its own part of the reply, in its own goroutine.
type batch struct {
	members []*member
	queries int
	timer   *time.Timer

	ctx     context.Context // has no caller's values
	cancel  context.CancelFunc
	waiting int // guarded by the batcher's lock

	done   chan struct{}
	shared *sharedReply // nil if the members must go alone
}

type member struct {
	ctx    context.Context
	prefix string // makes its query names unique
	doc    Document
	body   []byte
}

func newBatcher(window time.Duration, size int) *batcher {
	return &batcher{window: cmp.Or(window, 2*time.Millisecond), size: cmp.Or(size, 100)}
}

// do sends doc as part of a batch. If merged is false, the caller must send it
// alone, which also reports anything that is wrong with it.
func (b *batcher) do(ctx context.Context, c *Client, doc Document) (_ delivery, merged bool) {
	if len(doc) >= b.size || ctx.Err() != nil {
		return delivery{}, false
	}
	m := &member{ctx: ctx, prefix: strconv.FormatUint(b.serial.Add(1), 36) + ":", doc: doc}
	var err error
	if m.body, err = doc.encode(m.prefix); err != nil {
		return delivery{}, false
	}
	joined := b.join(c, m)
	select {
	case <-joined.done:
		if joined.shared == nil {
			return delivery{}, false
		}
		return joined.shared.partOf(m), true
	case <-ctx.Done():
		b.leave(joined)
		return delivery{err: ctx.Err()}, true
	}
}

func (b *batcher) join(c *Client, m *member) *batch {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.open != nil && b.open.queries+len(m.doc) > b.size {
		b.flush(c)
	}
	if b.open == nil {
		fresh := &batch{done: make(chan struct{})}
		fresh.ctx, fresh.cancel = context.WithCancel(context.Background())
		fresh.timer = time.AfterFunc(b.window, func() {
			b.mu.Lock()
			defer b.mu.Unlock()
			if b.open == fresh {
				b.flush(c)
			}
		})
		b.open = fresh
	}
	joined := b.open
	joined.members = append(joined.members, m)
	joined.waiting++
	if joined.queries += len(m.doc); joined.queries == b.size {
		b.flush(c)
	}
	return joined
}

// leave ends a batch that nobody waits for any more.
func (b *batcher) leave(left *batch) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if left.waiting--; left.waiting > 0 {
		return
	}
	left.timer.Stop()
	left.cancel()
	if b.open == left {
		b.open = nil
	}
}

// flush needs the lock.
func (b *batcher) flush(c *Client) {
	b.open.timer.Stop()
	go b.open.send(c)
	b.open = nil
}

func (b *batch) send(c *Client) {
	defer close(b.done)
	defer b.cancel()
	var (
		body   = []byte{'{'}
		owners = make(map[string]*member, b.queries)
		latest time.Time
		live   int
	)
	for _, m := range b.members {
		if m.ctx.Err() != nil {
			continue
		}
		live++
		body = append(append(body, m.body[1:len(m.body)-1]...), ',')
		for _, q := range m.doc {
			owners[m.prefix+q.Name] = m
		}
		deadline, limited := m.ctx.Deadline()
		if !limited {
			deadline = time.Now().Add(defaultTimeout)
		}
		if deadline.After(latest) {
			latest = deadline
		}
	}
	if live < 2 {
		return
	}
	body[len(body)-1] = '}'
	req, err := c.request(&Call{}, body)
	if err != nil {
		return
	}
	req.Repeatable = true
	ctx, cancel := context.WithDeadline(b.ctx, latest)
	defer cancel()
	b.shared = share(c.deliver(ctx, req), owners)
}
