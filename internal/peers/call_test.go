package peers_test

import (
	"context"
	"errors"
	"net/http"
	"testing"

	genqlient "github.com/Khan/genqlient/graphql"
	goccy "github.com/goccy/go-json"
	machinebox "github.com/machinebox/graphql"
	shurcool "github.com/shurcooL/graphql"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
)

const endpoint = "http://peers.invalid/"

// A call builds a request, sends it and decodes the rows. It returns how many
// there are, and how many of them lack their pages.
type call func(ctx context.Context) (rows, failed int)

var contenders = []struct {
	name    string
	prepare func(tb testing.TB, body []byte) call
}{
	{"genqlient", func(_ testing.TB, body []byte) call {
		client := genqlient.NewClient(endpoint, &http.Client{Transport: canned(body)})
		return func(ctx context.Context) (int, int) {
			books, _ := genqlientBooks(ctx, client)
			return count(books)
		}
	}},
	{"sage", prepareSage},
	{"machinebox", func(_ testing.TB, body []byte) call {
		client := machinebox.NewClient(endpoint, machinebox.WithHTTPClient(&http.Client{Transport: canned(body)}))
		return func(ctx context.Context) (int, int) {
			req := machinebox.NewRequest(graphQLQuery)
			req.Var("shelf", 1)
			var data struct{ Books []row }
			_ = client.Run(ctx, req, &data)
			return count(data.Books)
		}
	}},
	{"shurcooL", func(_ testing.TB, body []byte) call {
		client := shurcool.NewClient(endpoint, &http.Client{Transport: canned(body)})
		return func(ctx context.Context) (int, int) {
			var query struct {
				Books []row `graphql:"books(shelf: $shelf)"`
			}
			_ = client.Query(ctx, &query, map[string]any{"shelf": shurcool.Int(1)})
			return count(query.Books)
		}
	}},
	// No client, only a decoder that uses unsafe: the limit.
	{"goccy", func(_ testing.TB, body []byte) call {
		return func(context.Context) (int, int) {
			var response struct {
				Data struct {
					Books []row `json:"books"`
				} `json:"data"`
			}
			_ = goccy.Unmarshal(body, &response)
			return count(response.Data.Books)
		}
	}},
}

// genqlientBooks does what genqlient's generated code does.
func genqlientBooks(ctx context.Context, client genqlient.Client) ([]row, error) {
	type variables struct {
		Shelf int `json:"shelf"`
	}
	var data struct {
		Books []row `json:"books"`
	}
	req := &genqlient.Request{OpName: "Books", Query: graphQLQuery, Variables: &variables{Shelf: 1}}
	err := client.MakeRequest(ctx, req, &genqlient.Response{Data: &data})
	return data.Books, err
}

func sageClient(tb testing.TB, body []byte) *sage.Client {
	tb.Helper()
	client, err := sage.NewClient(endpoint, sage.WithHTTPClient(&http.Client{Transport: canned(body)}))
	require.NoError(tb, err)
	return client
}

func sageBooks(ctx context.Context, client *sage.Client) ([]sageRow, error) {
	return sage.Fetch[[]sageRow](ctx, client, builder.Query("books", "Books").Arg("shelf", 1))
}

func prepareSage(tb testing.TB, body []byte) call {
	tb.Helper()
	client := sageClient(tb, body)
	return func(ctx context.Context) (rows, failed int) {
		books, _ := sageBooks(ctx, client)
		for i := range books {
			if books[i].Pages.State() == sage.Failed {
				failed++
			}
		}
		return len(books), failed
	}
}

func count(books []row) (rows, failed int) {
	for i := range books {
		if books[i].Pages == nil {
			failed++
		}
	}
	return len(books), failed
}

var workloads = []struct {
	name string
	workload
}{
	{"1 row", workload{rows: 1}},
	{"1000 rows", workload{rows: 1000}},
	{"1000 rows, 100 errors", workload{rows: 1000, errors: 100}},
}

// The benchmarks ignore errors, so this shows that each does all the work.
func TestEveryContenderDecodesEveryRow(t *testing.T) {
	t.Parallel()
	for _, w := range workloads {
		for _, c := range contenders {
			rows, failed := c.prepare(t, w.body())(t.Context())
			assert.Equal(t, [2]int{w.rows, w.errors}, [2]int{rows, failed}, "%s, %s", c.name, w.name)
		}
	}
}

func BenchmarkCall(b *testing.B) {
	for _, w := range workloads {
		b.Run(w.name, func(b *testing.B) {
			var entries []entry
			for _, c := range contenders {
				do := c.prepare(b, w.body())
				entries = append(entries, entry{c.name, func() { do(context.Background()) }})
			}
			compare(b, entries...)
		})
	}
}

// BenchmarkScale shows that ten times the rows and errors cost about ten times
// as much, however they are located and read.
func BenchmarkScale(b *testing.B) {
	readers := []struct {
		name    string
		prepare func(tb testing.TB, body []byte) call
	}{{"Decode", prepareSage}, {"Get", prepareGet}, {"iterators", prepareIterators}}
	for _, location := range []string{"paths", "one location"} {
		for _, r := range readers {
			b.Run(location+", "+r.name, func(b *testing.B) {
				var entries []entry
				for _, size := range []struct {
					name string
					rows int
				}{{"10000-rows", 10000}, {"1000-rows", 1000}} {
					w := workload{rows: size.rows, errors: size.rows / 10, shared: location != "paths"}
					do := r.prepare(b, w.body())
					rows, failed := do(b.Context())
					require.Equal(b, [2]int{w.rows, w.errors}, [2]int{rows, failed})
					entries = append(entries, entry{size.name, func() { do(context.Background()) }})
				}
				compare(b, entries...)
			})
		}
	}
}

var allBooks = builder.Query("books", "Books").Select(sageRow{})

func prepareGet(tb testing.TB, body []byte) call {
	tb.Helper()
	client := sageClient(tb, body)
	return func(ctx context.Context) (rows, failed int) {
		res, _ := client.Do(ctx, allBooks)
		for ; res.Get("books", rows).State() == sage.Present; rows++ {
			for _, attr := range [...]string{"id", "title", "author", "isbn", "pages", "price", "available", "tags"} {
				if errors.Is(res.Get("books", rows, attr).Err(), sage.Code("SHELF_LOCKED")) {
					failed++
				}
			}
		}
		return rows, failed
	}
}

func prepareIterators(tb testing.TB, body []byte) call {
	tb.Helper()
	client := sageClient(tb, body)
	return func(ctx context.Context) (rows, failed int) {
		res, _ := client.Do(ctx, allBooks)
		for _, book := range res.Get("books").Items() {
			rows++
			for _, value := range book.Entries() {
				if len(value.Errors()) > 0 && value.State() == sage.Failed {
					failed++
				}
			}
		}
		return rows, failed
	}
}
