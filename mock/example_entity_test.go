package mock_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
)

func ExamplePaging() {
	srv, err := mock.New(
		mock.Entity("Book").Records(mock.Record{"id": 1}, mock.Record{"id": 2}, mock.Record{"id": 3}),
		mock.Collection("Books", "Book", mock.Paging{Cursor: "after", CursorAttr: "id", Size: 2}),
	)
	if err != nil {
		log.Fatal(err)
	}
	page := builder.Query("page", "Books").Attrs("id")
	for _, q := range []sage.Request{page, page.Arg("after", 2), page.Arg("after", 3)} {
		fmt.Println(sage.Fetch[[]struct{ ID int }](context.Background(), srv.Client(), q))
	}
	// Output:
	// [{1} {2}] <nil>
	// [{3}] <nil>
	// [] <nil>
}

func ExampleAutoIncrement() {
	srv, err := mock.New(mock.Entity("Loan").
		Attr("id", mock.AutoIncrement()).
		Records(mock.Record{"id": 41, "bookId": 1}).
		Create("open", func(_ context.Context, args mock.Args) (mock.Record, error) { return mock.Record(args), nil }))
	if err != nil {
		log.Fatal(err)
	}
	res, err := srv.Client().Do(context.Background(), builder.Query("loan", "Loan").Act("open").Arg("bookId", 2).AllAttrs())
	fmt.Println(res.Get("loan"), err)
	// Output: {"id":42,"bookId":2} <nil>
}

func ExampleEntityType_Payload() {
	srv, err := mock.New(mock.Entity("Member").Payload("didSucceed", "inputErrors").Act("rename", nil))
	if err != nil {
		log.Fatal(err)
	}
	srv.FailAct("Member", "rename", &sage.UserError{Path: sage.Path{"name"}, Code: "TAKEN", Message: "That name is taken."})

	res, err := srv.Client().Do(context.Background(), builder.Query("member", "Member").Act("rename").AllAttrs())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(res.Get("member"))
	_, err = sage.Payload[struct{}](res.Get("member"))
	fmt.Println(errors.Is(err, sage.Code("TAKEN")))
	// Output:
	// {"didSucceed":false,"inputErrors":[{"code":"TAKEN","message":"That name is taken.","path":["name"]}]}
	// true
}

func ExampleRequestHeader() {
	me := mock.Entity("Me").Attr("name").Resolve(func(ctx context.Context, _ mock.Args) ([]mock.Record, error) {
		if mock.RequestHeader(ctx).Get("Authorization") != "Bearer s3cret" {
			return nil, sage.ErrUnauthenticated
		}
		return []mock.Record{{"name": "Ada"}}, nil
	})
	srv, err := mock.New(me)
	if err != nil {
		log.Fatal(err)
	}
	for _, token := range []string{"s3cret", "guess"} {
		client := srv.Client(sage.WithBearerToken(token))
		fmt.Println(sage.Fetch[struct{ Name string }](context.Background(), client, builder.Query("me", "Me").Attrs("name")))
	}
	// Output:
	// {Ada} <nil>
	// {} sage: me: unauthenticated (UNAUTHENTICATED)
}

func ExampleReplyHeader() {
	srv, err := mock.New(mock.Entity("Session").Act("open", func(ctx context.Context, _ mock.Record, _ mock.Args) error {
		mock.ReplyHeader(ctx).Add("Set-Cookie", "member=ada")
		return nil
	}))
	if err != nil {
		log.Fatal(err)
	}
	res, err := srv.Client().Do(context.Background(), builder.Query("session", "Session").Act("open"))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(res.Header.Get("Set-Cookie"))
	// Output: member=ada
}
