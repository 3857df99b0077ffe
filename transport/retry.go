package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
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

// waitAfter returns the wait after that many attempts, of which the last asked for one
// or gave zero. If the service asks for too much, it says why there is no next attempt.
func (r Retry) waitAfter(ctx context.Context, attempts int, asked time.Duration) (wait time.Duration, whyNot string) {
	deadline, limited := ctx.Deadline()
	switch {
	case asked > r.MaxRetryAfter:
		return 0, "Retry-After is too long"
	case asked > 0 && limited && asked >= time.Until(deadline):
		return 0, "Retry-After passes the deadline"
	}
	return max(asked, r.backoff(attempts)), ""
}

// A budget stops retries from multiplying an outage. It pays for 100 retries in
// a row, and five answered calls earn one back. The zero budget is full.
type budget struct{ spent atomic.Int32 }

const (
	budgetSize = 500
	retryCost  = 5
)

// withdraw pays for one retry, and reports whether it could.
func (b *budget) withdraw() bool {
	for {
		spent := b.spent.Load()
		if spent+retryCost > budgetSize {
			return false
		}
		swapped := b.spent.CompareAndSwap(spent, spent+retryCost)
		if swapped {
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
		if spent == 0 {
			return
		}
		swapped := b.spent.CompareAndSwap(spent, max(0, spent-credit))
		if swapped {
			return
		}
	}
}

// maxBusyResends is enough for hundreds of calls that start at once, against a
// server that allows ten streams on a connection.
const maxBusyResends = 10

// freeResends decides when a request that the server turned away is sent again
// without counting as an attempt. A healthy server turns requests away in two
// cases, and neither should fail a call:
//
//   - It is closing an old connection. Once in a call, the request moves to another
//     connection at once.
//   - A burst of calls on a new HTTP/2 connection has passed its limit of streams
//     before net/http learnt that limit. The sign is that it answers other calls
//     meanwhile. The request is sent again after the usual wait.
//
// A server that turns everything away gets only the call's attempts.
type freeResends struct {
	knownAnswers uint64   // how many of HTTP.answers came before the call, or to it; the rest went to other calls
	leaving      net.Conn // during a move, the old connection
	moved        bool
	busyResends  int
}

// grant reports whether a free resend follows failed, which may be nil, and after
// what wait. answers is the present value of HTTP.answers.
func (r *freeResends) grant(failed *failure, answers uint64, retry Retry) (wait time.Duration, free bool) {
	r.leaving = nil
	switch {
	case failed == nil || !failed.turnedAway:
		return 0, false
	case failed.oldConn != nil && !r.moved:
		r.moved, r.leaving = true, failed.oldConn
		return 0, true
	case answers > r.knownAnswers && r.busyResends < maxBusyResends:
		r.busyResends++
		return retry.backoff(r.busyResends), true
	}
	return 0, false
}
