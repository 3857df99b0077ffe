package sage

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/transport"
)

// A reply is what the transport brought back, read as Sage.
type reply struct {
	*transport.Response
	result    *Result // nil if the body is not a Sage response
	malformed error   // and then why
	damaged   bool    // it may be one that cannot be read, and so hide signs of execution
}

func readReply(resp *transport.Response, codec transport.Codec) reply {
	r := reply{Response: resp}
	contentType := strings.ToLower(resp.Header.Get("Content-Type"))
	body, charset := resp.Body, charsetOf(contentType)
	if codec != nil {
		// A gateway or an error handler may answer in JSON all the same.
		if translated, err := codec.ToJSON(body); err == nil {
			body, charset = translated, ""
		} else if len(body) > 0 && strings.HasPrefix(contentType, codec.ContentType()) {
			r.malformed = fmt.Errorf("the body is not valid %s: %w", codec.ContentType(), err)
			r.damaged = true
			return r
		}
	}
	if r.result, r.malformed = readEnvelope(body, charset); r.result != nil {
		r.result.StatusCode, r.result.Header = r.status(), resp.Header
	} else {
		r.damaged = mayBeDamaged(body, r.malformed)
	}
	return r
}

func charsetOf(contentType string) string {
	_, rest, _ := strings.Cut(contentType, "charset=")
	charset, _, _ := strings.Cut(rest, ";")
	return strings.Trim(charset, `"' `)
}

func (r reply) status() int { return cmp.Or(r.StatusCode, http.StatusOK) }

// class is the first digit of the status.
func (r reply) class() int { return r.status() / 100 }

func (r reply) errors() Errors {
	if r.result == nil {
		return nil
	}
	return r.result.errors
}

// verdict is the table in docs/retries.md.
func (r reply) verdict() transport.Verdict {
	if r.result.hasData() || r.class() == 3 || errors.Is(r.malformed, jsontree.ErrTooDeep) {
		return transport.Final
	}
	switch r.status() {
	case http.StatusRequestTimeout, http.StatusInternalServerError, http.StatusBadGateway,
		http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return transport.Transient
	}
	switch {
	case r.status() != http.StatusTooManyRequests && !errors.Is(r.errors(), ErrRateLimited):
		return transport.Final
	case r.class() == 5, r.damaged, r.result.dataKind() == jsontree.Null, slices.ContainsFunc(r.errors(), (*Error).mayBeLocated):
		return transport.Transient // the limit may have struck halfway
	}
	return transport.Refused
}

func (e *Error) located() bool { return len(e.Locations) > 0 || len(e.Path) > 0 }

// mayBeLocated also counts a place in a shape that cannot be read.
func (e *Error) mayBeLocated() bool {
	return e.located() || e.Extra["path"] != nil || e.Extra["location"] != nil
}
