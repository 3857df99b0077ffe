// Quickstart sends one query, and tells a value from a null from a failure.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"net/http/httptest"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
)

func main() {
	url := flag.String("url", "", "a Sage service, in place of the mock")
	flag.Parse()
	if *url == "" {
		*url = startMock()
	}
	client, err := sage.NewClient(*url)
	if err != nil {
		log.Fatal(err)
	}
	dune := builder.Query("dune", "Book").Attrs("title", "subtitle", "pages").Arg("id", 1)
	res, err := client.Do(context.Background(), dune)
	if err != nil {
		log.Fatal(err) // there is nothing to read
	}
	for name, value := range res.Get("dune").Entries() {
		switch value.State() {
		case sage.Failed:
			fmt.Println(name, "failed:", value.Err())
		case sage.Null:
			fmt.Println(name, "is null, on purpose")
		default:
			fmt.Println(name, "is present:", value)
		}
	}
}

func startMock() (url string) {
	srv, err := mock.New(mock.Entity("Book").Records(mock.Record{"id": 1, "title": "Dune", "subtitle": nil, "pages": 412}))
	if err != nil {
		log.Fatal(err)
	}
	srv.FailAttr("Book", "pages", &sage.Error{Message: "the catalogue did not answer", Code: "SHELF_LOCKED"})
	srv.Enqueue(mock.Fault{Status: 503}) // the client retries past it
	return httptest.NewServer(srv).URL
}
