// Service is a small service on top of Sage. Its unit tests, in desk_test.go, use
// the mock.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/sage/sage/mock"
)

var books = mock.Entity("Book").
	Records(mock.Record{"id": 1, "title": "Dune", "pages": 412, "onLoan": false}).
	Act("lend", func(_ context.Context, book mock.Record, _ mock.Args) error {
		book["onLoan"] = true
		return nil
	})

func main() {
	catalogue, err := mock.New(books)
	if err != nil {
		log.Fatal(err)
	}
	ctx, d := context.Background(), desk{catalogue.Client()}
	label, err := d.label(ctx, 1)
	if err != nil {
		log.Fatal(err)
	}
	err = d.lend(ctx, 1)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("lent:", label)
}
