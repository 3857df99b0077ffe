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

func ExampleResource() {
	srv, err := mock.New(mock.Resource("getBook", mock.Record{"title": "Dune"}))
	if err != nil {
		log.Fatal(err)
	}
	res, err := srv.Client().Do(context.Background(), builder.Resource("book", "getBook").ReadOnly())
	fmt.Println(res.Get("book", "title"), err)
	// Output: "Dune" <nil>
}

func ExampleResourceFunc() {
	srv, err := mock.New(
		mock.ResourceFunc("signIn", func(_ context.Context, shared mock.Record, args mock.Args) (any, error) {
			shared["member"] = args["name"]
			return mock.Record{}, nil
		}),
		mock.ResourceFunc("whoAmI", func(_ context.Context, shared mock.Record, _ mock.Args) (any, error) {
			return shared["member"], nil
		}),
	)
	if err != nil {
		log.Fatal(err)
	}
	res, err := srv.Client().Do(context.Background(), builder.Document(
		builder.Resource("session", "signIn").Arg("name", "Ada").Share("c"),
		builder.Resource("me", "whoAmI").After("session").Share("c"),
	))
	fmt.Println(res.Get("me"), err)
	// Output: "Ada" <nil>
}

func ExampleUnwrapped() {
	srv, err := mock.New(mock.Resource("wrapped", 1), mock.Resource("bare", mock.Unwrapped(1)))
	if err != nil {
		log.Fatal(err)
	}
	res, err := srv.Client().Do(context.Background(), builder.Document(
		builder.Resource("a", "wrapped").NoUnwrap(),
		builder.Resource("b", "bare").NoUnwrap(),
	))
	fmt.Println(res.Get("a"), res.Get("b"), err)
	// Output: {"data":1} 1 <nil>
}

func ExampleServer_FailResource() {
	srv, err := mock.New(mock.Resource("openLoan", mock.Record{"loanId": 1}))
	if err != nil {
		log.Fatal(err)
	}
	srv.FailResource("openLoan", sage.Code("1"))

	_, err = srv.Client().Do(context.Background(), builder.Resource("loan", "openLoan"))
	fmt.Println(err)
	// Output: sage: loan: the resource "openLoan" failed with error code 1 [act failed]
}

func ExampleServer_ResourceCount() {
	srv, err := mock.New(mock.Resource("openLoan", mock.Record{"loanId": 1}))
	if err != nil {
		log.Fatal(err)
	}
	srv.Enqueue(mock.Fault{Execute: true, Drop: true})

	_, err = srv.Client().Do(context.Background(), builder.Resource("loan", "openLoan"))
	fmt.Println(errors.Is(err, sage.ErrOutcomeUnknown), srv.ResourceCount("openLoan"))
	// Output: true 1
}
