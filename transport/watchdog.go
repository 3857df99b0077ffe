package transport

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

// goodbyeLimit is how long a protocol has to close an upgraded connection in its own way.
const goodbyeLimit = 200 * time.Millisecond

// watch returns resp's body under the watchdog. It sees to it that the body is closed
// soon after the stream's context ends, since no context ends an upgraded connection.
func (s *Stream) watch(resp *http.Response) io.ReadCloser {
	body := &watchedBody{body: resp.Body, watchdog: &s.watchdog, closed: make(chan struct{})}
	upgraded := resp.StatusCode == http.StatusSwitchingProtocols
	s.goroutines.Add(1)
	context.AfterFunc(s.ctx, func() {
		defer s.goroutines.Done()
		if upgraded && s.watchdog.silence() == 0 {
			select {
			case <-body.closed:
			case <-time.After(goodbyeLimit):
			}
		}
		_ = body.Close()
	})
	if writer, ok := resp.Body.(io.Writer); ok {
		return struct {
			io.ReadCloser
			io.Writer
		}{body, writer}
	}
	return body
}

type watchedBody struct {
	body     io.ReadCloser
	watchdog *watchdog
	closing  sync.Once
	closed   chan struct{}
}

var errEnded = errors.New("the connection ended before the server completed the subscription")

// Read never returns io.EOF. go-sse would take it for success, and coder/websocket for the
// end of a message that is only half there.
func (b *watchedBody) Read(p []byte) (int, error) {
	b.watchdog.arm()
	n, err := b.body.Read(p)
	b.watchdog.disarm()
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errEnded
	}
	return n, err
}

func (b *watchedBody) Close() (err error) {
	b.closing.Do(func() {
		err = b.body.Close()
		close(b.closed)
	})
	return err
}

// A watchdog notices a server that has gone silent. It runs only during a read, so a slow
// loop is never taken for a dead server. The zero watchdog does nothing.
type watchdog struct {
	limit      time.Duration
	ping, kill *time.Timer
	fired      atomic.Bool
}

func (w *watchdog) start(limit time.Duration, ping, kill func()) {
	if limit <= 0 {
		return
	}
	w.limit = limit
	w.kill = time.AfterFunc(limit, func() {
		w.fired.Store(true)
		kill()
	})
	if ping != nil {
		w.ping = time.AfterFunc(limit/2, ping)
	}
	w.disarm()
}

func (w *watchdog) arm() {
	if w.kill != nil {
		w.kill.Reset(w.limit)
	}
	if w.ping != nil {
		w.ping.Reset(w.limit / 2)
	}
}

func (w *watchdog) disarm() {
	if w.kill != nil {
		w.kill.Stop()
	}
	if w.ping != nil {
		w.ping.Stop()
	}
}

// silence returns for how long the server was silent if it was found dead, or else zero.
func (w *watchdog) silence() time.Duration {
	if w.fired.Load() {
		return w.limit
	}
	return 0
}

func (w *watchdog) err() error {
	return fmt.Errorf("the server was silent for %v, so the connection counts as dead", w.limit)
}
