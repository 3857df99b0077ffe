package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/signal"
	"slices"
	"strings"
	"time"

	"github.com/rs/cors"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/gqlschema"
	"github.com/sage/sage/internal/userfile"
	"github.com/sage/sage/mock"
	"github.com/sage/sage/transport/cbor"
)

type mockCommand struct {
	File string `arg:"" help:"A GraphQL schema (SDL, a folder of it, or an introspection result), or a fixture: a JSON file of types and records. Without one, a demo library is served." optional:""`
	Port uint16 `help:"The port to listen on. The default is any free one." placeholder:"PORT" short:"p"`

	AllowOrigin []string `help:"Let web pages from this origin, such as http://localhost:5173, call the mock. * allows every page. Repeat for more." placeholder:"ORIGIN" sep:"none"`
}

func (*mockCommand) Help() string {
	return "It prints its URL on standard output, and serves JSON and CBOR until it is interrupted. " +
		"A GraphQL schema is answered with samples, and a subscription gets one each second, over WebSocket or Server-Sent Events."
}

func (c *mockCommand) Run(ctx context.Context) error {
	opts := demo()
	if c.File != "" {
		opts = optionsFor(c.File)
	}
	service, err := mock.New(append(opts, mock.WithCodec(cbor.Codec{}))...)
	if err != nil {
		return usageError{errors.Unwrap(err)}
	}
	if err := service.Err(); err != nil {
		fmt.Fprintln(os.Stderr, "warning:", err)
	}
	handler, err := allowOrigins(service, c.AllowOrigin)
	if err != nil {
		return err
	}
	// A signal is the normal way to stop a server, so the exit code is then 0.
	ctx, stop := signal.NotifyContext(ctx, stopSignals...)
	defer stop()
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", fmt.Sprintf("127.0.0.1:%d", c.Port))
	if err != nil {
		return err
	}
	address := "http://" + listener.Addr().String()
	fmt.Println(address)
	if c.File == "" {
		fmt.Fprintf(os.Stderr, "Serving a demo. Try: sage query --url %s -t Books -a title,subtitle,pages\n", address)
	}
	server := &http.Server{Handler: handler, ReadHeaderTimeout: time.Minute}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	err = server.Serve(listener)
	if !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// optionsFor tells a GraphQL schema from a fixture by its name, or else by its content.
func optionsFor(path string) []mock.Option {
	isSchema := gqlschema.IsGraphQLFile(path)
	// A pipe can be read only once, and the option reports a file that cannot be read.
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		isSchema = true
	} else if err == nil && info.Mode().IsRegular() && !isSchema {
		content, _ := userfile.ReadFile(path)
		isSchema = gqlschema.IsSchema(content)
	}
	if isSchema {
		return []mock.Option{mock.GraphQLSchema(path), mock.WithSampleEvents(time.Second)}
	}
	return []mock.Option{mock.Fixture(path)}
}

// allowOrigins answers a browser's cross-origin checks for the origins given.
func allowOrigins(next http.Handler, origins []string) (http.Handler, error) {
	if len(origins) == 0 {
		return next, nil
	}
	options := cors.Options{
		AllowedMethods:   []string{http.MethodPost, http.MethodGet},
		AllowedHeaders:   []string{"*"},
		ExposedHeaders:   []string{"Retry-After"},
		AllowCredentials: !slices.Contains(origins, "*"), // browsers refuse the two together
	}
	for _, given := range origins {
		origin := strings.TrimSuffix(given, "/")
		if u, err := url.Parse(origin); origin != "*" && (err != nil || u.Host == "" || !strings.EqualFold(origin, u.Scheme+"://"+u.Host)) {
			return nil, usagef("--allow-origin %s: write a scheme and a host with no path, such as http://localhost:5173, or *", given)
		}
		options.AllowedOrigins = append(options.AllowedOrigins, origin)
	}
	rules := cors.New(options)
	return rules.Handler(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		// A browser leaves the check of a WebSocket to the server, and the mock refuses any other origin than its own.
		if req.Header.Get("Upgrade") != "" && rules.OriginAllowed(req) {
			req.Header.Del("Origin")
		}
		next.ServeHTTP(w, req)
	})), nil
}

func demo() []mock.Option {
	locked := &sage.Error{Message: "the catalogue did not answer", Code: "SHELF_LOCKED"}
	lend := func(_ context.Context, book mock.Record, _ mock.Args) error {
		if book["onLoan"] == true {
			return &sage.Error{Message: "the book is on loan already", Code: "ON_LOAN"}
		}
		book["onLoan"] = true
		return nil
	}
	return []mock.Option{
		mock.Entity("Book", mock.Description("A book on the library's shelves.")).
			Attr("id", mock.Integer, mock.NonNull()).
			Attr("title", mock.String, mock.NonNull()).
			Attr("subtitle", mock.String, mock.Description("Null if the book has none.")).
			Attr("pages", mock.Integer).
			Attr("onLoan", mock.Boolean).
			Attr("authorId", mock.Integer, mock.Deprecated("Use the author link.")).
			Act("lend", lend, mock.Description("Puts the book on loan.")).
			Link("author", "Author", mock.By("authorId", "id")).
			Records(
				mock.Record{"id": 1, "title": "Dune", "pages": 412, "onLoan": false, "authorId": 1},
				mock.Record{"id": 2, "title": "Frankenstein", "subtitle": "The Modern Prometheus", "pages": locked, "onLoan": false, "authorId": 2},
			),
		mock.Entity("Author").
			Attr("id", mock.Integer, mock.NonNull()).
			Attr("name", mock.String).
			Link("books", "Books", mock.By("id", "authorId")).
			Records(mock.Record{"id": 1, "name": "Frank Herbert"}, mock.Record{"id": 2, "name": "Mary Shelley"}),
		mock.Collection("Books", "Book"),
	}
}
