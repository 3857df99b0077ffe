// Hello is the README's program. It reads the books of the demo that "sage mock" serves,
// at the URL in $SAGE_URL.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
)

type Book struct {
	Title    string             `json:"title"`    // a failure here fails Fetch
	Subtitle sage.Field[string] `json:"subtitle"` // a failure here stays here
	Pages    sage.Field[int]    `json:"pages"`
}

func main() {
	client, err := sage.NewClient(os.Getenv("SAGE_URL"))
	if err != nil {
		log.Fatal(err)
	}
	books, err := sage.Fetch[[]Book](context.Background(), client, builder.Query("books", "Books"))
	if err != nil {
		log.Fatal(err)
	}
	for _, book := range books {
		fmt.Printf("%s: subtitle %v, pages %v\n", book.Title, book.Subtitle, book.Pages)
	}
}
