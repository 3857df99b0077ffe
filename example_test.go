package sage_test

import (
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

func ExampleWithMiddleware() {
	srv := service()
	srv.Enqueue(mock.Fault{Status: 401})
	freshToken := func(context.Context) string { return "fresh" }

	refresh := func(next sage.Handler) sage.Handler {
		return func(ctx context.Context, call *sage.Call) (*sage.Result, error) {
			res, err := next(ctx, call)
			if errors.Is(err, sage.ErrUnauthenticated) && sage.SafeToResend(err) {
				call.Header.Set("Authorization", "Bearer "+freshToken(ctx))
				return next(ctx, call)
			}
			return res, err
		}
	}
	_, err := srv.Client(sage.WithMiddleware(refresh)).Do(ctx, builder.Query("loan", "Loan").Act("open"))
	fmt.Println(err, srv.Requests()[1].Header.Get("Authorization"))
	// Output: <nil> Bearer fresh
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
