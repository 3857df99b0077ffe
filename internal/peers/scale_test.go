package peers_test

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/internal/peers/bench"
)

// A reader makes a call and reads every value. It returns how many rows there
// are, and how many values have failed.
type reader func(ctx context.Context) (rows, failed int)

// BenchmarkScale shows that ten times the rows and errors cost about ten times
// as much, however they are located and read.
func BenchmarkScale(b *testing.B) {
	readers := []struct {
		name    string
		prepare func(tb testing.TB, body []byte) reader
	}{{"Decode", prepareDecode}, {"Get", prepareGet}, {"iterators", prepareIterators}}
	for _, location := range []string{"paths", "one location"} {
		for _, r := range readers {
			b.Run(location+", "+r.name, func(b *testing.B) {
				var entries []bench.Entry
				for _, size := range []struct {
					name string
					rows int
				}{{"10000-rows", 10000}, {"1000-rows", 1000}} {
					w := workload{rows: size.rows, errors: size.rows / 10, shared: location != "paths"}
					do := r.prepare(b, w.body())
					rows, failed := do(b.Context())
					require.Equal(b, [2]int{w.rows, w.errors}, [2]int{rows, failed})
					entries = append(entries, bench.Entry{Name: size.name, Run: func() { do(context.Background()) }})
				}
				bench.Compare(b, entries...)
			})
		}
	}
}

func prepareDecode(tb testing.TB, body []byte) reader {
	tb.Helper()
	client := sageClient(tb, cannedServer(body))
	return func(ctx context.Context) (rows, failed int) {
		books, _ := sageRows[sageRow](ctx, client)
		for i := range books {
			if books[i].Pages.State() == sage.Failed {
				failed++
			}
		}
		return len(books), failed
	}
}

var allBooks = builder.Query("books", "Books").Select(sageRow{})

func prepareGet(tb testing.TB, body []byte) reader {
	tb.Helper()
	client := sageClient(tb, cannedServer(body))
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

func prepareIterators(tb testing.TB, body []byte) reader {
	tb.Helper()
	client := sageClient(tb, cannedServer(body))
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
