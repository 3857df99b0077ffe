package mock

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"strconv"
	"strings"
	"testing/iotest"

	"github.com/jarcoal/httpmock"

	"github.com/sage/sage"
)

// MaxRequestBytes is the size past which a request is refused, with status 413.
const MaxRequestBytes = 1 << 20

type reply struct {
	status         int
	header         http.Header
	body           []byte
	truncate, drop bool
}

// answer is the engine behind every way in.
func (s *Server) answer(req *http.Request) reply {
	var body []byte
	if req.Body != nil {
		var err error
		if body, err = io.ReadAll(io.LimitReader(req.Body, MaxRequestBytes+1)); err != nil {
			return reply{drop: true}
		}
	}
	codec := s.config.codec
	if codec != nil && !strings.HasPrefix(strings.ToLower(req.Header.Get("Content-Type")), codec.ContentType()) {
		codec = nil
	}

	var doc sage.Document
	var refusal *sage.Error
	status := http.StatusBadRequest
	switch {
	case req.Method != http.MethodPost:
		status, refusal = http.StatusMethodNotAllowed, &sage.Error{Message: "a Sage request is a POST", Code: sage.CodeValidation}
	case len(body) > MaxRequestBytes:
		status = http.StatusRequestEntityTooLarge
		refusal = &sage.Error{Message: fmt.Sprintf("the request is larger than the limit of %d bytes", MaxRequestBytes), Code: sage.CodeValidation}
	case codec == nil:
		doc, refusal = parse(body)
	default:
		if json, err := codec.ToJSON(body); err != nil {
			refusal = &sage.Error{Message: err.Error(), Code: sage.CodeParseFailure}
		} else {
			doc, refusal = parse(json)
		}
	}
	s.record(Request{Document: doc, Header: req.Header.Clone(), Body: body})

	return s.play(req.Context(), s.nextFault(), func() reply {
		var data object
		problems := s.validate(doc)
		if refusal != nil {
			problems = []problem{{err: refusal}}
		} else if problems == nil {
			status = http.StatusOK
			data, problems = s.execute(req.Context(), doc)
		}
		json, asked := s.respond(data, problems)
		r := reply{status: cmp.Or(asked, status), header: http.Header{"Content-Type": {"application/json"}}, body: json}
		if status == http.StatusMethodNotAllowed {
			r.header.Set("Allow", http.MethodPost)
		}
		if codec != nil {
			encoded, err := codec.FromJSON(json)
			if s.must(err); err == nil {
				r.body, r.header["Content-Type"][0] = encoded, codec.ContentType()
			}
		}
		return r
	})
}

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
