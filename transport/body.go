package transport

import (
	"bufio"
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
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
		total += int64(n)
		if total > limit {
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

// A coding is a content coding that we can undo. It returns a reader of what src
// held before it was compressed.
type coding func(src *bufio.Reader) (io.Reader, error)

// maxCodings bounds the work for one reply, since each coding may give as much
// as the size limit.
const maxCodings = 4

// codingsOf returns the codings of a reply in the order in which to undo them. It
// reports false if they cannot all be undone.
func codingsOf(header http.Header) (codings []coding, ok bool) {
	for _, list := range header.Values("Content-Encoding") {
		for name := range strings.SplitSeq(list, ",") {
			switch strings.ToLower(strings.TrimSpace(name)) {
			case "", "identity":
			case "gzip", "x-gzip":
				codings = append(codings, gunzip)
			case "deflate":
				codings = append(codings, inflate)
			default:
				return nil, false
			}
		}
	}
	if len(codings) > maxCodings {
		return nil, false
	}
	slices.Reverse(codings)
	return codings, true
}

func gunzip(src *bufio.Reader) (io.Reader, error) { return gzip.NewReader(src) }

// inflate undoes "deflate". That means the zlib format, but some servers leave
// out zlib's header and checksum.
func inflate(src *bufio.Reader) (io.Reader, error) {
	head, err := src.Peek(2)
	if errors.Is(err, io.EOF) {
		return nil, io.ErrUnexpectedEOF
	} else if err != nil {
		return nil, err
	}
	if isZlib := head[0]&0x8f == 8 && (int(head[0])<<8|int(head[1]))%31 == 0; isZlib { // RFC 1950, section 2.2
		return zlib.NewReader(src)
	}
	return flate.NewReader(src), nil
}

// decompress reads src to its end and undoes codings, of which there is at least
// one. The limit applies to the result of each.
func decompress(src io.Reader, codings []coding, limit int64) (body []byte, err error) {
	for _, undo := range codings {
		body, err = undo.readAll(bufio.NewReader(src), limit)
		if err != nil {
			return nil, err
		}
		src = bytes.NewReader(body)
	}
	return body, nil
}

func (undo coding) readAll(src *bufio.Reader, limit int64) ([]byte, error) {
	more, err := hasMore(src)
	if !more {
		return nil, err // an empty body may still be labelled as compressed
	}
	plain, err := undo(src)
	if err != nil {
		return nil, unreadable(err)
	}
	body, err := readAll(plain, limit)
	if err != nil {
		return nil, err
	}
	// A deflate stream marks its own end. Reading on finds damage, and lets net/http
	// reuse the connection.
	more, err = hasMore(src)
	if more {
		err = unreadable(errors.New("more bytes follow the compressed data"))
	}
	return body, err
}

func hasMore(src *bufio.Reader) (bool, error) {
	_, err := src.Peek(1)
	if err != nil && err != io.EOF { // a wrapped EOF is a broken connection
		return false, unreadable(err)
	}
	return err == nil, nil
}
