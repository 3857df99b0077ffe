package sage_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"os"
	"time"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
)

func ExampleField_Or() {
	client := service().Client()

	type Book struct {
		Subtitle sage.Field[string]
		Pages    sage.Field[int]
	}
	book, err := sage.Fetch[Book](ctx, client, builder.Query("dune", "Book").Arg("id", 1))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(book.Subtitle.Or("(no subtitle)"))
	if book.Pages.State() == sage.Failed {
		fmt.Println("(the length is not available)")
	}
	// Output:
	// (no subtitle)
	// (the length is not available)
}

type Status string

func (s *Status) UnmarshalText(text []byte) error {
	if *s = Status(text); *s != "open" && *s != "sent" {
		return errors.New("unknown status")
	}
	return nil
}

func ExampleFetch_ownTypes() {
	client := service(mock.Entity("Order").Records(mock.Record{"placedAt": "2026-05-04T10:00:00Z", "total": "19.90", "status": "sent"})).Client()

	type Order struct {
		PlacedAt sage.Field[time.Time] // RFC 3339
		Total    json.Number           // keeps every digit
		Status   Status
	}
	order, err := sage.Fetch[Order](ctx, client, builder.Query("order", "Order"))
	fmt.Println(order.PlacedAt, order.Total, order.Status, err)
	// Output: 2026-05-04 10:00:00 +0000 UTC 19.90 sent <nil>
}

func ExampleValue_Decode() {
	client := service().Client()
	type Book struct {
		Title string
		Pages sage.Field[int]
	}

	var book Book
	res, err := client.Do(ctx, builder.Query("dune", "Book").Select(book).Arg("id", 1))
	if err == nil {
		err = res.Get("dune").Decode(&book)
	}
	fmt.Println(book.Title, book.Pages, err)
	// Output: Dune failed <nil>
}

func ExampleQueryErr() {
	srv := service()
	srv.FailAttr("Book", "title", sage.ErrNotFound)
	client := srv.Client()

	for _, id := range []int{1, 99} {
		_, err := sage.Fetch[struct{ Title string }](ctx, client, builder.Query("book", "Book").Arg("id", id))
		if errors.Is(sage.QueryErr(err), sage.ErrNotFound) {
			fmt.Println("there is no book", id)
		}
	}
	// Output: there is no book 99
}

func ExampleActRan() {
	srv := service(mock.Entity("Hold").Attr("until").Act("place", nil))
	srv.FailAttr("Hold", "until", errors.New("the calendar did not answer"))

	_, err := sage.Fetch[struct{ Until string }](ctx, srv.Client(), builder.Query("hold", "Hold").Act("place"))
	fmt.Println(err)
	fmt.Println("the act ran:", sage.ActRan(err))
	// Output:
	// sage: hold.until: the calendar did not answer
	// the act ran: true
}

func ExampleResult_MarshalJSON() {
	client, cache := service().Client(), map[string][]byte{}
	dune := builder.Query("dune", "Book").Attrs("title", "pages").Arg("id", 1)
	res, err := client.Do(ctx, dune)
	if err != nil {
		log.Fatal(err)
	}

	key, err := json.Marshal(dune) // the same bytes for the same request
	if err != nil {
		log.Fatal(err)
	}
	if cache[string(key)], err = json.Marshal(res); err != nil {
		log.Fatal(err)
	}
	res, err = sage.ParseResult(cache[string(key)]) // later

	fmt.Println(res.Get("dune", "title"), res.Get("dune", "pages"), err)
	// Output: "Dune" failed <nil>
}

func ExampleMarshal() {
	type Book struct {
		Title string          `json:"title"`
		Pages sage.Field[int] `json:"pages"`
	}
	book, err := sage.Fetch[Book](ctx, service().Client(), builder.Query("dune", "Book").Arg("id", 1))
	if err != nil {
		log.Fatal(err)
	}
	body, err := sage.Marshal(book)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(string(body))
	// Output:
	// {"errors":[{"extensions":{"code":"SHELF_LOCKED"},"message":"the catalogue did not answer","path":["pages"]}],"data":{"title":"Dune","pages":null}}
}

func ExampleResult_LogValue() {
	res, err := service().Client().Do(ctx, builder.Query("dune", "Book").Attrs("title", "pages"))
	if err != nil {
		log.Fatal(err)
	}
	withoutTime := func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == slog.TimeKey {
			return slog.Attr{}
		}
		return a
	}
	slog.New(slog.NewJSONHandler(os.Stdout, &slog.HandlerOptions{ReplaceAttr: withoutTime})).Info("read", "result", res)
	// Output:
	// {"level":"INFO","msg":"read","result":{"status":200,"hasData":true,"errors":{"count":1,"0":{"message":"the catalogue did not answer","code":"SHELF_LOCKED","severity":"dataloss","place":"dune.pages"}}}}
}

func ExampleClient_Refetch() {
	srv := service()
	client := srv.Client()
	res, err := client.Do(ctx, builder.Query("dune", "Book").Attrs("title", "pages").Arg("id", 1))
	if err != nil {
		log.Fatal(err)
	}
	srv.Heal()

	if res, err = client.Refetch(ctx, res); err != nil {
		log.Print(err) // res still has all that it had
	}
	fmt.Println(string(srv.Requests()[1].Body))
	fmt.Println(res.Get("dune"))
	// Output:
	// {"dune":{"typ":"Book","atr":["pages"],"arg":{"id":1}}}
	// {"title":"Dune","pages":412}
}

func ExamplePager() {
	client := service(
		mock.Entity("Order").Records(mock.Record{"id": 1}, mock.Record{"id": errors.New("lost")}, mock.Record{"id": 3}),
		mock.Collection("Orders", "Order", mock.Paging{Offset: "skip", Size: 2}),
	).Client()
	type Order struct{ ID int }

	pager := sage.Pager[Order]{
		Fetch: func(ctx context.Context, at sage.Bookmark) (*sage.Result, error) {
			return client.Do(ctx, builder.Query("orders", "Orders").Select(Order{}).Arg("skip", at.Offset))
		},
		Items: sage.Path{"orders"},
	}
	for order, err := range pager.All(ctx) {
		if err != nil {
			fmt.Println("skipping:", err)
			continue
		}
		fmt.Println("order", order.ID)
	}
	if err := pager.Err(); err != nil {
		log.Fatal(err) // the list is not done; pager.Next is where to resume
	}
	// Output:
	// order 1
	// skipping: sage: orders[1].id: lost
	// order 3
}

func ExamplePager_connection() {
	client := service(mock.OperationFunc("Books", func(_ context.Context, variables mock.Args) (any, error) {
		title, first := "Dune Messiah", variables["after"] == nil
		if first {
			title = "Dune"
		}
		pageInfo := mock.Record{"endCursor": title, "hasNextPage": first}
		return mock.Record{"books": mock.Record{"nodes": []mock.Record{{"title": title}}, "pageInfo": pageInfo}}, nil
	})).Client()
	const query = `query Books($after: String) { books(after: $after) { nodes { title } pageInfo { endCursor hasNextPage } } }`
	type Book struct{ Title string }

	pager := sage.Pager[Book]{
		Fetch: func(ctx context.Context, at sage.Bookmark) (*sage.Result, error) {
			return client.GraphQL(ctx, sage.Operation{Query: query, Variables: map[string]any{"after": at.Cursor}})
		},
		Items:  sage.Path{"books", "nodes"},
		Cursor: sage.Path{"books", "pageInfo", "endCursor"},
		More:   sage.Path{"books", "pageInfo", "hasNextPage"},
	}
	for book, err := range pager.All(ctx) {
		fmt.Println(book.Title, err)
	}
	// Output:
	// Dune <nil>
	// Dune Messiah <nil>
}
