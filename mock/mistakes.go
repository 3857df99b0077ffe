package mock

import (
	"fmt"
	"runtime/debug"
	"slices"

	"github.com/sage/sage"
)

// maxKept bounds the requests and the mistakes that a long-lived server keeps.
const maxKept = 1000

// report notes a mistake in the test itself, and fails the test.
func (s *Server) report(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	err = fmt.Errorf("mock: %w", err)
	if slices.ContainsFunc(s.mistakes, func(known error) bool { return known.Error() == err.Error() }) {
		return // a mistake in the data is met again by each request
	}
	if len(s.mistakes) < maxKept {
		s.mistakes = append(s.mistakes, err)
	}
	if s.t != nil {
		s.t.Errorf("%v", err)
	}
}

func (s *Server) reportIf(err error) {
	if err != nil {
		s.report(err)
	}
}

// catchPanic runs a test's function. A panic in it fails the value and the test.
func (x *execution) catchPanic(path sage.Path, f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			x.report(fmt.Errorf("the function for %v panicked: %v\n%s", path, cause, debug.Stack()))
			err = &sage.Error{Message: fmt.Sprint("panic: ", cause), Code: codeInternal}
		}
	}()
	return f()
}
