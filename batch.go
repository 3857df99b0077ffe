package sage

import (
	"cmp"
	"context"
	"slices"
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

// A batch is one merged request. Its members wait for its end, and then each takes
// its own part of the reply, in its own goroutine.
type batch struct {
	members []*member
	queries int
	timer   *time.Timer

	ctx     context.Context // has no caller's values
	cancel  context.CancelFunc
	waiting int // guarded by the batcher's lock
}

type member struct {
	ctx    context.Context
	prefix string // makes its query names unique
	doc    Document
	body   []byte

	end    chan *sharedReply           // gets nil if it must go alone
	latest atomic.Pointer[sharedReply] // while the request is being retried
}

// release ends m's wait. Only the first call counts.
func (m *member) release(s *sharedReply) {
	select {
	case m.end <- s:
	default:
	}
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
	m := &member{ctx: ctx, prefix: strconv.FormatUint(b.serial.Add(1), 36) + ":", doc: doc, end: make(chan *sharedReply, 1)}
	var err error
	if m.body, err = doc.encode(m.prefix); err != nil {
		return delivery{}, false
	}
	defer b.leave(b.join(c, m))
	var shared *sharedReply
	select {
	case shared = <-m.end:
	case <-ctx.Done():
		if shared = m.latest.Load(); shared == nil {
			return delivery{err: ctx.Err()}, true
		}
	}
	if shared == nil {
		return delivery{}, false
	}
	return shared.partOf(m), true
}

func (b *batcher) join(c *Client, m *member) *batch {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.open != nil && b.open.queries+len(m.doc) > b.size {
		b.flush(c)
	}
	if b.open == nil {
		fresh := &batch{}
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
	// Those whose context has ended are not waiting for a reply.
	live := slices.DeleteFunc(b.members, func(m *member) bool { return m.ctx.Err() != nil })
	var shared *sharedReply
	if len(live) > 1 {
		shared = b.exchange(c, live)
	}
	for _, m := range live {
		m.release(shared)
	}
}

func (b *batch) exchange(c *Client, members []*member) *sharedReply {
	body, owners := []byte{'{'}, make(map[string]*member, b.queries)
	var latest time.Time
	for _, m := range members {
		body = append(append(body, m.body[1:len(m.body)-1]...), ',')
		for _, q := range m.doc {
			owners[m.prefix+q.Name] = m
		}
		if deadline := m.deadline(); deadline.After(latest) {
			latest = deadline
		}
	}
	body[len(body)-1] = '}'
	req, err := c.request(&Call{}, body)
	if err != nil {
		return nil
	}
	req.Repeatable = true
	ctx, cancel := context.WithDeadline(b.ctx, latest)
	defer cancel()

	// As if it were alone, a member keeps the last reply if its context ends, and
	// does not wait for a Retry-After that passes its deadline.
	return share(c.deliver(ctx, req, func(r reply) {
		shared := share(delivery{reply: r}, owners)
		for _, m := range members {
			if m.latest.Store(shared); shared != nil && r.RetryAfter >= time.Until(m.deadline()) {
				m.release(shared)
			}
		}
	}), owners)
}

func (m *member) deadline() time.Time {
	if deadline, limited := m.ctx.Deadline(); limited {
		return deadline
	}
	return time.Now().Add(defaultTimeout) // a middleware has removed it
}
