package transport

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"sync"
)

type chunk [32 << 10]byte

var chunks = sync.Pool{New: func() any { return new(chunk) }}

// readBody reads the body to its end, and closes it. If it undoes the body's
// content codings, it gives resp a header that no longer names them.
func readBody(resp *http.Response, limit int64) (body []byte, err error) {
	if resp.Body == nil {
		return nil, nil
	}
	defer resp.Body.Close()
	codings, canUndo := codingsOf(resp.Header)
	switch {
	case resp.StatusCode == http.StatusSwitchingProtocols:
		return nil, nil // the body is the bare connection, which no context ends
	case len(codings) > 0:
		// net/http undoes only gzip, and only if it asked for gzip itself.
		body, err = decompress(resp.Body, codings, limit)
	case resp.ContentLength > limit:
		return nil, tooLarge(limit)
	default:
		body, err = readAll(resp.Body, limit)
	}
	if canUndo && resp.Header["Content-Encoding"] != nil {
		resp.Header = resp.Header.Clone() // a RoundTripper may give every reply the same map
		resp.Header.Del("Content-Encoding")
		if len(codings) > 0 {
			resp.Header.Del("Content-Length")
		}
	}
	return body, err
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
			return nil, unreadable(err)
		}
	}
	parts := make([][]byte, 0, 16)
	for i, c := range held {
		parts = append(parts, c[:min(size, total-int64(i)*size)])
	}
	return bytes.Join(parts, nil), nil // unlike make, it does not clear the memory first
}

func tooLarge(limit int64) error {
	return fmt.Errorf("%w: it passes the limit of %d bytes", ErrTooLarge, limit)
}

func unreadable(err error) error { return fmt.Errorf("reading the response: %w", err) }
