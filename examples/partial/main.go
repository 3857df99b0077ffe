// Partial decodes a collection in which some values failed, and keeps the rest.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
)

type book struct {
	Title string          `json:"title"` // a failure here fails Fetch
	Pages sage.Field[int] `json:"pages"` // a failure here stays here
	Links struct {
		Author sage.Field[author] `json:"author"`
	} `json:"$links"`
}

type author struct {
	Name string `json:"name"`
}

func main() {
	srv, err := mock.New(
		mock.Entity("Book").Link("author", "Author", mock.By("authorId", "id")).Records(
			mock.Record{"id": 1, "title": "Dune", "pages": 412, "authorId": 1},
			mock.Record{"id": 2, "title": "Beowulf", "pages": 213, "authorId": nil},
		),
		mock.Entity("Author").Records(mock.Record{"id": 1, "name": "Frank Herbert"}),
		mock.Collection("Books", "Book"),
	)
	if err != nil {
		log.Fatal(err)
	}
	srv.FailAttr("Book", "pages", errors.New("the catalogue did not answer"), mock.Record{"id": 1})
	ctx, client, shelf := context.Background(), srv.Client(), builder.Query("shelf", "Books")

	books, err := sage.Fetch[[]book](ctx, client, shelf) // the selection comes from book
	if err != nil {
		log.Fatal(err)
	}
	for _, b := range books {
		fmt.Println(b.Title)
		if pages, err := b.Pages.Get(); err != nil {
			fmt.Println("  length unavailable:", err)
		} else {
			fmt.Println(" ", pages, "pages")
		}
		switch by, err := b.Links.Author.Get(); {
		case err != nil:
			fmt.Println("  author unavailable:", err)
		case b.Links.Author.State() == sage.Null:
			fmt.Println("  anonymous")
		default:
			fmt.Println("  by", by.Name)
		}
	}

	// Without a Field to hold it, the failure is an error, never a silent zero.
	_, err = sage.Fetch[[]struct{ Pages int }](ctx, client, shelf)
	fmt.Println("strictly:", err)
}
