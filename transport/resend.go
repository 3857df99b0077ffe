package transport

import (
	"net"
	"time"
)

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
	ownOrOlder uint64   // how many of HTTP.answers are older than the call, or its own
	leaving    net.Conn // during a move, the old connection
	moved      bool
	whileBusy  int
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
	case answers > r.ownOrOlder && r.whileBusy < maxBusyResends:
		r.whileBusy++
		return retry.backoff(r.whileBusy), true
	}
	return 0, false
}
