package main

import (
	"context"
	"log"
	"net/http/httptest"
	"strings"

	"github.com/sage/sage"
	"github.com/sage/sage/mock"
)

// errRefused is sent as {"error": 1}, which is all that real services tend to say.
const errRefused = sage.Code("1")

var (
	books = []mock.Record{
		{"id": 1, "title": "Dune", "subtitle": nil, "authorId": 7},
		{"id": 2, "title": "Emma", "subtitle": "A Novel", "authorId": 8},
	}
	authors = []mock.Record{{"id": 7, "name": "Frank Herbert"}, {"id": 8, "name": "Jane Austen"}}
)

func find(records []mock.Record, id any) (mock.Record, error) {
	for _, r := range records {
		if r["id"] == id {
			return r, nil
		}
	}
	return nil, errRefused
}

func startMock() (url string) {
	srv, err := mock.New(
		mock.ResourceFunc("getBook", func(_ context.Context, shared mock.Record, args mock.Args) (any, error) {
			book, err := find(books, args["id"])
			shared["authorId"] = book["authorId"]
			return book, err
		}),
		mock.ResourceFunc("getAuthor", func(_ context.Context, shared mock.Record, _ mock.Args) (any, error) {
			return find(authors, shared["authorId"])
		}),
		mock.ResourceFunc("signIn", func(ctx context.Context, _ mock.Record, _ mock.Args) (any, error) {
			mock.ReplyHeader(ctx).Set("Set-Cookie", "member=ada")
			return mock.Record{}, nil
		}),
		mock.ResourceFunc("whoAmI", func(ctx context.Context, _ mock.Record, _ mock.Args) (any, error) {
			if !strings.Contains(mock.RequestHeader(ctx).Get("Cookie"), "member=ada") {
				return nil, errRefused
			}
			return "ada", nil
		}),
		mock.Resource("openLoan", mock.Record{"loanId": 1}),
	)
	if err != nil {
		log.Fatal(err)
	}
	return httptest.NewServer(srv).URL
}
