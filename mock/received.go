package mock

import (
	"context"
	"net/http"
	"slices"

	"github.com/sage/sage"
)

// maxRequestBytes is the size past which a request is refused, with status 413.
const maxRequestBytes = 1 << 20

// A Request is one that a Server received. On a WebSocket it is an operation, with the
// headers of the handshake.
type Request struct {
	Document  sage.Document   // nil if the body is not a valid Sage document
	Operation *sage.Operation // nil if the body is not a GraphQL request
	Header    http.Header
	Body      []byte
}

// Requests returns the requests received so far, in order, each attempt on its
// own. A server from [New] keeps only the latest thousand.
func (s *Server) Requests() []Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.requests)
}

func (s *Server) record(req Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.t == nil && len(s.requests) >= maxKept {
		s.requests = s.requests[1:]
	}
	s.requests = append(s.requests, req)
}

// headers are those of one request and of its reply.
type headers struct{ request, reply http.Header }

type headersKey struct{}

// RequestHeader returns the headers of the request that a test's function is
// answering. Pass it the context that the function was given. For any other
// context it returns nil.
func RequestHeader(ctx context.Context) http.Header {
	h, _ := ctx.Value(headersKey{}).(headers)
	return h.request
}

// ReplyHeader is [RequestHeader] for the headers of the reply. The function can
// add to them, for example to set a cookie.
func ReplyHeader(ctx context.Context) http.Header {
	h, _ := ctx.Value(headersKey{}).(headers)
	return h.reply
}

func withHeaders(ctx context.Context, request, reply http.Header) context.Context {
	return context.WithValue(ctx, headersKey{}, headers{request.Clone(), reply})
}
