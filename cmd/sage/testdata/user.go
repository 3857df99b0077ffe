package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
)

//go:generate $SAGE gen --schema schema.json -o types.go

func main() {
	client, err := sage.NewClient(os.Getenv("SAGE_URL"))
	if err != nil {
		log.Fatal(err)
	}
	books, err := sage.Fetch[Books](context.Background(), client, builder.Query("q", BooksType))
	if err != nil {
		log.Fatal(err)
	}
	b := books[0]
	fmt.Println(b.CoverURL, b.CoverURL_2, b.Type, b.X雪国, b.X2nd, b.Links_2, b.AB, b.X, b.SayHi, b.Été, b.Broken, b.None)
	author, err := b.Links.Author.Get()
	if err != nil {
		log.Fatal(err)
	}
	written, err := sage.Fetch[BookType](context.Background(), client, builder.Query("q", BookTypeType))
	if err != nil {
		log.Fatal(err)
	}
	list, _ := written.Links.Books.Get()
	fmt.Println(author.Name, len(list))
}
