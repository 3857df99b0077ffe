package mock

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"

	"github.com/sage/sage"
	"github.com/sage/sage/transport"
)

// maxRequestBytes is the size past which a request is refused, with status 413.
const maxRequestBytes = 1 << 20

type reply struct {
	status         int
	header         http.Header
	body           []byte
	truncate, drop bool
}

// A received request has been read, but not yet validated.
type received struct {
	codec     transport.Codec // nil for JSON
	doc       sage.Document
	operation *sage.Operation
	calls     []resourceCall // not nil if the request is taken as one for resources

	refusal *sage.Error // why the request cannot be read
	status  int         // of a refusal
}

// answer turns a request into a reply. The handler and the RoundTripper only
// deliver that.
func (s *Server) answer(req *http.Request) reply {
	var body []byte
	if req.Body != nil {
		var err error
		if body, err = io.ReadAll(io.LimitReader(req.Body, maxRequestBytes+1)); err != nil {
			return reply{drop: true}
		}
	}
	in := s.read(req, body)
	s.record(Request{Document: in.doc, Operation: in.operation, Header: req.Header.Clone(), Body: body})
	run := func() reply { return s.run(req, in) }
	if key := req.Header.Get("Idempotency-Key"); key != "" && s.config.idempotent {
		run = s.once(key, run)
	}
	return s.play(req.Context(), s.nextFault(), run)
}

func (s *Server) read(req *http.Request, body []byte) received {
	in := received{codec: s.config.codec, status: http.StatusBadRequest}
	if in.codec != nil && !strings.HasPrefix(strings.ToLower(req.Header.Get("Content-Type")), in.codec.ContentType()) {
		in.codec = nil
	}
	switch {
	case req.Method != http.MethodPost:
		in.status, in.refusal = http.StatusMethodNotAllowed, &sage.Error{Message: "a Sage request is a POST", Code: sage.CodeValidation}
	case len(body) > maxRequestBytes:
		in.status = http.StatusRequestEntityTooLarge
		in.refusal = &sage.Error{Message: fmt.Sprintf("the request is larger than the limit of %d bytes", maxRequestBytes), Code: sage.CodeValidation}
	case in.codec == nil:
		in.parse(body, &s.config)
	default:
		if json, err := in.codec.ToJSON(body); err != nil {
			in.refusal = &sage.Error{Message: err.Error(), Code: sage.CodeParseFailure}
		} else {
			in.parse(json, &s.config)
		}
	}
	return in
}

// run returns the real reply.
func (s *Server) run(req *http.Request, in received) reply {
	r := reply{header: http.Header{"Content-Type": {"application/json"}}}
	ctx := context.WithValue(req.Context(), headersKey{}, headers{req.Header.Clone(), r.header})
	switch {
	case in.calls != nil:
		r.status, r.body = http.StatusOK, s.runResources(ctx, in.calls)
		if r.drop = r.body == nil; r.drop {
			return r
		}
	case in.operation != nil:
		r.status, r.body = s.runOperation(ctx, in.operation)
	case in.refusal != nil:
		r.status, r.body = s.refuse(s.config.form, in.status, problem{err: in.refusal})
	default:
		r.status, r.body = s.runDocument(ctx, in.doc)
	}
	if in.status == http.StatusMethodNotAllowed {
		r.header.Set("Allow", http.MethodPost)
	}
	if in.codec != nil {
		encoded, err := in.codec.FromJSON(r.body)
		if s.reportIf(err); err == nil {
			r.body = encoded
			r.header.Set("Content-Type", in.codec.ContentType())
		}
	}
	return r
}

// once makes run give the first reply that was made under an idempotency key. It
// waits for that reply if it is still being made.
func (s *Server) once(key string, run func() reply) func() reply {
	return func() reply {
		s.mu.Lock()
		if s.replies[key] == nil {
			s.replies[key] = sync.OnceValue(run)
		}
		first := s.replies[key]
		s.mu.Unlock()
		r := first()
		r.header = r.header.Clone()
		return r
	}
}
