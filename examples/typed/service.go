package main

import (
	"context"
	"errors"
	"log"
	"net/http/httptest"
	"path/filepath"
	"runtime"

	"github.com/sage/sage/mock"
)

// startService stands in for a GraphQL service: the mock executes the schema.
func startService() (url string) {
	_, thisFile, _, _ := runtime.Caller(0) // so that the program runs from any folder
	srv, err := mock.New(
		mock.GraphQLSchema(filepath.Join(filepath.Dir(thisFile), "schema.graphql")),
		mock.Resolve("Query", "hero", mock.Record{"name": "Storm", "age": errors.New("the registry did not answer")}),
		mock.ResolveFunc("Query", "heroes", heroesPage),
		mock.Resolve("Mutation", "createHero", mock.Record{"__typename": "HeroLimitReached", "limit": 2}),
	)
	if err != nil {
		log.Fatal(err)
	}
	return httptest.NewServer(srv).URL
}

func heroesPage(_ context.Context, _ mock.Record, args mock.Args) (any, error) {
	name, more := "Storm", true
	if args["after"] == "Storm" {
		name, more = "Beast", false
	}
	return mock.Record{"nodes": []mock.Record{{"name": name}}, "pageInfo": mock.Record{"hasNextPage": more, "endCursor": name}}, nil
}
