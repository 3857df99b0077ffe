// Package sse carries GraphQL subscriptions over Server-Sent Events:
//
//	client, err := sage.NewClient(endpoint, sage.WithStreams(sse.Protocol{}))
//
// It speaks the mode of "GraphQL over SSE" in which each subscription is a POST of its own.
// Only a program that imports this package links go-sse.
package sse

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"net/http"
	"time"

	gosse "github.com/tmaxmax/go-sse"

	"github.com/sage/sage/internal/reply"
	"github.com/sage/sage/transport"
)

// Protocol is the [transport.StreamProtocol] for Server-Sent Events. A zero field means its
// default. A wrong setting ends each subscription with sage.ErrInvalidRequest.
type Protocol struct {
	// URL is where to post, with the scheme http or https. It gets the client's headers
	// and token. The default is the client's endpoint.
	URL string
	// IdleTimeout is how long the server may send nothing, not even a comment, before the
	// connection is lost. Set it above the server's keep-alive interval, which is often 12
	// seconds. By default there is no limit: a client cannot ping, and some servers send
	// no keep-alive.
	IdleTimeout time.Duration
}

// Receive implements [transport.StreamProtocol].
func (p Protocol) Receive(ctx context.Context, s *transport.Stream) error {
	req, err := p.request(ctx, s)
	if err != nil {
		return &transport.StreamError{Err: fmt.Errorf("%w: %w", transport.ErrNotSent, err)}
	}
	resp, err := s.Client.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if resp.Body == http.NoBody {
		return errors.New("the reply is not an event stream")
	}
	if resp.StatusCode/100 != 2 {
		return refusal(resp.Body, s.MaxEventBytes)
	}
	s.Start(p.IdleTimeout, nil)
	for event, err := range events(resp.Body, s.MaxEventBytes) {
		switch {
		case errors.Is(err, bufio.ErrTooLong):
			return transport.ErrTooLarge
		case err != nil:
			return err
		case event.Type == "complete":
			return nil
		case event.Type == "error":
			return &transport.StreamError{Body: reply.OfErrors([]byte(event.Data))}
		case isResponse(event):
			err = s.Deliver([]byte(event.Data))
			if err != nil {
				return err
			}
		}
	}
	return io.ErrUnexpectedEOF
}

// refusal reads the reason from the event stream that came with a refusing status.
func refusal(body io.Reader, limit int64) error {
	var text bytes.Buffer
	for event, err := range events(io.TeeReader(io.LimitReader(body, limit), &text), limit) {
		if err != nil {
			break
		}
		if event.Data != "" {
			return &transport.StreamError{Body: reply.OfErrors([]byte(event.Data))}
		}
		if event.Type == "complete" {
			return errNoReason
		}
	}
	// The server may have set its content type before it refused.
	reason := bytes.TrimSpace(text.Bytes())
	if len(reason) == 0 || reason[0] == ':' { // a comment
		return errNoReason
	}
	return &transport.StreamError{Body: reason}
}

var errNoReason = errors.New("the server gave no reason")

func events(body io.Reader, limit int64) iter.Seq2[gosse.Event, error] {
	const framingBytes = 64 << 10 // room for an event's field names, and for comments before it
	return gosse.Read(&eventReader{body: body}, &gosse.ReadConfig{MaxEventSize: int(min(limit, math.MaxInt/2)) + framingBytes})
}

// request never quotes the URL, which may hold a secret.
func (p Protocol) request(ctx context.Context, s *transport.Stream) (*http.Request, error) {
	if p.IdleTimeout < 0 {
		return nil, errors.New("sse.Protocol.IdleTimeout is negative")
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, cmp.Or(p.URL, s.URL), bytes.NewReader(s.Body))
	if err != nil || req.URL.Hostname() == "" || req.URL.Scheme != "http" && req.URL.Scheme != "https" {
		return nil, errors.New("sse.Protocol.URL is not valid; give a URL such as https://example.com/graphql")
	}
	req.Header.Set("Accept", "text/event-stream") // some servers want exactly this
	req.Header.Set("Content-Type", "application/json")
	// The connection ends with the subscription. So no later request, and above all no
	// reconnect, is put on an HTTP/2 connection that may be dead.
	req.Close = true
	return req, nil
}

// isResponse counts an event without a name too, which is how some servers send them.
func isResponse(event gosse.Event) bool {
	return event.Type == "next" || (event.Type == "" || event.Type == "message") && event.Data != ""
}

// An eventReader returns from a read only when the buffer is full or an event has ended.
// go-sse scans an unfinished event from its start after each read, so a large event that
// came in small reads would take quadratic time.
type eventReader struct {
	body io.Reader
	last byte // of the previous read
}

func (r *eventReader) Read(p []byte) (total int, err error) {
	for ended := false; !ended && err == nil && total < len(p); {
		var n int
		n, err = r.body.Read(p[total:])
		ended = r.hasBlankLine(p[total : total+n])
		total += n
	}
	return total, err
}

// hasBlankLine looks at the bytes that follow r.last. A line ends with CR, LF or CRLF.
func (r *eventReader) hasBlankLine(read []byte) bool {
	if len(read) == 0 {
		return false
	}
	seam := []byte{r.last, read[0]}
	r.last = read[len(read)-1]
	for _, blank := range [...]string{"\n\n", "\n\r", "\r\r"} {
		if string(seam) == blank || bytes.Contains(read, []byte(blank)) {
			return true
		}
	}
	return false
}
