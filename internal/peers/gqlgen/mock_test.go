package gqlgen_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/99designs/gqlgen/graphql"
	"github.com/99designs/gqlgen/graphql/handler"
	"github.com/99designs/gqlgen/graphql/handler/transport"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/sage/sage/internal/peers/gqlgen/server"
	"github.com/sage/sage/mock"
)

// twinServers returns gqlgen and the mock, with the same data. In both, the fields that
// are keys of failing, such as "Hero.age", fail.
func twinServers(t *testing.T, failing map[string]bool) (peer, ours http.Handler) {
	t.Helper()
	joined := time.Date(2021, 3, 4, 5, 6, 7, 0, time.UTC)
	punch, spell := &server.Punch{Name: "jab", Force: new(3)}, &server.Spell{Name: "lux", Words: []string{"a", "b"}}
	ada := &server.Hero{ID: "1", Name: "Ada", Age: new(36), Side: server.SideLight, Joined: &joined, Moves: []server.Move{punch, spell}}
	bo := &server.Hero{ID: "2", Name: "Bo", Side: server.SideDark, Friend: ada}
	ada.Friends = []*server.Hero{bo, nil, ada}
	oslo := &server.City{ID: "3", Name: "Oslo", Mayor: bo}

	punchRecord := mock.Record{"__typename": "Punch", "name": "jab", "force": 3}
	spellRecord := mock.Record{"__typename": "Spell", "name": "lux", "words": spell.Words}
	adaRecord := mock.Record{"__typename": "Hero", "id": 1, "name": "Ada", "age": 36, "side": "LIGHT", "joined": joined, "moves": []any{punchRecord, spellRecord}}
	boRecord := mock.Record{"__typename": "Hero", "id": 2, "name": "Bo", "side": "DARK", "friend": adaRecord, "moves": []any{}}
	adaRecord["friends"] = []any{boRecord, nil, adaRecord}
	osloRecord := mock.Record{"__typename": "City", "id": 3, "name": "Oslo", "mayor": boRecord}

	var stub server.Stub
	find := func(_ context.Context, id string) (*server.Hero, error) {
		return map[string]*server.Hero{"1": ada, "2": bo}[id], nil
	}
	pay := func(ctx context.Context, id string, _ int) (*server.Hero, error) { return find(ctx, id) }
	stub.QueryResolver.Hero, stub.MutationResolver.Pay, stub.MutationResolver.Tip = find, pay, pay
	stub.QueryResolver.Node = func(context.Context, string) (server.Node, error) { return oslo, nil }
	stub.QueryResolver.Search = func(context.Context, string) ([]server.Found, error) {
		return []server.Found{ada, oslo, punch, spell}, nil
	}
	stub.QueryResolver.Heroes = func(_ context.Context, first int, _ *string, _ *server.Side) (*server.HeroConnection, error) {
		return &server.HeroConnection{Nodes: []*server.Hero{ada, bo}, PageInfo: &server.PageInfo{EndCursor: new(fmt.Sprint(first))}}, nil
	}
	findRecord := func(_ context.Context, _ mock.Record, args mock.Args) (any, error) {
		return map[any]mock.Record{"1": adaRecord, "2": boRecord}[args["id"]], nil
	}
	srv := mock.NewServer(t, mock.GraphQLSchema("schema"), mock.WithoutSocket(),
		mock.ResolveFunc("Query", "hero", findRecord), mock.ResolveFunc("Mutation", "pay", findRecord), mock.ResolveFunc("Mutation", "tip", findRecord),
		mock.Resolve("Query", "node", osloRecord),
		mock.Resolve("Query", "search", []any{adaRecord, osloRecord, punchRecord, spellRecord}),
		mock.ResolveFunc("Query", "heroes", func(_ context.Context, _ mock.Record, args mock.Args) (any, error) {
			return mock.Record{"nodes": []any{adaRecord, boRecord}, "pageInfo": mock.Record{"endCursor": args["first"]}}, nil
		}),
	)

	planted := errors.New("planted")
	for name := range failing {
		typeName, field, _ := strings.Cut(name, ".")
		srv.FailAttr(typeName, field, planted)
	}
	h := handler.New(server.NewExecutableSchema(server.Config{Resolvers: &stub}))
	h.AddTransport(transport.POST{})
	h.AroundFields(func(ctx context.Context, next graphql.Resolver) (any, error) {
		if field := graphql.GetFieldContext(ctx); failing[field.Object+"."+field.Field.Name] {
			return nil, planted
		}
		return next(ctx)
	})
	return h, srv
}

// A randomOperation writes a valid operation, with aliases, repeated keys, fragments
// and directives.
type randomOperation struct {
	*rand.Rand
	schema    *ast.Schema
	fragments []string
	fields    []string // that it selects, such as "Hero.age"
}

func (g *randomOperation) oneOf(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g *randomOperation) directive() string {
	return g.oneOf("", "", "", "", "", "", "@skip(if:$yes)", "@skip(if:false)", "@include(if:$yes)", "@include(if:false)")
}

func (g *randomOperation) text() string {
	kind, root := "query", g.schema.Query
	fields := []string{"hero(id:1)", `hero(id:"2")`, "hero(id:9)", "heroes", "heroes(first:2,side:DARK)", `search(text:"")`, "node(id:3)"}
	if g.IntN(4) == 0 {
		kind, root, fields = "mutation", g.schema.Mutation, []string{"pay(id:1,sum:1)", "pay(id:9,sum:1)", "tip(id:2,sum:1)"}
	}
	text := kind + "($yes:Boolean=true){__typename@include(if:$yes)"
	for i := range 1 + g.IntN(3) {
		call := g.oneOf(fields...)
		name, _, _ := strings.Cut(call, "(")
		g.fields = append(g.fields, root.Name+"."+name)
		text += fmt.Sprintf("\nr%d:%s%s", i, call, g.selection(g.schema.Types[root.Fields.ForName(name).Type.Name()], 3))
	}
	return text + "}\n" + strings.Join(g.fragments, "\n")
}

func (g *randomOperation) selection(def *ast.Definition, depth int) string {
	var parts []string
	for range 1 + g.IntN(4) {
		members := g.schema.GetPossibleTypes(def)
		on := members[g.IntN(len(members))]
		if wider := g.schema.GetImplements(on); len(wider) > 0 && g.IntN(3) == 0 {
			on = wider[g.IntN(len(wider))]
		}
		switch choice := g.IntN(8); {
		case depth > 0 && (choice == 0 || len(def.Fields) == 0 && choice < 6):
			parts = append(parts, "...on "+on.Name+g.directive()+g.selection(on, depth-1))
		case depth > 0 && choice == 1:
			body := g.selection(on, depth-1)
			name := fmt.Sprint("F", len(g.fragments))
			g.fragments = append(g.fragments, "fragment "+name+" on "+on.Name+body)
			parts = append(parts, "..."+name+g.directive())
		case len(def.Fields) == 0:
			parts = append(parts, "__typename")
		default:
			field := def.Fields[g.IntN(len(def.Fields))]
			part := g.oneOf("", "", "my_"+field.Name+":") + field.Name + g.directive()
			if below := g.schema.Types[field.Type.Name()]; below.IsCompositeType() && depth > 0 {
				part += g.selection(below, depth-1)
			} else if below.IsCompositeType() {
				part += "{__typename}"
			}
			parts = append(parts, part)
			if def.Kind == ast.Object {
				g.fields = append(g.fields, def.Name+"."+field.Name)
			}
		}
	}
	return "{" + strings.Join(parts, " ") + "}"
}

// dataAndErrorPaths returns the very bytes of a reply's data, and the path of each error.
func dataAndErrorPaths(t *testing.T, h http.Handler, query string) (data string, paths []string) {
	t.Helper()
	body, err := json.Marshal(map[string]string{"query": query})
	require.NoError(t, err)
	req := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", strings.NewReader(string(body)))
	req.Header.Set("Content-Type", "application/json")
	w := httptest.NewRecorder()
	h.ServeHTTP(w, req)
	require.Equal(t, http.StatusOK, w.Code, "%s\n%s", query, w.Body)
	var reply struct {
		Data   json.RawMessage
		Errors []struct{ Path json.RawMessage }
	}
	require.NoError(t, json.Unmarshal(w.Body.Bytes(), &reply))
	for _, e := range reply.Errors {
		paths = append(paths, string(e.Path))
	}
	return string(reply.Data), paths
}

func TestTheMockAnswersAsGqlgenDoes(t *testing.T) {
	t.Parallel()
	const operations = 2000
	schema, withErrors := server.NewExecutableSchema(server.Config{}).Schema(), 0
	for seed := range uint64(operations) {
		g := randomOperation{Rand: rand.New(rand.NewPCG(seed, 0)), schema: schema}
		query, failing := g.text(), map[string]bool{}
		for range g.IntN(3) {
			failing[g.oneOf(g.fields...)] = true
		}
		peer, ours := twinServers(t, failing)
		wantData, wantPaths := dataAndErrorPaths(t, peer, query)
		data, paths := dataAndErrorPaths(t, ours, query)
		require.Equal(t, wantData, data, "%v fail in\n%s", failing, query)
		// gqlgen goes on with an object that is lost already. graphql-js and the mock stop.
		require.Subset(t, wantPaths, paths, "%v fail in\n%s", failing, query)
		require.Equal(t, wantPaths == nil, paths == nil, "%v fail in\n%s", failing, query)
		if paths != nil {
			withErrors++
		}
	}
	assert.InDelta(t, operations/2, withErrors, operations/4, "both sorts of reply should be common")
}
