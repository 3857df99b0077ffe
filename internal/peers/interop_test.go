package peers_test

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	graphql "github.com/graph-gophers/graphql-go"
	"github.com/graph-gophers/graphql-go/relay"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"
	"golang.org/x/oauth2"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
)

const librarySchema = `
	type Query { books: [Book]!  first: Book! }
	type Mutation { lend(id: Int!): Book  lendSlowly: Book }
	type Book { title: String!  subtitle: String  pages: Int }`

type (
	library struct{ loans atomic.Int32 }
	book    struct{ id int32 }
	locked  struct{}
)

func (locked) Error() string              { return "the catalogue did not answer" }
func (locked) Extensions() map[string]any { return map[string]any{"code": "SHELF_LOCKED"} }

func (*library) Books() []*book { return []*book{{1}, {2}, {3}, nil} }
func (*library) First() *book   { return &book{3} }

func (l *library) Lend(args struct{ ID int32 }) (*book, error) {
	if args.ID > 3 {
		return nil, errors.New("no such book")
	}
	l.loans.Add(1)
	return &book{args.ID}, nil
}

// LendSlowly writes, and then outlasts the server's deadline.
func (l *library) LendSlowly(ctx context.Context) *book {
	l.loans.Add(1)
	<-ctx.Done()
	return &book{1}
}

func (*book) Subtitle() *string { return nil }

func (b *book) Title() (string, error) {
	if b.id == 3 {
		return "", locked{}
	}
	return "Dune", nil
}

func (b *book) Pages() (*int32, error) {
	if b.id == 2 {
		return nil, locked{}
	}
	return new(int32(412)), nil
}

func serveLibrary(t *testing.T) (*sage.Client, *library) {
	t.Helper()
	l := &library{}
	server := httptest.NewServer(&relay.Handler{Schema: graphql.MustParseSchema(librarySchema, l)})
	t.Cleanup(server.Close)
	client, err := sage.NewClient(server.URL)
	require.NoError(t, err)
	return client, l
}

func TestGraphQLNullsMoveUp(t *testing.T) {
	t.Parallel()
	client, _ := serveLibrary(t)
	res, err := client.GraphQL(t.Context(), sage.Operation{Query: `{ books { title subtitle pages } }`})
	require.NoError(t, err)
	assert.Equal(t, sage.Null, res.Get("books", 1, "subtitle").State())
	require.ErrorIs(t, res.Get("books", 1, "pages").Err(), sage.Code("SHELF_LOCKED"))
	require.ErrorIs(t, res.Get("books", 2).Err(), sage.Code("SHELF_LOCKED"))
	assert.Equal(t, sage.Null, res.Get("books", 3).State())

	res, err = client.GraphQL(t.Context(), sage.Operation{Query: `{ first { title } }`})
	require.ErrorIs(t, err, sage.ErrAborted)
	assert.Equal(t, sage.Failed, res.Get("first").State())
}

func TestGraphQLValidation(t *testing.T) {
	t.Parallel()
	client, l := serveLibrary(t)
	res, err := client.GraphQL(t.Context(), sage.Operation{Query: "mutation {\n  lend(id: 1) { titel } }"})
	require.ErrorIs(t, err, sage.ErrRejected)
	assert.True(t, sage.SafeToResend(err))
	assert.Equal(t, []sage.Position{{Line: 2, Column: 17}}, res.Errors[0].Positions)
	assert.Zero(t, l.loans.Load())
}

func TestInvalidMutationsAreSafeToResend(t *testing.T) {
	t.Parallel()
	client, l := serveLibrary(t)
	for _, text := range []string{
		"mutation { lend(id: 1) { title }", "mutation { lend { title } }", `mutation { lend(id: "x") { title } }`, "mutation { lent { title } }",
		"mutation { lend(id: 1) }", "mutation($id: Int!) { lend(id: $id) { title } }", "mutation { lend(id: 1) { ...Missing } }",
	} {
		_, err := client.GraphQL(t.Context(), sage.Operation{Query: text})
		require.ErrorIs(t, err, sage.ErrBadInput, text)
		assert.True(t, sage.SafeToResend(err), text)
	}
	assert.Zero(t, l.loans.Load())
}

func TestMutationThatOutlastsTheServersDeadline(t *testing.T) {
	t.Parallel()
	l := &library{}
	handler := &relay.Handler{Schema: graphql.MustParseSchema(librarySchema, l)}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), 500*time.Millisecond)
		defer cancel()
		handler.ServeHTTP(w, r.WithContext(ctx))
	}))
	defer server.Close()
	client, err := sage.NewClient(server.URL)
	require.NoError(t, err)

	res, err := client.GraphQL(t.Context(), sage.Operation{Query: "mutation { lendSlowly { title } }"})
	require.ErrorContains(t, res.Err(), "deadline exceeded")
	require.ErrorIs(t, err, sage.ErrOutcomeUnknown)
	assert.False(t, sage.SafeToResend(err))
	assert.EqualValues(t, 1, l.loans.Load())
}

func TestGraphQLMutations(t *testing.T) {
	t.Parallel()
	client, l := serveLibrary(t)
	res, err := client.GraphQL(t.Context(), sage.Operation{
		Query:     `query Other { books { title } } mutation Lend($id: Int!) { a: lend(id: $id) { title } b: lend(id: 9) { title } c: lend(id: 3) { title } }`,
		Name:      "Lend",
		Variables: map[string]any{"id": 1},
	})
	require.ErrorIs(t, err, sage.ErrActFailed)
	require.NoError(t, res.ActErr("a"))
	require.ErrorIs(t, res.ActErr("b"), sage.ErrActFailed)
	require.NoError(t, res.ActErr("c"), "it ran, and then its title failed")
	assert.Equal(t, sage.Failed, res.Get("c").State())
	assert.EqualValues(t, 2, l.loans.Load())
}

func TestOAuth2AndOpenTelemetry(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, mock.Entity("Loan").Act("open", nil))
	traced := otelhttp.NewTransport(http.DefaultTransport, otelhttp.WithPropagators(propagation.TraceContext{}))
	client := srv.Client(sage.WithHTTPClient(&http.Client{
		Transport: &oauth2.Transport{Source: oauth2.StaticTokenSource(&oauth2.Token{AccessToken: "s3cret"}), Base: traced},
	}))
	span := trace.NewSpanContext(trace.SpanContextConfig{TraceID: trace.TraceID{7}, SpanID: trace.SpanID{9}})
	ctx, open := trace.ContextWithSpanContext(t.Context(), span), builder.Query("loan", "Loan").Act("open")

	srv.Enqueue(mock.Fault{Status: http.StatusTooManyRequests})
	_, err := client.Do(ctx, open)
	require.NoError(t, err)
	srv.Enqueue(mock.Fault{Execute: true, Drop: true})
	_, err = client.Do(ctx, open)
	require.ErrorIs(t, err, sage.ErrOutcomeUnknown)

	assert.Equal(t, 2, srv.ActCount("Loan", "open"))
	require.Len(t, srv.Requests(), 3)
	for _, req := range srv.Requests() {
		assert.Equal(t, "Bearer s3cret", req.Header.Get("Authorization"))
		assert.Contains(t, req.Header.Get("Traceparent"), span.TraceID().String())
	}
}
