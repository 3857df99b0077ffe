package sage_test

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"net/http/httptest"
	"sync"
	"time"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
	"github.com/sage/sage/transport"
	"github.com/sage/sage/transport/cbor"
)

// service is the mock that the examples call. Dune has no subtitle, and its
// pages fail.
func service(opts ...mock.Option) *mock.Server {
	srv, err := mock.New(append(opts,
		mock.Entity("Book").Records(mock.Record{"id": 1, "title": "Dune", "subtitle": nil, "pages": 412}),
		mock.Entity("Loan").Act("open", nil),
	)...)
	if err != nil {
		log.Fatal(err)
	}
	srv.FailAttr("Book", "pages", &sage.Error{Message: "the catalogue did not answer", Code: "SHELF_LOCKED"})
	return srv
}

var ctx = context.Background()

func ExampleNewClient() {
	server := httptest.NewServer(service())
	defer server.Close()
	url, token := server.URL, "s3cret"

	client, err := sage.NewClient(url,
		sage.WithBearerToken(token),
		sage.WithTimeout(10*time.Second),
		sage.WithRetry(transport.Retry{MaxAttempts: 5, AttemptTimeout: 2 * time.Second}),
	)
	if err != nil {
		log.Fatal(err)
	}
	res, err := client.Do(ctx, builder.Query("dune", "Book").Attrs("title"))
	fmt.Println(res.Get("dune", "title"), err)
	// Output: "Dune" <nil>
}

func ExampleClient_Do() {
	client := service().Client()

	dune := builder.Query("dune", "Book").Attrs("title", "subtitle", "pages").Arg("id", 1)
	res, err := client.Do(ctx, dune)
	if err != nil {
		log.Fatal(err) // there is nothing to read
	}
	fmt.Println(res.Get("dune", "title"))
	fmt.Println(res.Get("dune", "subtitle").State())
	fmt.Println(res.Get("dune", "pages").Err())
	// Output:
	// "Dune"
	// null
	// sage: dune.pages: the catalogue did not answer (SHELF_LOCKED)
}

func ExampleClient_Do_act() {
	srv := service()
	srv.Enqueue(mock.Fault{Execute: true, Drop: true})
	client := srv.Client()

	_, err := client.Do(ctx, builder.Query("loan", "Loan").Act("open").Arg("bookId", 1))
	switch {
	case err == nil:
		fmt.Println("it ran")
	case errors.Is(err, sage.ErrOutcomeUnknown):
		fmt.Println("it may have run: ask the service before sending it again")
	default:
		fmt.Println("it did not succeed:", err)
	}
	// Output: it may have run: ask the service before sending it again
}

func ExampleFetch() {
	client := service().Client()

	type Book struct {
		Title string          `json:"title"` // a failure here fails Fetch
		Pages sage.Field[int] `json:"pages"` // a failure here stays here
	}
	book, err := sage.Fetch[Book](ctx, client, builder.Query("dune", "Book").Arg("id", 1))
	if err != nil {
		log.Fatal(err)
	}
	if _, err := book.Pages.Get(); errors.Is(err, sage.Code("SHELF_LOCKED")) {
		fmt.Println(book.Title, "is of unknown length")
	}
	// Output: Dune is of unknown length
}

func ExampleClient_GraphQL() {
	srv := service()
	srv.Enqueue(mock.Fault{Body: `{"data": {"me": {"name": "Paul", "email": null}}, "errors": [{"message": "Hidden.", "path": ["me", "email"]}]}`})

	res, err := srv.Client().GraphQL(ctx, sage.Operation{Query: `{ me { name email } }`})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(res.Get("me", "name"), res.Get("me", "email"))
	// Output: "Paul" failed
}

func ExampleClient_GraphQL_persisted() {
	srv := service(mock.Operation("", mock.Record{"me": mock.Record{"name": "Paul"}}))
	srv.Enqueue(mock.Fault{Status: 503})
	client, hash := srv.Client(), "ab12"

	res, err := client.GraphQL(ctx, sage.Operation{
		Extensions: map[string]any{"persistedQuery": map[string]any{"version": 1, "sha256Hash": hash}},
		ReadOnly:   true, // without a text, it would count as a mutation
	})
	fmt.Println(res.Get("me", "name"), err)
	// Output: "Paul" <nil>
}

func ExampleClient_GraphQL_union() {
	client := service(mock.Operation("", mock.Record{"stop": mock.Record{"__typename": "Port", "berths": 4}})).Client()

	var data struct {
		Stop struct {
			Port    *struct{ Berths int }  `graphql:"... on Port"`
			Airport *struct{ Runways int } `graphql:"... on Airport"`
		}
	}
	res, err := client.GraphQL(ctx, sage.Operation{
		Query:     `query($id: ID!) { stop(id: $id) { __typename ... on Port { berths } ... on Airport { runways } } }`,
		Variables: map[string]any{"id": 7},
	})
	if err == nil {
		err = res.Decode(&data)
	}
	fmt.Println(data.Stop.Port, data.Stop.Airport, err)
	// Output: &{4} <nil> <nil>
}

func ExampleClient_Do_resources() {
	client := service(
		mock.Resource("getBook", mock.Record{"title": "Dune"}),
		mock.Resource("getAuthor", mock.Record{"name": "Frank Herbert"}),
	).Client()

	book := builder.Resource("book", "getBook").Arg("id", 1).ReadOnly().Share("c")
	author := builder.Resource("author", "getAuthor").ReadOnly().After("book").Share("c")
	res, err := client.Do(ctx, builder.Document(book, author))
	fmt.Println(res.Get("book", "title"), res.Get("author", "name"), err)
	// Output: "Dune" "Frank Herbert" <nil>
}

func ExampleClient_Schema() {
	client := service().Client()

	schema, err := client.Schema(ctx)
	if err != nil {
		log.Fatal(err)
	}
	_, err = schema.Validate(builder.Query("dune", "Book").Attrs("titel"))
	fmt.Println(err)
	// Output:
	// sage: invalid request: query "dune": Book has no attribute "titel"; did you mean "title"?
}

func ExampleParseResult() {
	res, err := sage.ParseResult([]byte(`{
		"errors": [{"message": "No answer.", "location": {"query": "shelf", "attribute": "pages"}}],
		"data": {"shelf": [{"pages": 412}, {"pages": null}, {"pages": null}]}
	}`))
	if err != nil {
		log.Fatal(err)
	}
	for _, book := range res.Get("shelf").Items() {
		fmt.Println(book.Get("pages"), book.Get("pages").Ambiguous())
	}
	// Output:
	// 412 false
	// failed true
	// failed true
}

func ExampleParseDocument() {
	doc, err := sage.ParseDocument([]byte(`{"dune": {"atr": ["title"], "typ": "Book"}}`))
	if err != nil {
		log.Fatal(err)
	}
	text, _ := json.Marshal(doc)
	fmt.Println(string(text))
	// Output: {"dune":{"typ":"Book","atr":["title"]}}
}

func ExampleErrors_Without() {
	res, err := service().Client().Do(ctx, builder.Document(
		builder.Query("dune", "Book").Attrs("pages").Arg("id", 1),
		builder.Query("sequel", "Book").Attrs("title").Arg("id", 2),
	))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(res.Errors.Without(sage.ErrNotFound).Err())
	// Output: sage: dune.pages: the catalogue did not answer (SHELF_LOCKED)
}

func ExamplePayload() {
	res, err := sage.ParseResult([]byte(`{"data": {"rename": {"userErrors": [{"message": "Too short.", "field": ["input", "name"]}]}}}`))
	if err != nil {
		log.Fatal(err)
	}
	_, err = sage.Payload[struct{ Name string }](res.Get("rename"))
	fmt.Println(err)
	// Output: sage: input.name: Too short.
}

type hero struct{ Name string }

type limitError struct{ Limit int }

func (*limitError) Error() string { return "limit reached" }

func ExampleUnion() {
	res, err := sage.ParseResult([]byte(`{"data": {"create": {"@type": "Limit", "message": "Too many.", "limit": 3}}}`))
	if err != nil {
		log.Fatal(err)
	}
	_, err = sage.Union[hero](res.Get("create"), "Hero", sage.Case[*limitError]("Limit"))
	if e, ok := errors.AsType[*limitError](err); ok {
		fmt.Println("the limit is", e.Limit)
	}
	// Output: the limit is 3
}

func ExampleWithTokenSource() {
	srv := service()
	type userKey struct{}

	client := srv.Client(sage.WithTokenSource(func(ctx context.Context) (string, error) {
		if token, ok := ctx.Value(userKey{}).(string); ok {
			return token, nil
		}
		return "", errors.New("nobody is signed in")
	}))
	dune := builder.Query("dune", "Book").Attrs("title")
	_, err := client.Do(context.WithValue(ctx, userKey{}, "s3cret"), dune)
	fmt.Println(err, srv.Requests()[0].Header.Get("Authorization"))
	_, err = client.Do(ctx, dune)
	fmt.Println(err)
	// Output:
	// <nil> Bearer s3cret
	// sage: the request was not sent: the token source failed: nobody is signed in [network failure]
}

// The middleware renews a token that the service refuses, and never repeats an act
// that may have run.
func ExampleWithMiddleware() {
	srv := service()
	srv.Enqueue(mock.Fault{}, mock.Fault{Status: 401}, mock.Fault{})
	srv.Enqueue(mock.Fault{Body: `{"data": {"dune": null}, "errors": [{"message": "Expired.", "path": ["dune"], "code": "UNAUTHENTICATED"}]}`})
	signIns := 0
	accounts := service(mock.OperationFunc("SignIn", func(context.Context, mock.Args) (any, error) {
		signIns++
		return mock.Record{"signIn": mock.Record{"token": fmt.Sprint("token", signIns)}}, nil
	}))
	user, password := "paul", "s3cret"

	anonymous := accounts.Client() // has no token source, so signing in cannot call itself
	signIn := func(ctx context.Context) (string, error) {
		data, err := sage.TypedOperation[struct{ SignIn struct{ Token string } }]{Operation: sage.Operation{
			Query:     `mutation SignIn($user: String!, $password: String!) { signIn(user: $user, password: $password) { token } }`,
			Variables: map[string]any{"user": user, "password": password},
		}}.Do(ctx, anonymous)
		return data.SignIn.Token, err
	}
	var mu sync.Mutex
	var token string // empty until someone signs in
	source := func(ctx context.Context) (_ string, err error) {
		mu.Lock()
		defer mu.Unlock()
		if token == "" {
			token, err = signIn(ctx)
		}
		return token, err
	}
	refresh := func(next sage.Handler) sage.Handler {
		return func(ctx context.Context, call *sage.Call) (*sage.Result, error) {
			mu.Lock()
			used := token // if it is empty, the call gets a new one, which needs no renewing
			mu.Unlock()
			res, err := next(ctx, call)
			if used == "" || !errors.Is(cmp.Or(err, res.Err()), sage.ErrUnauthenticated) {
				return res, err
			}
			mu.Lock()
			if token == used { // else another call has renewed it
				token = ""
			}
			mu.Unlock()
			if call.HasActs() && !sage.SafeToResend(err) {
				return res, err
			}
			return next(ctx, call)
		}
	}
	client := srv.Client(sage.WithTokenSource(source), sage.WithMiddleware(refresh))

	for range 2 {
		_, err := client.Do(ctx, builder.Query("loan", "Loan").Act("open"))
		fmt.Println(err)
	}
	res, err := client.Do(ctx, builder.Query("dune", "Book").Attrs("title"))
	fmt.Println(res.Get("dune", "title"), err)
	for _, req := range srv.Requests() {
		fmt.Println(req.Header.Get("Authorization"))
	}
	// Output:
	// <nil>
	// <nil>
	// "Dune" <nil>
	// Bearer token1
	// Bearer token1
	// Bearer token2
	// Bearer token2
	// Bearer token3
}

func ExampleWithDialect() {
	srv := service()
	srv.Enqueue(mock.Fault{Body: `{"errors": [{"message": "Slow down.", "extensions": {"fault": {"name": "QUOTA"}}}], "waitMs": 20}`})

	dialect := func(r *sage.Reply) {
		for _, e := range r.Errors {
			fault, _ := e.Meta["fault"].(map[string]any)
			if name, ok := fault["name"].(string); ok {
				e.Code = sage.Code(name)
			}
			if e.Code == "QUOTA" {
				r.AddKind(e, sage.ErrRateLimited)
				var body struct{ WaitMs int }
				if json.Unmarshal(r.Body, &body) == nil {
					r.RetryAfter = time.Duration(body.WaitMs) * time.Millisecond
				}
			}
		}
	}
	_, err := srv.Client(sage.WithDialect(dialect)).Do(ctx, builder.Query("dune", "Book").Attrs("title"))
	fmt.Println(err, "after", len(srv.Requests()), "requests")
	// Output: <nil> after 2 requests
}

func ExampleWithBatching() {
	srv := service()
	client := srv.Client(sage.WithBatching(time.Minute, 10))
	var wg sync.WaitGroup
	for range 20 {
		wg.Go(func() { _, _ = client.Do(ctx, builder.Query("dune", "Book").Attrs("title")) })
	}
	wg.Wait()
	fmt.Println(len(srv.Requests()), "requests")
	// Output: 2 requests
}

func ExampleWithCodec() {
	server := httptest.NewServer(service(mock.WithCodec(cbor.Codec{})))
	defer server.Close()
	url := server.URL

	client, err := sage.NewClient(url, sage.WithCodec(cbor.Codec{}))
	if err != nil {
		log.Fatal(err)
	}
	res, err := client.Do(ctx, builder.Query("dune", "Book").Attrs("title"))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(res.Header.Get("Content-Type"), res.Get("dune", "title"))
	// Output: application/cbor "Dune"
}

func ExampleSchema_AddCollection() {
	schema, err := sage.ParseSchema([]byte(`{"version": 1, "types": [{"name": "Todo", "attributes": [{"name": "title"}]}]}`))
	if err != nil {
		log.Fatal(err)
	}
	todos := builder.Query("todos", "Todos").Attrs("title")
	_, err = schema.Validate(todos)
	fmt.Println(err)

	if err := schema.AddCollection("Todos", "Todo"); err != nil {
		log.Fatal(err)
	}
	_, err = schema.Validate(todos)
	fmt.Println(err)
	// Output:
	// sage: invalid request: query "todos": there is no type "Todos"; did you mean "Todo"? (if it is a collection, add it with Schema.AddCollection or --collection)
	// <nil>
}
