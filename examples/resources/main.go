// Resources calls a library service that speaks Sage 1.0. Such a service has
// resources, which are plain functions, in place of types and attributes.
//
// With -url it calls a real service, which needs the resources that startMock
// lists. It opens one loan there.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"net/http"
	"net/http/cookiejar"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
)

type book struct {
	Title    string             `json:"title"`
	Subtitle sage.Field[string] `json:"subtitle"`
}

func main() {
	url := flag.String("url", "", "a service that speaks resources, in place of the mock")
	flag.Parse()
	if *url == "" {
		*url = startMock()
	}
	err := run(context.Background(), *url)
	if err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, url string) error {
	jar, err := cookiejar.New(nil) // the session is a cookie
	if err != nil {
		return err
	}
	client, err := sage.NewClient(url, sage.WithHTTPClient(&http.Client{Jar: jar}))
	if err != nil {
		return err
	}

	// ReadOnly lets the client retry. Without it, a resource counts as an act.
	getBook := builder.Resource("book", "getBook").ReadOnly()
	dune, err := sage.Fetch[book](ctx, client, getBook.Arg("id", 1))
	if err != nil {
		return err
	}
	fmt.Printf("%s, whose subtitle is %v\n", dune.Title, dune.Subtitle.State())

	// A resource's error fails its own value, and not the call.
	res, err := client.Do(ctx, getBook.Arg("id", 99))
	if err != nil {
		return err
	}
	fmt.Println(res.Get("book").Err())

	// getBook leaves the author's id in the shared context, where getAuthor finds it.
	author := builder.Resource("author", "getAuthor").ReadOnly().After("book").Share("c")
	res, err = client.Do(ctx, builder.Document(getBook.Arg("id", 2).Share("c"), author))
	if err != nil {
		return err
	}
	if err := res.Err(); err != nil {
		return err
	}
	fmt.Println(res.Get("book", "title"), "is by", res.Get("author", "name"))

	_, err = client.Do(ctx, builder.Resource("session", "signIn"))
	if err != nil {
		return err
	}
	member, err := sage.Fetch[string](ctx, client, builder.Resource("me", "whoAmI").ReadOnly())
	if err != nil {
		return err
	}
	fmt.Println("signed in as", member)

	// An act that fails, or whose outcome is unknown, is the call's error.
	res, err = client.Do(ctx, builder.Resource("loan", "openLoan").Arg("bookId", 1))
	if err != nil {
		return err
	}
	fmt.Println("opened loan", res.Get("loan", "loanId"))
	return nil
}
