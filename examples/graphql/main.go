// Graphql sends a GraphQL operation, and reads it with the same error model.
package main

import (
	"context"
	"fmt"
	"log"
	"net/http/httptest"

	"github.com/sage/sage"
	"github.com/sage/sage/mock"
)

const query = `query Shelf($first: Int!) { books(first: $first) { title } }`

// The title of the second book failed. It is non-null, so its null moved up.
const reply = `{
	"errors": [{"message": "No access.", "path": ["books", 1, "title"], "locations": [{"line": 1, "column": 52}], "extensions": {"code": "FORBIDDEN"}}],
	"data": {"books": [{"title": "Dune"}, null, null]}
}`

func main() {
	client, err := sage.NewClient(startServer())
	if err != nil {
		log.Fatal(err)
	}
	res, err := client.GraphQL(context.Background(), sage.Operation{Query: query, Variables: map[string]any{"first": 3}})
	if err != nil {
		log.Fatal(err)
	}
	var data struct {
		Books []sage.Field[struct{ Title string }]
	}
	err = res.Decode(&data)
	if err != nil {
		log.Fatal(err)
	}
	for i, field := range data.Books {
		book, err := field.Get()
		fmt.Printf("%d: %v %q %v\n", i, field.State(), book.Title, err)
	}
	fmt.Printf("in the query at %+v\n", res.Errors[0].Positions[0])
	fmt.Println("anything unexpected:", res.Errors.Without(sage.ErrForbidden).Err())
}

// startServer stands in for a GraphQL service: the mock plays one scripted reply.
func startServer() (url string) {
	srv, err := mock.New()
	if err != nil {
		log.Fatal(err)
	}
	srv.Enqueue(mock.Fault{Body: reply})
	return httptest.NewServer(srv).URL
}
