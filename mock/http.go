package mock

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"strconv"
	"testing/iotest"

	"github.com/jarcoal/httpmock"
)

// sent returns the bytes that go out, and the length that the header claims.
func (r reply) sent() (body []byte, claimed int) {
	if r.truncate {
		return r.body[:len(r.body)/2], max(len(r.body), 1)
	}
	return r.body, len(r.body)
}

// ServeHTTP answers a request on any path.
func (s *Server) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	r := s.answer(req)
	if r.drop {
		if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
			_ = conn.Close()
			return
		}
		r = reply{status: http.StatusOK, truncate: true} // the nearest that HTTP/2 allows
	}
	body, claimed := r.sent()
	maps.Copy(w.Header(), r.header)
	w.Header().Set("Content-Length", strconv.Itoa(claimed))
	w.WriteHeader(r.status)
	_, _ = w.Write(body) // the client may have left
}

// RoundTrip answers a request for any URL, with no socket.
func (s *Server) RoundTrip(req *http.Request) (*http.Response, error) {
	if req.Body != nil {
		defer req.Body.Close()
	}
	if err := req.Context().Err(); err != nil {
		return nil, err
	}
	r := s.answer(req)
	if err := req.Context().Err(); err != nil {
		return nil, err
	}
	if r.drop {
		return nil, errors.New("mock: the connection was dropped")
	}
	sent, claimed := r.sent()
	var body io.Reader = bytes.NewReader(sent)
	if r.truncate {
		body = io.MultiReader(body, iotest.ErrReader(io.ErrUnexpectedEOF))
	}
	return &http.Response{
		Status: fmt.Sprintf("%d %s", r.status, http.StatusText(r.status)), StatusCode: r.status,
		Proto: "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1,
		Header: r.header, Body: io.NopCloser(body), ContentLength: int64(claimed), Request: req,
	}, nil
}

// Responder returns the server for a test that routes requests with httpmock.
func (s *Server) Responder() httpmock.Responder { return s.RoundTrip }
