package mock

import (
	"context"
	"fmt"
	"net/http"
	"time"
)

// A Fault scripts the answer to one request. With no Status, Body or Drop, the
// request gets its real reply, so the zero Fault lets one pass.
type Fault struct {
	Delay time.Duration // before the reply

	// Status or Body replaces the real reply. The default status is 200.
	Status int
	Body   string
	Header http.Header // is added to the reply

	Truncate bool // cuts the body off halfway
	Drop     bool // closes the connection with no reply

	// Execute runs the request first, acts and all, as when a gateway fails after
	// forwarding it. Otherwise it runs only if it gets its real reply.
	Execute bool
}

// Enqueue scripts the next requests, one Fault each, in order. One that is still
// unused when the test ends fails the test.
func (s *Server) Enqueue(faults ...Fault) {
	for _, f := range faults {
		if f.Status != 0 && !validStatus(f.Status) {
			s.report(fmt.Errorf("a Fault has the status %d, which is not from 200 to 599", f.Status))
			return
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range faults {
		f.Header = f.Header.Clone()
		s.faults = append(s.faults, f)
	}
}

func (s *Server) nextFault() (f Fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.faults) > 0 {
		f, s.faults = s.faults[0], s.faults[1:]
	}
	return f
}

// unusedFaults needs the lock.
func (s *Server) unusedFaults() error {
	if len(s.faults) == 0 {
		return nil
	}
	return fmt.Errorf("mock: %d scripted fault(s) never used; the first is %+v", len(s.faults), s.faults[0])
}

// play returns the reply that f makes of the real one, which run gives.
func (s *Server) play(ctx context.Context, f Fault, run func() reply) reply {
	var r reply
	if f.Execute {
		r = run()
	}
	if f.Delay > 0 {
		select {
		case <-time.After(f.Delay):
		case <-ctx.Done():
			f.Drop = true
		case <-s.closed:
			f.Drop = true
		}
	}
	switch {
	case f.Drop:
		return reply{drop: true}
	case f.Status != 0 || f.Body != "":
		r = reply{status: max(f.Status, http.StatusOK), header: http.Header{}, body: []byte(f.Body)}
	case !f.Execute:
		r = run()
	}
	for name, values := range f.Header {
		r.header[http.CanonicalHeaderKey(name)] = values
	}
	r.truncate = f.Truncate
	return r
}
