package gqlgen_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/99designs/gqlgen/graphql"
	"github.com/99designs/gqlgen/graphql/handler"
	gqltransport "github.com/99designs/gqlgen/graphql/handler/transport"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/vektah/gqlparser/v2/gqlerror"
	"pgregory.net/rapid"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/peers/gqlgen/server"
	"github.com/sage/sage/transport"
)

// A drawnAct is one root field of a mutation, and how its resolver behaves.
type drawnAct struct {
	key, text string
	fails     string // "before" or "after" its effect, "beneath" it, or ""
	code      string
}

// A ledger is a service that notes each effect, and fails as its acts say.
type ledger struct {
	acts      map[string]drawnAct
	asGateway bool // it passes errors on without their paths and lines

	mu      sync.Mutex
	effects map[string]int
}

func (l *ledger) actAt(ctx context.Context) drawnAct {
	return l.acts[fmt.Sprint(graphql.GetPath(ctx)[0])]
}

func (a drawnAct) failure() error {
	return &gqlerror.Error{Message: "It did not work.", Extensions: map[string]any{"code": a.code}}
}

func (l *ledger) run(ctx context.Context) error {
	act := l.actAt(ctx)
	if act.fails == "before" {
		return act.failure()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.effects[act.key]++
	if act.fails == "after" {
		return act.failure()
	}
	return nil
}

func (l *ledger) RoundTrip(req *http.Request) (*http.Response, error) {
	stub := &server.Stub{}
	pay := func(ctx context.Context, id string, _ int) (*server.Hero, error) {
		return &server.Hero{ID: id}, l.run(ctx)
	}
	stub.MutationResolver.Pay, stub.MutationResolver.Tip = pay, pay
	stub.MutationResolver.Notes = func(context.Context) (*server.NoteMutations, error) { return &server.NoteMutations{}, nil }
	stub.NoteMutationsResolver.Add = func(ctx context.Context, _ *server.NoteMutations, _ string) (*server.Note, error) {
		return &server.Note{ID: "1"}, l.run(ctx)
	}
	srv := handler.New(server.NewExecutableSchema(server.Config{Resolvers: stub}))
	srv.AddTransport(gqltransport.POST{})
	srv.AroundFields(func(ctx context.Context, next graphql.Resolver) (any, error) {
		if act := l.actAt(ctx); act.fails == "beneath" && graphql.GetFieldContext(ctx).Field.Name == "id" {
			return nil, act.failure()
		}
		return next(ctx)
	})
	srv.SetErrorPresenter(func(ctx context.Context, err error) *gqlerror.Error {
		e := graphql.DefaultErrorPresenter(ctx, err)
		if l.asGateway && graphql.GetFieldContext(ctx) != nil {
			return &gqlerror.Error{Message: e.Message, Extensions: e.Extensions}
		}
		return e
	})
	recorder := httptest.NewRecorder()
	srv.ServeHTTP(recorder, req)
	return recorder.Result(), nil
}

func drawAct(t *rapid.T, key string) drawnAct {
	sum := rapid.SampledFrom([]string{"1", "1", "1", "$sum"}).Draw(t, "sum")
	field := rapid.SampledFrom([]string{
		"pay(id: 1, sum: " + sum + ") { key: id }",
		"pay(id: 1, sum: " + sum + ") { id }",
		"tip(id: 1, sum: " + sum + ") { ... on Hero { key: id } }",
		`notes { __typename add(title: "t") { id } }`,
	}).Draw(t, "field")
	wrap := rapid.SampledFrom([]string{"%s", "... { %s }", "... on Mutation @include(if: true) { %s }"}).Draw(t, "wrap")
	return drawnAct{
		key: key, text: fmt.Sprintf(wrap, key+": "+field),
		fails: rapid.SampledFrom([]string{"", "before", "after", "beneath"}).Draw(t, "fails"),
		code: rapid.SampledFrom([]string{
			"GRAPHQL_VALIDATION_FAILED", "VALIDATION_FAILED", "GRAPHQL_PARSE_FAILED", "validation",
			"BAD_USER_INPUT", "FORBIDDEN", "THROTTLED", "INTERNAL_SERVER_ERROR", "DECLINED",
		}).Draw(t, "code"),
	}
}

func drawMutation(t *rapid.T, l *ledger) sage.Operation {
	var fields []string
	// The last two keys are also how paths into a request start.
	keys := rapid.SliceOfNDistinct(rapid.SampledFrom([]string{"a", "b", "c", "variable", "mutation"}), 1, 3, rapid.ID).Draw(t, "keys")
	for _, key := range keys {
		l.acts[key] = drawAct(t, key)
		fields = append(fields, l.acts[key].text)
	}
	mistake := rapid.SampledFrom([]string{"", "", "", "", "", "nope", "{"}).Draw(t, "mistake")
	op := sage.Operation{Query: "{ " + strings.Join(fields, " ") + " " + mistake + " }"}
	if strings.Contains(op.Query, "$sum") {
		op.Query = "($sum: Int!) " + op.Query
		op.Variables = map[string]any{"sum": rapid.SampledFrom([]any{1, 1.5, true}).Draw(t, "variable")}
	}
	op.Query = "mutation " + op.Query
	return op
}

func TestNoActThatRanOnGqlgenIsCalledSafe(t *testing.T) {
	t.Parallel()
	seen := map[string]int{}
	rapid.Check(t, func(rt *rapid.T) {
		for range 10 {
			l := &ledger{acts: map[string]drawnAct{}, effects: map[string]int{}, asGateway: rapid.IntRange(0, 3).Draw(rt, "gateway") == 3}
			op := drawMutation(rt, l)
			client, err := sage.NewClient("http://gqlgen.invalid", sage.WithHTTPClient(&http.Client{Transport: l}), sage.WithRetry(transport.Retry{MaxWait: time.Microsecond}))
			require.NoError(rt, err)
			res, err := client.GraphQL(t.Context(), op)

			if sage.SafeToResend(err) {
				seen["safe"]++
				require.Empty(rt, l.effects, "%v", err)
			}
			if errors.Is(err, sage.ErrAborted) && !errors.Is(err, sage.ErrOutcomeUnknown) {
				seen["refused"]++
				require.Len(rt, l.acts, 1, "%v", err)
			}
			for key := range l.acts {
				require.LessOrEqual(rt, l.effects[key], 1, "%s was sent again", key)
				if sage.ActRan(err) || res.ActErr(key) == nil {
					seen["ran"]++
					require.Equal(rt, 1, l.effects[key], "%s is said to have run: %v", key, err)
				}
			}
		}
	})
	for _, verdict := range []string{"safe", "refused", "ran"} {
		assert.Greater(t, seen[verdict], 5, verdict)
	}
}
