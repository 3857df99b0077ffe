package transport

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"
)

// Retry says how often and how soon to try again. A zero field means its
// default. No setting makes a request go twice if that is unsafe.
type Retry struct {
	// MaxAttempts includes the first attempt, so 1 turns retries off. The
	// default is 3.
	//
	// A healthy server sometimes turns a request away unread, and then the resend
	// does not count as an attempt. That applies once in a call if the server is
	// closing an old connection. It applies up to ten times if the server refuses
	// an HTTP/2 stream while it answers other calls.
	MaxAttempts int
	// Each wait is a random time up to a ceiling, which starts at MinWait and
	// doubles until it reaches MaxWait. The defaults are 100 ms and 5 s.
	MinWait, MaxWait time.Duration
	// AttemptTimeout limits each attempt, from the dial to the end of the body.
	// By default only the call's own deadline applies.
	AttemptTimeout time.Duration
	// MaxRetryAfter is the longest wait that a service may ask for; see
	// [Response.RetryAfter]. A longer one ends the call at once. The default is 30 s.
	MaxRetryAfter time.Duration
}

func (r Retry) withDefaults() (Retry, error) {
	switch {
	case r.MaxAttempts < 0:
		return r, errors.New("Retry.MaxAttempts is negative; 1 turns retries off")
	case min(r.MinWait, r.MaxWait, r.AttemptTimeout, r.MaxRetryAfter) < 0:
		return r, errors.New("a duration in Retry is negative")
	case r.MaxWait != 0 && r.MinWait > r.MaxWait:
		return r, fmt.Errorf("Retry.MinWait (%v) is longer than Retry.MaxWait (%v)", r.MinWait, r.MaxWait)
	}
	r.MaxAttempts = cmp.Or(r.MaxAttempts, 3)
	r.MaxWait = cmp.Or(r.MaxWait, max(5*time.Second, r.MinWait))
	r.MinWait = cmp.Or(r.MinWait, min(100*time.Millisecond, r.MaxWait))
	r.MaxRetryAfter = cmp.Or(r.MaxRetryAfter, 30*time.Second)
	return r, nil
}

// backoff returns the wait after that many attempts.
func (r Retry) backoff(attempts int) time.Duration {
	ceiling := r.MaxWait
	if doublings := attempts - 1; r.MinWait <= r.MaxWait>>doublings {
		ceiling = r.MinWait << doublings
	}
	return rand.N(ceiling)
}

// A budget stops retries from multiplying an outage. It pays for 100 retries in
// a row, and five answered calls earn one back. The zero budget is full.
type budget struct{ spent atomic.Int32 }

const (
	budgetSize = 500
	retryCost  = 5
)

func (b *budget) withdraw() bool {
	for {
		spent := b.spent.Load()
		if spent+retryCost > budgetSize {
			return false
		}
		if b.spent.CompareAndSwap(spent, spent+retryCost) {
			return true
		}
	}
}

// reward credits a call that was answered. If the call was charged for a retry,
// that retry is refunded.
func (b *budget) reward(charged bool) {
	credit := int32(1)
	if charged {
		credit = retryCost
	}
	for {
		spent := b.spent.Load()
		if spent == 0 || b.spent.CompareAndSwap(spent, max(0, spent-credit)) {
			return
		}
	}
}
