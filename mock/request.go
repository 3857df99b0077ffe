package mock

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing/iotest"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/transport"
)

// A Request is one that a Server received.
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

// bodyAndLength returns the bytes that go out, and the length that the header claims.
func (r httpReply) bodyAndLength() (body []byte, claimed int) {
	if r.truncate {
		return r.body[:len(r.body)/2], max(len(r.body), 1)
	}
	return r.body, len(r.body)
}

// ServeHTTP answers a request on any path.
func (s *Server) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	r := s.answer(req)
	if r.drop {
		conn, _, err := http.NewResponseController(w).Hijack()
		if err == nil {
			_ = conn.Close()
			return
		}
		r = httpReply{status: http.StatusOK, truncate: true} // the nearest that HTTP/2 allows
	}
	body, claimed := r.bodyAndLength()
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
	sent, claimed := r.bodyAndLength()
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

// maxRequestBytes is the size past which a request is refused, with status 413.
const maxRequestBytes = 1 << 20

// An httpReply is a reply that is ready to deliver.
type httpReply struct {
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
func (s *Server) answer(req *http.Request) httpReply {
	var body []byte
	if req.Body != nil {
		var err error
		body, err = io.ReadAll(io.LimitReader(req.Body, maxRequestBytes+1))
		if err != nil {
			return httpReply{drop: true}
		}
	}
	in := s.read(req, body)
	s.record(Request{Document: in.doc, Operation: in.operation, Header: req.Header.Clone(), Body: body})
	run := func() httpReply { return s.run(req, in) }
	if key := req.Header.Get("Idempotency-Key"); key != "" && s.config.idempotent {
		run = s.firstReply(key, run)
	}
	return s.applyFault(req.Context(), s.nextFault(), run)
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
func (s *Server) run(req *http.Request, in received) httpReply {
	r := httpReply{header: http.Header{"Content-Type": {"application/json"}}}
	ctx := context.WithValue(req.Context(), headersKey{}, headers{req.Header.Clone(), r.header})
	switch {
	case in.calls != nil:
		r.status, r.body = http.StatusOK, s.runResources(ctx, in.calls)
		if r.body == nil {
			r.drop = true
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
		s.reportIf(err)
		if err == nil {
			r.body = encoded
			r.header.Set("Content-Type", in.codec.ContentType())
		}
	}
	return r
}

// firstReply makes run give the first reply that was made under an idempotency key. It
// waits for that reply if it is still being made.
func (s *Server) firstReply(key string, run func() httpReply) func() httpReply {
	return func() httpReply {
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

// parse reads a body of JSON as calls of resources, as a GraphQL operation or as a
// Sage document.
func (in *received) parse(body []byte, c *config) {
	doc, invalid := sage.ParseDocument(body)
	in.doc = doc
	if invalid == nil && len(c.resources) == 0 {
		return
	}
	refusal := &sage.Error{Code: sage.CodeValidation}
	tree, err := jsontree.ParseFile(body)
	if err != nil {
		refusal.Code = sage.CodeParseFailure
	} else {
		in.operation = readOperation(tree)
		if c.takesAsResources(tree) {
			in.calls = readCalls(tree)
			return
		}
		if invalid == nil || in.operation != nil {
			return
		}
		// A server ignores unknown fields, even those that look like slips.
		in.doc, err = sage.ParseDocument(standardFields(tree))
		if err == nil {
			return
		}
	}
	refusal.Message = strings.TrimPrefix(invalid.Error(), sage.ErrInvalidRequest.Error()+": ")
	in.refusal = refusal
}

// standardFields writes a document again, without any other query fields.
func standardFields(tree *jsontree.Tree) []byte {
	if tree.Kind(jsontree.Root) != jsontree.Object {
		return nil
	}
	out := []byte{'{'}
	for query := range tree.Children(jsontree.Root) {
		out = append(jsonv1.AppendName(out, string(tree.Name(query))), '{')
		for _, name := range [...]string{"typ", "atr", "act", "lnk", "arg"} {
			for field := range tree.Children(query) {
				if tree.Kind(query) == jsontree.Object && string(tree.Name(field)) == name {
					out = append(jsonv1.AppendName(out, name), tree.Raw(field)...)
				}
			}
		}
		out = append(out, '}')
	}
	return append(out, '}')
}

// A Fault scripts the answer to one request. With no Status, Body or Drop, the
// request gets its real reply, so the zero Fault lets one pass.
type Fault struct {
	Delay time.Duration // before the reply

	// Status or Body replaces the real reply. The default status is 200.
	Status int
	Body   string
	Header http.Header // is added to the reply

	Truncate bool // cuts the body off halfway
	Drop     bool // closes the connection with no reply

	// Execute runs the request first, acts and all, as when a gateway fails after
	// forwarding it. Otherwise it runs only if it gets its real reply.
	Execute bool
}

// Enqueue scripts the next requests, one Fault each, in order. One that is still
// unused when the test ends fails the test.
func (s *Server) Enqueue(faults ...Fault) {
	for _, f := range faults {
		if f.Status != 0 && !validStatus(f.Status) {
			s.report(fmt.Errorf("a Fault has the status %d, which is not from 200 to 599", f.Status))
			return
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range faults {
		f.Header = f.Header.Clone()
		s.faults = append(s.faults, f)
	}
}

func (s *Server) nextFault() (f Fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.faults) > 0 {
		f, s.faults = s.faults[0], s.faults[1:]
	}
	return f
}

// unusedFaults needs the lock.
func (s *Server) unusedFaults() error {
	if len(s.faults) == 0 {
		return nil
	}
	return fmt.Errorf("mock: %d scripted fault(s) never used; the first is %+v", len(s.faults), s.faults[0])
}

// applyFault returns the reply that f makes of the real one, which run gives.
func (s *Server) applyFault(ctx context.Context, f Fault, run func() httpReply) httpReply {
	var r httpReply
	if f.Execute {
		r = run()
	}
	if f.Delay > 0 {
		select {
		case <-time.After(f.Delay):
		case <-ctx.Done():
			f.Drop = true
		case <-s.closed:
			f.Drop = true
		}
	}
	switch {
	case f.Drop:
		return httpReply{drop: true}
	case f.Status != 0 || f.Body != "":
		r = httpReply{status: max(f.Status, http.StatusOK), header: http.Header{}, body: []byte(f.Body)}
	case !f.Execute:
		r = run()
	}
	for name, values := range f.Header {
		r.header[http.CanonicalHeaderKey(name)] = values
	}
	r.truncate = f.Truncate
	return r
}
