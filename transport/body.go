package transport

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
)

type chunk [32 << 10]byte

var chunks = sync.Pool{New: func() any { return new(chunk) }}

// readBody reads the body to its end, and closes it.
func readBody(resp *http.Response, limit int64) ([]byte, error) {
	if resp.Body == nil {
		return nil, nil
	}
	defer resp.Body.Close()
	var body io.Reader = resp.Body
	switch {
	case resp.StatusCode == http.StatusSwitchingProtocols:
		return nil, nil // the body is the bare connection, which no context ends
	case strings.EqualFold(resp.Header.Get("Content-Encoding"), "gzip"):
		// net/http inflates a body only if it asked for gzip itself.
		inflated, err := gzip.NewReader(body)
		if errors.Is(err, io.EOF) {
			return nil, nil
		} else if err != nil {
			return nil, fmt.Errorf("reading the response: %w", err)
		}
		body = inflated
	case resp.ContentLength > limit:
		return nil, tooLarge(limit)
	}
	return readAll(body, limit)
}

// readAll gathers pooled chunks and copies them once. io.ReadAll would allocate
// a multiple of the body, and so of the limit.
func readAll(r io.Reader, limit int64) ([]byte, error) {
	held := make([]*chunk, 0, 16)
	defer func() {
		for _, c := range held {
			chunks.Put(c)
		}
	}()
	const size = int64(len(chunk{}))
	var total int64
	for {
		if total == int64(len(held))*size {
			held = append(held, chunks.Get().(*chunk))
		}
		n, err := r.Read(held[len(held)-1][total%size:])
		if total += int64(n); total > limit {
			return nil, tooLarge(limit)
		}
		if err == io.EOF { // a wrapped EOF is a broken connection
			break
		}
		if err != nil {
			return nil, fmt.Errorf("reading the response: %w", err)
		}
	}
	body := make([]byte, total)
	for i, c := range held {
		copy(body[int64(i)*size:], c[:])
	}
	return body, nil
}

func tooLarge(limit int64) error {
	return fmt.Errorf("%w: it passes the limit of %d bytes", ErrTooLarge, limit)
}
