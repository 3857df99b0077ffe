// Package mock is a Sage server for tests. It executes the documents that it is
// sent, against a schema of a few lines:
//
//	srv := mock.NewServer(t,
//		mock.Entity("Book").Records(mock.Record{"id": 1, "title": "Dune", "pages": 412}),
//		mock.Collection("Books", "Book"),
//	)
//	srv.FailAttr("Book", "pages", errors.New("the catalogue did not answer"))
//	res, err := srv.Client().Do(ctx, dune)
//
// A server can answer three sorts of request:
//   - queries for the types that [Entity] and [Collection] define;
//   - calls of the Sage 1.0 functions that [Resource] defines;
//   - GraphQL operations, which it executes by a [GraphQLSchema], or answers with the
//     fixed data of an [Operation].
//
// [Server.FailAttr] and the other Fail methods make a part of the data fail.
// [Server.Enqueue] scripts faults of the network, and [Server.Publish] the events of
// a subscription.
package mock

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/text"
	"github.com/sage/sage/transport"
	"github.com/sage/sage/transport/sse"
)

// A Server is a Sage service. It is also an [http.Handler], and an
// [http.RoundTripper] that needs no socket. It is safe for concurrent use. It
// refuses a request of more than 1 MiB, with status 413.
type Server struct {
	// URL is the endpoint on loopback. Without a socket it is a URL that leads
	// nowhere, for use with the Server as a RoundTripper.
	URL string

	config   config
	types    map[string]*schemaType
	names    []string // of the types, in the order given
	t        testing.TB
	socket   *httptest.Server
	lifetime context.Context // ends with the test

	fieldRuns sync.Map // from a GraphQL field, as in "Hero.age", to its *atomic.Int64

	acting sync.Mutex // acts run one at a time

	mu       sync.Mutex // is never held while a test's function runs
	failures []failure
	faults   []Fault
	requests []Request
	mistakes []error
	replies  map[string]func() httpReply // by idempotency key
	feeds    map[string]*feed            // by the root field of a subscription
	// unmetNames were given to FailPath, and no operation has had them since.
	unmetNames map[string]bool
}

// NewServer starts a server on loopback, and closes it when the test ends. A bad
// schema stops the test. What [Server.Err] would report fails it.
func NewServer(t testing.TB, opts ...Option) *Server {
	t.Helper()
	s, err := New(opts...)
	if err != nil {
		t.Fatalf("%v", err)
		return nil
	}
	for _, mistake := range s.mistakes { // those of a fixture that still loads
		t.Errorf("%v", mistake)
	}
	lifetime, end := context.WithCancel(context.Background())
	s.t, s.lifetime = t, lifetime
	if !s.config.noSocket {
		s.socket = httptest.NewServer(s)
		s.URL = s.socket.URL
	}
	t.Cleanup(func() {
		end()
		if s.socket != nil {
			s.socket.Close()
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		s.t = nil
		if err := s.unusedScript(); err != nil {
			t.Errorf("%v", err)
		}
	})
	return s
}

// New returns a server with no test and no socket, to serve as an
// [http.Handler] or to use in process. It fails if the schema is bad.
func New(opts ...Option) (*Server, error) {
	s := &Server{
		URL: "http://sage.invalid/", lifetime: context.Background(),
		replies: map[string]func() httpReply{}, feeds: map[string]*feed{}, unmetNames: map[string]bool{},
	}
	err := s.configure(opts)
	if err != nil {
		return nil, fmt.Errorf("mock: %w", err)
	}
	return s, nil
}

// Client returns a new client for the server, with the options given. Unless one
// of them is [sage.WithRetry], it waits only a millisecond or so between attempts.
// If the [GraphQLSchema] has subscriptions, it takes them as Server-Sent Events, unless
// one of the options is [sage.WithStreams].
func (s *Server) Client(opts ...sage.Option) *sage.Client {
	own := []sage.Option{sage.WithRetry(transport.Retry{MinWait: time.Millisecond, MaxWait: 5 * time.Millisecond})}
	if s.socket == nil {
		own = append(own, sage.WithHTTPClient(&http.Client{Transport: s}))
	}
	if s.config.codec != nil {
		own = append(own, sage.WithCodec(s.config.codec))
	}
	if g := s.config.graph; g.Schema != nil && g.Subscription != nil {
		own = append(own, sage.WithStreams(sse.Protocol{}))
	}
	client, err := sage.NewClient(s.URL, append(own, opts...)...)
	if err != nil {
		s.report(err) // and every call of the nil client fails
	}
	return client
}

// ActCount returns how often the type's act has run to its end. For a field of the
// [GraphQLSchema], it returns how often that was resolved with no error.
func (s *Server) ActCount(typeName, act string) int {
	if s.isGraphType(typeName) {
		return s.fieldCount(typeName, act)
	}
	m, err := s.member(typeName, acts, act)
	if err != nil {
		s.report(err)
		return 0
	}
	return int(m.runs.Load())
}

func (s *Server) fieldCount(typeName, field string) (count int) {
	g := &s.config.graph
	if _, _, err := g.fieldNamed(typeName, field); err != nil {
		s.report(err)
		return 0
	}
	for _, def := range g.PossibleTypes[typeName] {
		count += int(s.runsOf(def, field).Load())
	}
	return count
}

// Records returns the type's records as its acts have left them.
func (s *Server) Records(typeName string) []Record {
	t, err := s.typeNamed(typeName)
	if err != nil {
		s.report(err)
		return nil
	}
	var records []Record
	for _, r := range t.stored() {
		records = append(records, r.clone())
	}
	return records
}

// Err returns what would fail a test so far. That includes a function that
// panicked, an unknown name given to one of the server's methods, an argument in
// the wrong letter case, and a scripted [Fault] that is still unused.
func (s *Server) Err() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return errors.Join(append(slices.Clip(s.mistakes), s.unusedScript())...)
}

// unusedScript returns an error if a fault, or a FailPath by the schema, met no request.
// It needs the lock.
func (s *Server) unusedScript() error {
	var errs []error
	if len(s.faults) > 0 {
		errs = append(errs, fmt.Errorf("mock: %d scripted fault(s) never used; the first is %+v", len(s.faults), s.faults[0]))
	}
	for _, name := range slices.Sorted(maps.Keys(s.unmetNames)) {
		errs = append(errs, fmt.Errorf("mock: there is no operation %q among the requests after FailPath%s", name, text.Hint(name, s.operationNames())))
	}
	return errors.Join(errs...)
}

// An Option is a part of a server's schema, or a setting.
type Option interface{ apply(*config) error }

type optionFunc func(*config) error

func (f optionFunc) apply(c *config) error { return f(c) }

type config struct {
	definitions    []definition
	operations     map[string]*operation
	resources      map[string]*resource
	graph          graph
	form           Form
	meta           []byte // as JSON
	codec          transport.Codec
	noSocket       bool
	idempotent     bool
	sampleInterval time.Duration         // between sample events; zero for none
	setups         []func(*Server) error // run once the schema stands
}

func (s *Server) configure(opts []Option) error {
	s.config = config{form: MapForm, operations: map[string]*operation{}, resources: map[string]*resource{}}
	s.config.graph.samples = map[string]any{}
	for _, opt := range opts {
		if opt == nil {
			return errors.New("an option is nil")
		}
		err := opt.apply(&s.config)
		if err != nil {
			return err
		}
	}
	if err := s.config.graph.check(); err != nil {
		return err
	}
	err := s.buildSchema()
	if err != nil {
		return err
	}
	for _, t := range s.types {
		t.noteNumbers(t.stored()...)
	}
	for _, setup := range s.config.setups {
		err := setup(s)
		if err != nil {
			return err
		}
	}
	return nil
}

// WithForm picks the form in which errors are written. The default is [MapForm].
func WithForm(form Form) Option {
	return optionFunc(func(c *config) error {
		if !slices.Contains(forms, form) {
			return fmt.Errorf("there is no error form %q; the forms are %q", form, forms)
		}
		c.form = form
		return nil
	})
}

// WithMeta adds meta to every response.
func WithMeta(meta map[string]any) Option {
	meta = maps.Clone(meta)
	return optionFunc(func(c *config) (err error) {
		c.meta = nil
		if len(meta) == 0 {
			return nil
		}
		c.meta, err = jsonv1.Append(nil, meta)
		if err != nil {
			return fmt.Errorf("the meta cannot be encoded: %w", err)
		}
		return nil
	})
}

// WithCodec also serves another format than JSON: a request in it is answered in
// it. [Server.Client] then uses it.
func WithCodec(codec transport.Codec) Option {
	return optionFunc(func(c *config) error {
		c.codec = codec
		return nil
	})
}

// WithIdempotency honours the Idempotency-Key header: a request with a key that
// has been executed before gets the first reply again, and does not run.
func WithIdempotency() Option {
	return optionFunc(func(c *config) error {
		c.idempotent = true
		return nil
	})
}

// WithoutSocket keeps [NewServer] from listening, so that it works under
// testing/synctest and where there is no network. [Server.Client] then calls it
// in process.
func WithoutSocket() Option {
	return optionFunc(func(c *config) error {
		c.noSocket = true
		return nil
	})
}
