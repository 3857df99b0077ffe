package mock_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/mock"
)

var heroSchema = mock.GraphQLSchema("testdata/heroes.graphql")

func heroServer(t testing.TB, opts ...mock.Option) *mock.Server {
	t.Helper()
	return mock.NewServer(t, append(opts, heroSchema, mock.WithoutSocket())...)
}

// ask returns the status and the very bytes of the reply to an operation.
func ask(srv *mock.Server, query string, variables ...string) string {
	quoted, _ := json.Marshal(query)
	return post(srv, fmt.Sprintf(`{"query":%s,"variables":{%s}}`, quoted, strings.Join(variables, ",")))
}

func withHero(value any) mock.Option { return mock.Resolve("Query", "hero", value) }

func TestSelections(t *testing.T) {
	t.Parallel()
	ada := mock.Record{"__typename": "Hero", "id": 1, "name": "Ada", "age": 36}
	ada["friend"], ada["friends"] = ada, []mock.Record{ada, ada} // a cycle must not hang the copy
	srv := heroServer(t, withHero(ada), mock.Resolve("Query", "search", []any{ada, map[string]any{"__typename": "City", "name": "Oslo"}}))
	for query, want := range map[string]string{
		`{hero(id:1){years:age name __typename id}}`:                                                        `{"hero":{"years":36,"name":"Ada","__typename":"Hero","id":"1"}}`,
		`{hero(id:1){friend{age} ...F id friend{id}}} fragment F on Hero{name friend{name}}`:                `{"hero":{"friend":{"age":36,"name":"Ada","id":"1"},"name":"Ada","id":"1"}}`,
		`query($no:Boolean=false){hero(id:1){id@skip(if:true) age@skip(if:$no) ...@include(if:$no){name}}}`: `{"hero":{"age":36}}`,
		`{hero(id:1){...F@skip(if:true) id ...F}} fragment F on Hero{age}`:                                  `{"hero":{"id":"1","age":36}}`,
		`{search{...on Named{name} ...on Hero{age} ...on City{mayor{id}}}}`:                                 `{"search":[{"name":"Ada","age":36},{"name":"Oslo","mayor":null}]}`,
		`{hero(id:1){side height moves}}`:                                                                   `{"hero":{"side":"LIGHT","height":null,"moves":["moves"]}}`,
	} {
		assert.Equal(t, `200 {"data":`+want+`}`, ask(srv, query), query)
	}
}

func TestANullMovesUp(t *testing.T) {
	t.Parallel()
	srv := heroServer(t, withHero(mock.Record{"friends": []any{mock.Record{"name": nil}, errDown, mock.Record{"name": "Bo"}}, "moves": []any{"a", nil}}))
	assert.Equal(t, `200 {"errors":[`+
		`{"message":"Cannot return null for non-nullable field Hero.name.","path":["hero","friends",0,"n"],"locations":[{"line":1,"column":21},{"line":2,"column":1}]},`+
		`{"message":"down","path":["hero","friends",1],"locations":[{"line":1,"column":13}]}],"data":{"hero":{"friends":[null,null,{"n":"Bo"}]}}}`,
		ask(srv, "{hero(id:1){friends{n:name\nn:name}}}"))
	assert.Contains(t, ask(srv, "{hero(id:1){id moves}}"), `"path":["hero","moves",1],"locations":[{"line":1,"column":16}]}],"data":{"hero":null}}`)

	srv.FailAttr("PageInfo", "hasNextPage", sage.ErrForbidden)
	assert.Contains(t, ask(srv, "{echo heroes{pageInfo{hasNextPage}}}"), `"extensions":{"code":"FORBIDDEN"}}],"data":null}`)
}

func TestResultsAreHeldToTheirTypes(t *testing.T) {
	t.Parallel()
	type side string
	for _, c := range []struct {
		field string
		value any
		want  string
	}{
		{"age", "7", `{"age":7}`}, {"age", int64(7), `{"age":7}`}, {"age", true, `{"age":1}`}, {"age", new(7.0), `{"age":7}`},
		{"age", 1.5, "Int cannot represent non-integer value: 1.5"}, {"age", 1 << 31, "non 32-bit"}, {"age", "old", "non-integer"},
		{"height", math.NaN(), "Float cannot represent non numeric value: NaN"}, {"height", 2, `{"height":2}`},
		{"name", 7, `{"name":"7"}`}, {"name", []int{1}, "String cannot represent"},
		{"retired", 0, `{"retired":false}`}, {"retired", "true", "Boolean cannot represent"},
		{"id", 1.5, "ID cannot represent value: 1.5"}, {"id", uint64(1 << 63), `{"id":"9223372036854775808"}`},
		{"side", side("DARK"), `{"side":"DARK"}`}, {"side", "dark", `Enum \"Side\" cannot represent value: \"dark\"`},
		{"joined", time.Unix(0, 0).UTC(), `{"joined":"1970-01-01T00:00:00Z"}`},
		{"wage", mock.Record{"cents": 5}, `{"wage":{"cents":5}}`}, {"wage", mock.Record{"cents": errDown}, `"message":"down"`},
		{"wage", func() {}, "cannot be encoded"},
		{"moves", []string(nil), `{"moves":[]}`}, {"moves", "kick", "Expected Iterable"},
		{"friends{id}", []mock.Record(nil), `{"friends":null}`},
		{"friend{age}", 7, "Hero.friend needs an object, not 7"},
		{"friend{age}", struct {
			Age int `json:"age"`
		}{7}, `{"friend":{"age":7}}`},
	} {
		name, _, _ := strings.Cut(c.field, "{")
		assert.Contains(t, ask(heroServer(t, withHero(mock.Record{name: c.value})), "{hero(id:1){"+c.field+"}}"), c.want, "%s: %v", name, c.value)
	}
	for typeName, want := range map[any]string{nil: `needs a \"__typename\"`, "Citty": `not a possible type for Found; did you mean \"City\"?`} {
		assert.Contains(t, ask(heroServer(t, mock.Resolve("Query", "search", []mock.Record{{"__typename": typeName}})), "{search{__typename}}"), want)
	}
}

func TestInputsAreCoercedStrictly(t *testing.T) {
	t.Parallel()
	srv := heroServer(t, mock.ResolveFunc("Query", "echo", func(_ context.Context, _ mock.Record, args mock.Args) (any, error) {
		delete(args, "depth")
		for _, value := range args {
			return fmt.Sprintf("%T %[1]v", value), nil
		}
		return "none", nil
	}))
	for _, c := range []struct{ arg, typ, value, want string }{
		{"int", "Int", `5.0`, `"int 5"`},
		{"int", "Int", `null`, `nil`},
		{"int", "Int", ``, `"none"`},
		{"int", "Int=3", ``, `"int 3"`},
		{"int", "Int!", ``, `400 {"errors":[{"message":"Variable \"$v\" of required type \"Int!\" was not provided.","locations":[{"line":1,"column":7}],"extensions":{"code":"BAD_USER_INPUT"}}]}`},
		{"int", "Int!", `null`, `must not be null`},
		{"int", "Int", `"5"`, `got invalid value \"5\"; Int cannot represent non-integer value`},
		{"int", "Int", `2147483648`, `non 32-bit`},
		{"float", "Float", `2`, `"float64 2"`},
		{"float", "Float", `"2"`, `non numeric`},
		{"id", "ID", `7`, `"string 7"`},
		{"id", "ID", `true`, `ID cannot represent`},
		{"side", "Side", `"DARK"`, `"string DARK"`},
		{"side", "Side", `"dark"`, `does not exist in \"Side\" enum. Did you mean \"DARK\"?`},
		{"ids", "[ID!]", `7`, `"[]interface {} [7]"`},
		{"ids", "[ID!]", `[7,null]`, `at \"v[1]\"; Expected non-nullable type`},
		{"input", "HeroInput", `{"name":"Ada"}`, `map[name:Ada side:LIGHT tags:[new young]]`},
		{"input", "HeroInput", `{"name":"Ada","tags":null}`, `tags:<nil>]`},
		{"input", "HeroInput", `{}`, `Field \"name\" of required type`},
		{"input", "HeroInput", `{"name":"Ada","sid":1}`, `Field \"sid\" is not defined`},
		{"input", "HeroInput", `[]`, `to be an object`},
		{"by", "HeroBy", `{"id":1}`, `map[id:1]`},
		{"by", "HeroBy", `{"id":1,"name":"Ada"}`, `Exactly one key`},
		{"by", "HeroBy", `{"id":null}`, `must be non-null`},
		{"money", "Money", `{"cents":5}`, `map[cents:5]`},
		{"depth", "Int", `null`, `200 {"errors":[{"message":"Argument \"depth\" of non-null type \"Int!\" must not be null.","path":["echo"]`},
	} {
		var variables []string
		if c.value != "" {
			variables = []string{`"v":` + c.value}
		}
		got := ask(srv, fmt.Sprintf("query($v:%s){echo(%s:$v)}", c.typ, c.arg), variables...)
		assert.Contains(t, got, c.want, c)
	}
	assert.Contains(t, ask(srv, `query($s:Side){echo(input:{name:"A",side:$s,tags:"x"})}`), "map[name:A side:LIGHT tags:[x]]")
	assert.Contains(t, ask(srv, `{echo(float:1)}`), "float64 1")
}

func TestOperationsThatTheSchemaRefuses(t *testing.T) {
	t.Parallel()
	srv := heroServer(t)
	for query, want := range map[string]string{
		`{hero(id:1){nme}}`:           `"locations":[{"line":1,"column":13}],"extensions":{"code":"GRAPHQL_VALIDATION_FAILED"}}]}`,
		`{hero(id:1){`:                "GRAPHQL_PARSE_FAILED",
		`query A{echo} query B{echo}`: "Must provide operation name",
		`subscription{count}`:         "needs a WebSocket",
	} {
		got := ask(srv, query)
		assert.True(t, strings.HasPrefix(got, `400 {"errors"`), got)
		assert.Contains(t, got, want)
	}
	assert.Contains(t, post(srv, `{"query":"query A{echo}","operationName":"B"}`), `Unknown operation named \"B\"`)
	assert.Contains(t, post(srv, `{"extensions":{"persistedQuery":{"version":1}}}`), "PersistedQueryNotFound")

	_, err := srv.Client().GraphQL(t.Context(), sage.Operation{Query: `mutation{pay(id:1){nme}}`})
	assert.ErrorIs(t, err, sage.ErrRejected)
	assert.Zero(t, srv.ActCount("Mutation", "pay"))
}

func TestMutationFieldsRunInOrder(t *testing.T) {
	t.Parallel()
	var ran []any
	note := func(_ context.Context, _ mock.Record, args mock.Args) (any, error) {
		ran = append(ran, args["id"])
		return mock.Record{"id": args["id"]}, nil
	}
	srv := heroServer(t, mock.ResolveFunc("Mutation", "pay", note), mock.ResolveFunc("Mutation", "tip", note))
	srv.FailAct("Mutation", "tip", errDown, mock.Record{"id": 2})
	srv.FailAct("Mutation", "pay", sage.ErrForbidden, mock.Record{"id": "4"})
	assert.Contains(t, ask(srv, `mutation{c:tip(id:3){id} b:tip(id:2){id} a:pay(id:1){id} d:pay(id:4){id} e:tip(id:5){id}}`), `"data":null`)
	assert.Equal(t, []any{"3", "1"}, ran)
	assert.Equal(t, 1, srv.ActCount("Mutation", "pay"))
}

func TestSamplesSucceed(t *testing.T) {
	t.Parallel()
	srv := heroServer(t, mock.Sample("Money", "9.99"), mock.Resolve("Named", "name", "any"), mock.Resolve("City", "name", "Oslo"))
	for query, want := range map[string]string{
		`{hero(id:1){id name age height side joined wage friend{retired}}}`:           `{"hero":{"id":"1","name":"any","age":1,"height":1.5,"side":"LIGHT","joined":"2020-01-02T03:04:05Z","wage":"9.99","friend":{"retired":false}}}`,
		`{heroes{nodes{id} pageInfo{hasNextPage}}}`:                                   `{"heroes":{"nodes":[{"id":"1"}],"pageInfo":{"hasNextPage":false}}}`,
		`{search{...on City{name}}}`:                                                  `{"search":[{"name":"Oslo"}]}`,
		`mutation{createHero(input:{name:"A"}){__typename ...on NameTaken{message}}}`: `{"createHero":{"__typename":"CreateHeroSuccess"}}`,
		`mutation{renameHero(id:1,name:"A"){success userErrors{message}}}`:            `{"renameHero":{"success":true,"userErrors":[]}}`,
	} {
		assert.Equal(t, `200 {"data":`+want+`}`, ask(srv, query), query)
	}
}

func TestFailuresInASchema(t *testing.T) {
	t.Parallel()
	srv := heroServer(t, withHero(mock.Record{"id": 1, "age": 30, "friends": []mock.Record{{"id": 2, "age": 40}, {"id": 3}}}))
	for want, plant := range map[string]func(){
		`{"age":30,"friends":[{"name":"name","age":null},{"name":"name","age":null}]}`: func() { srv.FailAttr("Hero", "age", errDown, mock.Record{"id": "2"}) },
		`{"age":30,"friends":[null,null]}`:                                             func() { srv.FailAttr("Named", "name", errDown) },
		`{"age":30,"friends":null}`:                                                    func() { srv.FailLink("Hero", "friends", errDown) },
		`{"age":30,"friends":[{"name":"name","age":40},null]}`:                         func() { srv.FailQuery("Hero", errDown, mock.Record{"id": 3}) },
		`{"age":30,"friends":[null,{"name":"name","age":null}]}`:                       func() { srv.FailPath("Q", errDown, "hero", "friends", 0, "name") },
		`"severity":"warn"}}],"data":{"hero":{"age":30,`:                               func() { srv.WarnAttr("Hero", "age", errDown, mock.Record{"side": "LIGHT"}) },
		`"data":{"hero":null}`:                                                         func() { srv.FailAttr("Query", "hero", errDown, mock.Record{"id": 1}) },
	} {
		plant()
		got := ask(srv, `query Q{hero(id:1){age friends{name age}}}`)
		assert.Contains(t, got, want)
		assert.Contains(t, got, `"message":"down"`)
		srv.Heal()
	}
	assert.NotContains(t, ask(srv, `query Q{hero(id:1){age}}`), "errors")
}

func TestMistakesAboutASchemaFailTheTest(t *testing.T) {
	t.Parallel()
	for want, opts := range map[string][]mock.Option{
		`there is no type "Heros"; did you mean "Hero"?`:    {heroSchema, mock.Resolve("Heros", "age", 1)},
		`Hero has no field "agee"; did you mean "age"?`:     {mock.Resolve("Hero", "agee", 1), heroSchema},
		`HeroInput is not an object type`:                   {heroSchema, mock.Resolve("HeroInput", "name", 1)},
		`there is no scalar "Monee"; did you mean "Money"?`: {heroSchema, mock.Sample("Monee", 1)},
		`the sample of Int`:                                 {heroSchema, mock.Sample("Int", "x")},
		`Hero.age is nil`:                                   {heroSchema, mock.ResolveFunc("Hero", "age", nil)},
		`need a GraphQLSchema`:                              {withHero(nil)},
		`has one GraphQLSchema`:                             {heroSchema, heroSchema},
		`nowhere.graphql`:                                   {mock.GraphQLSchema("nowhere.graphql")},
		`not positive`:                                      {mock.WithSampleEvents(0)},
	} {
		assert.Contains(t, failuresOf(t, func(t testing.TB) { mock.NewServer(t, opts...) }), want)
	}
	for want, use := range map[string]func(*mock.Server){
		`did you mean "Hero"?`:           func(s *mock.Server) { s.FailAttr("hero", "age", errDown) },
		`did you mean "age"?`:            func(s *mock.Server) { s.FailAttr("Hero", "agee", errDown) },
		`did you mean "createHero"?`:     func(s *mock.Server) { s.ActCount("Mutation", "createhero") },
		`did you mean "id"?`:             func(s *mock.Server) { s.FailAttr("Hero", "age", errDown, mock.Record{"ID": 1}) },
		`where can never match`:          func(s *mock.Server) { s.FailAttr("Hero", "name", errDown, mock.Record{"age": "1"}) },
		`which is an object`:             func(s *mock.Server) { s.FailAttr("Hero", "name", errDown, mock.Record{"friend": 1}) },
		`there is no operation "Q"`:      func(s *mock.Server) { s.FailPath("Q", errDown, "echo") },
		`there is no key "ecco"`:         func(s *mock.Server) { s.FailPath("Q", errDown, "ecco"); ask(s, "query Q{echo}") },
		`the function for hero panicked`: func(s *mock.Server) { ask(s, "{hero(id:1){id}}") },
		`did you mean "count"?`:          func(s *mock.Server) { s.Publish("cont", 1) },
		`nothing can follow`:             func(s *mock.Server) { s.Complete("count"); s.Publish("count", 1) },
	} {
		panics := mock.ResolveFunc("Query", "hero", func(context.Context, mock.Record, mock.Args) (any, error) { panic("oops") })
		assert.Contains(t, failuresOf(t, func(t testing.TB) { use(heroServer(t, panics)) }), want)
	}
}

func TestAWhereThatCanNeverMatchFailsTheTest(t *testing.T) {
	t.Parallel()
	found := func(context.Context, mock.Args) ([]mock.Record, error) { return []mock.Record{{"id": 1}}, nil }
	one := func(context.Context, mock.Record, mock.Args) (any, error) { return 1, nil }
	book := mock.Entity("Book")
	for _, c := range []struct {
		entity mock.EntityType
		id     any
		want   string
	}{
		{book.Records(mock.Record{"id": 1}), "1", `where {"id":"1"} does not match the record with {"id":1}`},
		{book.Records(mock.Record{"id": "1"}), 2, `no record's id is a number`},
		{book.Attr("id", mock.Integer), "1", `id is of the type integer`},
		{book.Compute("id", one), 1, `id is computed`},
		{book.Attr("id").Resolve(found), "1", `a string never equals a number`},
		{book.Records(mock.Record{"id": 1}), 2, ""},
		{book.Records(mock.Record{"id": 1}, mock.Record{"id": "1"}), "1", ""},
	} {
		got := failuresOf(t, func(t testing.TB) {
			srv := mock.NewServer(t, c.entity)
			srv.FailAttr("Book", "id", errDown, mock.Record{"id": c.id})
			post(srv, `{"q":{"typ":"Book","atr":["id"]}}`)
		})
		assert.Contains(t, got, c.want)
		assert.Equal(t, c.want == "", got == "", got)
	}
}

func TestAnOperationOutranksTheSchema(t *testing.T) {
	t.Parallel()
	srv := heroServer(t, mock.Operation("Fixed", mock.Record{"x": 1}), mock.Operation("", mock.Record{"x": 2}), books, authors, mock.Collection("Books", "Book"))
	assert.Equal(t, `200 {"data":{"x":1}}`, ask(srv, "query Fixed{unknown}"))
	assert.Equal(t, `200 {"data":{"x":2}}`, ask(srv, "{echo}"))
	assert.Equal(t, `200 {"data":{"echo":"echo"}}`, ask(srv, "query Other{echo}"))
	assert.Equal(t, `200 {"data":{"q":{"title":"Dune"}}}`, post(srv, `{"q":{"typ":"Book","atr":["title"]}}`))
}

func TestAMutationThatReturnsABooleanSucceeds(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "schema.graphql")
	require.NoError(t, os.WriteFile(file, []byte("type Query { n: Int } type Mutation { remove: Boolean! }"), 0o600))
	assert.Equal(t, `200 {"data":{"remove":true}}`, ask(mock.NewServer(t, mock.GraphQLSchema(file)), "mutation{remove}"))
}

func TestAWhereSeesAResolvedValue(t *testing.T) {
	t.Parallel()
	srv := heroServer(t, mock.Resolve("Query", "hero", mock.Record{"id": 1}), mock.Resolve("Hero", "id", 5))
	srv.FailAttr("Hero", "age", errors.New("down"), mock.Record{"id": 5})
	assert.Contains(t, ask(srv, "{hero(id:1){id age}}"), "down")
}

func TestASchemaAloneRefusesASageRequest(t *testing.T) {
	t.Parallel()
	_, err := heroServer(t).Client().Schema(t.Context())
	require.ErrorIs(t, err, sage.ErrRejected)
	assert.ErrorContains(t, err, "this mock serves only GraphQL")
}

func TestAGetCanReadButNotWrite(t *testing.T) {
	t.Parallel()
	srv := heroServer(t)
	for want, params := range map[string]url.Values{
		`200 {"data":{"hero":{"id":"1"}}}`: {"query": {"query($id:ID!){hero(id:$id){id}}"}, "variables": {`{"id":1}`}},
		`400 `:                             {"query": {"{echo}"}, "variables": {`{`}},
		`405 `:                             {"query": {"mutation{pay(id:1){id}}"}},
	} {
		w := httptest.NewRecorder()
		srv.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/?"+params.Encode(), nil))
		assert.Contains(t, fmt.Sprint(w.Code, " ", w.Body), want)
	}
	assert.Zero(t, srv.ActCount("Mutation", "pay"))
}

func TestASchemaDescribesItself(t *testing.T) {
	t.Parallel()
	srv := heroServer(t)
	for query, want := range map[string]string{
		`{__schema{queryType{name fields{name}}}}`:                                      `{"name":"Query","fields":[{"name":"hero"},{"name":"heroes"},{"name":"search"},{"name":"echo"}]}`,
		`{__type(name:"Nobody"){name}}`:                                                 `{"__type":null}`,
		`{__type(name:"Found"){kind fields{name} possibleTypes{name}}}`:                 `{"kind":"UNION","fields":null,"possibleTypes":[{"name":"Hero"},{"name":"City"}]}`,
		`{__type(name:"Hero"){fields{name}}}`:                                           `{"name":"moves"}]`,
		`{__type(name:"Hero"){fields(includeDeprecated:true){deprecationReason}}}`:      `{"deprecationReason":"Use name."}]`,
		`{__type(name:"HeroInput"){inputFields{defaultValue type{kind ofType{kind}}}}}`: `{"defaultValue":"[\"new\", \"young\"]","type":{"kind":"LIST","ofType":{"kind":"NON_NULL"}}}`,
		`{a:__type(name:"HeroBy"){isOneOf} b:__type(name:"Money"){specifiedByURL}}`:     `{"a":{"isOneOf":true},"b":{"specifiedByURL":"https://example.com/money"}}`,
		`{__schema{directives{name locations}}}`:                                        `{"name":"skip","locations":["FIELD","FRAGMENT_SPREAD","INLINE_FRAGMENT"]}`,
	} {
		assert.Contains(t, ask(srv, query), want)
	}
}

func TestAnAnswerThatExplodesIsRefused(t *testing.T) {
	t.Parallel()
	ada := mock.Record{"name": strings.Repeat("a", 1<<20), "age": errDown}
	ada["friends"] = []any{ada, ada, ada, ada, ada, ada, ada, ada, ada, ada}
	srv := heroServer(t, withHero(ada))
	for _, leaf := range []string{"id", "name", "age"} {
		got := ask(srv, "{hero(id:1)"+strings.Repeat("{friends", 12)+"{"+leaf+strings.Repeat("}", 14))
		assert.Equal(t, `200 {"errors":[{"message":"the answer is too large: the mock's limit is 1000000 values, or 64 MiB; ask for less"}],"data":null}`, got)
	}
}

func TestASchemaThatChangedIsLoadedAgain(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "schema.graphql")
	for _, field := range []string{"a", "b"} {
		require.NoError(t, os.WriteFile(path, []byte("type Query{"+field+":Int}"), 0o600))
		assert.Equal(t, `200 {"data":{"`+field+`":1}}`, ask(mock.NewServer(t, mock.GraphQLSchema(filepath.Dir(path))), "{"+field+"}"))
	}
}

// BenchmarkStart starts a server on a schema of 1.4 MB, which is about the size of GitHub's.
func BenchmarkStart(b *testing.B) {
	var sdl strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&sdl, "type T%d {\n", i)
		for j := range 10 {
			fmt.Fprintf(&sdl, "%q\nf%d(first: Int): T%d\n", strings.Repeat("word ", 24), j, j)
		}
		sdl.WriteString("}\n")
	}
	path, versions := filepath.Join(b.TempDir(), "schema.graphql"), 0
	write := func() {
		versions++
		require.NoError(b, os.WriteFile(path, fmt.Appendf(nil, "type Query { v%d: T0 }\n%s", versions, &sdl), 0o600))
	}
	for _, name := range []string{"first", "later"} {
		b.Run(name, func(b *testing.B) {
			write()
			for b.Loop() {
				if name == "first" {
					b.StopTimer()
					write()
					b.StartTimer()
				}
				_, err := mock.New(mock.GraphQLSchema(path))
				require.NoError(b, err)
			}
		})
	}
}
