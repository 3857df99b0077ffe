package mock_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/sage/sage"
	"github.com/sage/sage/mock"
)

func ExampleOperation() {
	srv, err := mock.New(mock.Operation("Me", mock.Record{"me": mock.Record{"name": "Ada"}}))
	if err != nil {
		log.Fatal(err)
	}
	res, err := srv.Client().GraphQL(context.Background(), sage.Operation{Query: "query Me { me { name } }"})
	fmt.Println(res.Get("me", "name"), err)
	// Output: "Ada" <nil>
}

func ExampleOperationFunc() {
	srv, err := mock.New(mock.OperationFunc("Greet", func(_ context.Context, variables mock.Args) (any, error) {
		return mock.Record{"greeting": fmt.Sprint("Hello, ", variables["name"])}, nil
	}))
	if err != nil {
		log.Fatal(err)
	}
	res, err := srv.Client().GraphQL(context.Background(), sage.Operation{
		Query:     "query Greet($name: String!) { greeting(name: $name) }",
		Variables: map[string]any{"name": "Ada"},
	})
	fmt.Println(res.Get("greeting"), err)
	// Output: "Hello, Ada" <nil>
}

func ExampleServer_FailPath() {
	srv, err := mock.New(mock.Operation("Shelf", mock.Record{"books": []mock.Record{{"title": "Dune", "pages": 412}}}))
	if err != nil {
		log.Fatal(err)
	}
	srv.FailPath("Shelf", errors.New("the catalogue did not answer"), "books", 0, "pages")

	res, err := srv.Client().GraphQL(context.Background(), sage.Operation{Query: "query Shelf { books { title pages } }"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(res.Get("books", 0, "title"))
	fmt.Println(res.Get("books", 0, "pages").Err())
	// Output:
	// "Dune"
	// sage: books[0].pages: the catalogue did not answer
}

func ExampleGraphQLSchema() {
	srv, err := mock.New(
		mock.GraphQLSchema("testdata/heroes.graphql"),
		mock.ResolveFunc("Query", "hero", func(_ context.Context, _ mock.Record, args mock.Args) (any, error) {
			return mock.Record{"id": args["id"], "name": "Ada", "age": 36}, nil
		}),
	)
	if err != nil {
		log.Fatal(err)
	}
	srv.FailAttr("Hero", "age", errors.New("the registry did not answer"))

	res, err := srv.Client().GraphQL(context.Background(), sage.Operation{Query: `{ hero(id: 7) { id name side age } }`})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(res.Get("hero"))
	fmt.Println(res.Get("hero", "age").Err())
	// Output:
	// {"id":"7","name":"Ada","side":"LIGHT","age":null}
	// sage: hero.age: the registry did not answer
}

func ExampleServer_Publish() {
	srv, err := mock.New(mock.GraphQLSchema("testdata/heroes.graphql"))
	if err != nil {
		log.Fatal(err)
	}
	srv.Publish("heroChanged", mock.Record{"name": "Ada", "age": 36})
	srv.Disconnect("heroChanged")
	srv.Publish("heroChanged", mock.Record{"name": "Ada", "age": errors.New("the registry did not answer")})
	srv.Complete("heroChanged")

	op := sage.Operation{Query: `subscription { heroChanged(id: 7) { name age } }`}
	for res, err := range srv.Client().Subscribe(context.Background(), op) {
		if err != nil {
			fmt.Println("gap:", errors.Is(err, sage.ErrGap))
			continue
		}
		fmt.Println(res.Get("heroChanged"), res.Get("heroChanged", "age").Err())
	}
	// Output:
	// {"name":"Ada","age":36} <nil>
	// gap: true
	// {"name":"Ada","age":null} sage: heroChanged.age: the registry did not answer
}
