package mock

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"testing/iotest"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/graphql"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/transport"
)

// An httpReply is a reply that is ready to deliver.
type httpReply struct {
	status         int
	header         http.Header
	body           []byte
	truncate, drop bool

	// With one of these, the connection stays open and there is no body.
	events  stream
	upgrade bool // to a WebSocket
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
	if s.mayStream(req) { // a stream must not outlive the test
		ctx, cancel := context.WithCancel(req.Context())
		defer cancel()
		stop := context.AfterFunc(s.lifetime, cancel)
		defer stop()
		req = req.WithContext(ctx)
	}
	r := s.answer(req)
	if r.drop {
		conn, _, err := http.NewResponseController(w).Hijack()
		if err == nil {
			_ = conn.Close()
			return
		}
		r = httpReply{status: http.StatusOK, truncate: true} // the nearest that HTTP/2 allows
	}
	maps.Copy(w.Header(), r.header)
	switch {
	case r.upgrade:
		s.serveWebSocket(w, req, r.truncate)
	case r.events != nil && !r.truncate:
		s.serveEvents(w, r.events)
	default:
		body, claimed := r.bodyAndLength()
		w.Header().Set("Content-Length", strconv.Itoa(claimed))
		w.WriteHeader(r.status)
		_, _ = w.Write(body) // the client may have left
	}
}

func (s *Server) mayStream(req *http.Request) bool {
	return s.config.servesGraphQL() && (asksForWebSocket(req) || accepts(req, eventStream))
}

// RoundTrip answers a request for any URL, with no socket.
func (s *Server) RoundTrip(req *http.Request) (*http.Response, error) {
	if s.mayStream(req) {
		return roundTripOverPipe(s.lifetime, s, req)
	}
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
		return nil, errDisconnected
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

// A received request has been read, but not yet validated.
type received struct {
	codec       transport.Codec // nil for JSON
	doc         sage.Document
	operation   *sage.Operation
	wantsEvents bool           // the operation is to be answered in Server-Sent Events
	calls       []resourceCall // not nil if the request is taken as one for resources

	refusal *sage.Error // why the request cannot be read
	status  int         // of a refusal
}

// answer turns a request into a reply. The handler and the RoundTripper only
// deliver that.
func (s *Server) answer(req *http.Request) httpReply {
	if s.config.servesGraphQL() && asksForWebSocket(req) {
		r := s.applyFault(req.Context(), s.nextFault(), func() httpReply { return httpReply{header: http.Header{}, upgrade: true} })
		if !r.upgrade || r.truncate { // otherwise its operations are recorded
			s.record(Request{Header: req.Header.Clone()})
		}
		return r
	}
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
	if key := req.Header.Get("Idempotency-Key"); key != "" && s.config.idempotent && !in.wantsEvents {
		run = s.firstReply(key, run)
	}
	return s.applyFault(req.Context(), s.nextFault(), run)
}

func (s *Server) read(req *http.Request, body []byte) received {
	in := received{codec: s.config.codec, status: http.StatusBadRequest}
	if in.codec != nil && !strings.HasPrefix(strings.ToLower(req.Header.Get("Content-Type")), in.codec.ContentType()) {
		in.codec = nil
	}
	params := req.URL.Query()
	switch {
	case req.Method == http.MethodGet && s.config.servesGraphQL() && (params.Has("query") || params.Has("extensions")):
		in.parseParams(params)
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
	if op := in.operation; op != nil && s.mayStream(req) {
		// A browser's client may accept both, and expect JSON wherever that will do.
		in.wantsEvents = !accepts(req, "json") || graphql.Inspect(op.Query, op.Name).Subscription
	}
	return in
}

// parseParams reads a GraphQL operation from the URL of a GET.
func (in *received) parseParams(params url.Values) {
	request := object{{"query", params.Get("query")}, {"operationName", params.Get("operationName")}}
	for _, name := range [...]string{"variables", "extensions"} {
		if value := params.Get(name); value != "" {
			request = append(request, entry{name, jsonv1.Raw(value)})
		}
	}
	tree, err := jsontree.Parse(GraphQLForm.write(nil, request))
	if err != nil {
		in.refusal = &sage.Error{Message: "the variables or the extensions are not JSON", Code: sage.CodeParseFailure}
		return
	}
	op := readOperation(tree, jsontree.Root)
	if found := graphql.Inspect(op.Query, op.Name); found.Mutation && !found.InDoubt {
		in.status, in.refusal = http.StatusMethodNotAllowed, &sage.Error{Message: "a mutation is a POST", Code: sage.CodeValidation}
		return
	}
	in.operation = op
}

// run returns the real reply.
func (s *Server) run(req *http.Request, in received) httpReply {
	r := httpReply{header: http.Header{"Content-Type": {"application/json"}}}
	ctx := withHeaders(req.Context(), req.Header, r.header)
	switch {
	case in.calls != nil:
		r.status, r.body = http.StatusOK, s.runResources(ctx, in.calls)
		if r.body == nil {
			r.drop = true
			return r
		}
	case in.wantsEvents:
		r.events, r.status, r.body = s.openStream(ctx, in.operation)
		if refusal := r.body; refusal != nil && r.status == http.StatusOK {
			r.events, r.body = func(send func([]byte) error) error { return send(refusal) }, nil
		}
		if r.events != nil {
			r.header.Set("Content-Type", eventStream)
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
	if invalid == nil && c.servesOnlyGraphQLSchema() {
		in.refusal = &sage.Error{Message: `the request has no "query": this mock serves only GraphQL`, Code: sage.CodeValidation}
		return
	}
	if invalid == nil && len(c.resources) == 0 {
		return
	}
	refusal := &sage.Error{Code: sage.CodeValidation}
	tree, err := jsontree.ParseFile(body)
	if err != nil {
		refusal.Code = sage.CodeParseFailure
	} else {
		in.operation = readOperation(tree, jsontree.Root)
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
		case <-s.lifetime.Done():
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
