package mock

import (
	"context"
	"net/http"
)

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
