// Package deadline is context.WithTimeout with a timer that starts only when
// someone waits on it. A call that is answered in process never does, and the
// timer would be a tenth of its cost.
package deadline

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

// A Context ends at its deadline, with its parent, or by Cancel.
type Context struct {
	parent    context.Context
	at        time.Time
	once      sync.Once
	cancelled atomic.Bool
	armed     atomic.Pointer[timed]
}

type timed struct {
	context.Context
	cancel context.CancelFunc
}

// After returns a Context that ends after timeout at the latest.
func After(parent context.Context, timeout time.Duration) *Context {
	c := &Context{parent: parent, at: time.Now().Add(timeout)}
	if earlier, limited := parent.Deadline(); limited && earlier.Before(c.at) {
		c.at = earlier
	}
	return c
}

func (c *Context) arm() context.Context {
	c.once.Do(func() {
		ctx, cancel := context.WithDeadline(c.parent, c.at)
		if c.armed.Store(&timed{ctx, cancel}); c.cancelled.Load() {
			cancel()
		}
	})
	return c.armed.Load().Context
}

// Cancel ends the Context, and stops its timer if it has one.
func (c *Context) Cancel() {
	c.cancelled.Store(true)
	if t := c.armed.Load(); t != nil {
		t.cancel()
	}
}

// Deadline implements context.Context.
func (c *Context) Deadline() (time.Time, bool) { return c.at, true }

// Done implements context.Context.
func (c *Context) Done() <-chan struct{} { return c.arm().Done() }

// Err implements context.Context.
func (c *Context) Err() error {
	if c.armed.Load() == nil && !c.cancelled.Load() && c.parent.Err() == nil && time.Until(c.at) > 0 {
		return nil
	}
	return c.arm().Err()
}

// Value implements context.Context. Package context finds the timer's context
// through it, and so needs no goroutine to watch this one.
func (c *Context) Value(key any) any {
	if t := c.armed.Load(); t != nil {
		return t.Value(key)
	}
	return c.parent.Value(key)
}
