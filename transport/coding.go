package transport

import (
	"bufio"
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
)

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
		if body, err = undo.readAll(bufio.NewReader(src), limit); err != nil {
			return nil, err
		}
		src = bytes.NewReader(body)
	}
	return body, nil
}

func (undo coding) readAll(src *bufio.Reader, limit int64) ([]byte, error) {
	if more, err := hasMore(src); !more {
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
	more, err := hasMore(src)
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
