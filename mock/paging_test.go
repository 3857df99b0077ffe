package mock_test

import (
	"context"
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
)

var (
	byOffset = mock.Paging{Offset: "offset", Limit: "limit", Size: 2}
	byCursor = mock.Paging{Cursor: "after", CursorAttr: "id", Size: 2}
)

// numbered returns records with the ids from 1 to n.
func numbered(n int) []mock.Record {
	records := make([]mock.Record, n)
	for i := range records {
		records[i] = mock.Record{"id": i + 1, "odd": i%2 == 0}
	}
	return records
}

// pageOf returns the ids in a page of Rows, or the page's error.
func pageOf(t *testing.T, srv *mock.Server, args string) string {
	t.Helper()
	res, err := srv.Client().Do(t.Context(), builder.Query("q", "Rows").Attrs("id").Args(json.RawMessage(args)))
	require.NoError(t, err)
	if err := res.Get("q").Err(); err != nil {
		require.ErrorIs(t, err, sage.ErrBadInput)
		return res.Errors[0].Message
	}
	var ids []string
	for _, row := range res.Get("q").Items() {
		ids = append(ids, row.Get("id").String())
	}
	return fmt.Sprint(ids)
}

func TestPages(t *testing.T) {
	t.Parallel()
	stored := mock.Entity("Row").Records(numbered(5)...)
	resolved := mock.Entity("Row").Attr("id").Resolve(func(_ context.Context, args mock.Args) ([]mock.Record, error) {
		if all := numbered(5); args["odd"] == true {
			return []mock.Record{all[0], all[2], all[4]}, nil
		}
		return numbered(5), nil
	})
	for paging, pages := range map[mock.Paging]map[string]string{
		byOffset: {
			`{}`: "[1 2]", `{"offset":null}`: "[1 2]", `{"offset":2}`: "[3 4]", `{"offset":4}`: "[5]", `{"offset":5}`: "[]",
			`{"offset":9223372036854775807}`: "[]", `{"offset":1,"limit":1}`: "[2]", `{"limit":9}`: "[1 2]", `{"offset":1,"odd":true}`: "[3 5]",
			`{"offset":-1}`:  `the argument "offset" is -1, which is not a whole number of at least 0`,
			`{"offset":1.5}`: `the argument "offset" is 1.5, which is not a whole number of at least 0`,
			`{"offset":"2"}`: `the argument "offset" is "2", which is not a whole number of at least 0`,
			`{"limit":0}`:    `the argument "limit" is 0, which is not a whole number of at least 1`,
		},
		byCursor: {
			`{}`: "[1 2]", `{"after":""}`: "[1 2]", `{"after":null}`: "[1 2]", `{"after":"2"}`: "[3 4]", `{"after":2}`: "[3 4]",
			`{"after":"5"}`: "[]", `{"after":"1","odd":true}`: "[3 5]",
			`{"after":"9"}`:  `the argument "after" is "9", which is the id of no record`,
			`{"after":"02"}`: `the argument "after" is "02", which is the id of no record`,
			`{"after":[2]}`:  `the argument "after" is [2], which is neither a string nor a number`,
		},
		{Offset: "offset", Limit: "limit"}:         {`{"offset":1}`: "[2 3 4 5]", `{"limit":3}`: "[1 2 3]"},
		{Cursor: "id", CursorAttr: "id", Size: 10}: {`{"id":3}`: "[4 5]"},
	} {
		for _, rows := range []mock.EntityType{stored, resolved} {
			srv := mock.NewServer(t, rows, mock.Collection("Rows", "Row", paging))
			for args, want := range pages {
				assert.Equal(t, want, pageOf(t, srv, args), "%+v %s", paging, args)
			}
		}
	}
}

func TestCursorIsTheTextThatTheClientRead(t *testing.T) {
	t.Parallel()
	for cursor, c := range map[string]struct {
		id    any
		trait mock.Trait
	}{
		"9007199254740993":     {int64(1<<53 + 1), nil},
		"1970-01-01T00:00:00Z": {time.Unix(0, 0).UTC(), mock.String},
		"1.5":                  {"1.50", mock.Float},
		"100":                  {"1e2", mock.Integer},
	} {
		srv := mock.NewServer(t, mock.Collection("Rows", "Row", byCursor),
			mock.Entity("Row").Attr("id", c.trait).Records(mock.Record{"id": c.id}, mock.Record{"id": nil}))
		assert.Contains(t, pageOf(t, srv, `{}`), cursor)
		assert.Equal(t, "[null]", pageOf(t, srv, `{"after":"`+cursor+`"}`))
	}
}

func TestPagesFollowActs(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, mock.Collection("Rows", "Row", byCursor), mock.Entity("Row").Records(numbered(7)...).
		Link("all", "Rows").
		Act("even", func(_ context.Context, r mock.Record, _ mock.Args) error { r["odd"] = false; return nil }).
		Act("drop", func(_ context.Context, r mock.Record, _ mock.Args) error { clear(r); return nil }).
		Create("add", func(_ context.Context, args mock.Args) (mock.Record, error) { return mock.Record(args), nil }))
	assert.Equal(t, "[1 3]", pageOf(t, srv, `{"odd":true}`))

	post(srv, `{"q":{"typ":"Rows","act":"even","arg":{"odd":true}}}`)
	assert.Equal(t, "[5 7]", pageOf(t, srv, `{"odd":true,"after":"3"}`), "the act ran on one page, whose last record still marks the place")

	post(srv, `{"a":{"typ":"Rows","act":"drop","arg":{"after":2}},"b":{"typ":"Row","act":"add","arg":{"id":5}}}`)
	assert.Equal(t, "[5 6]", pageOf(t, srv, `{"after":"2"}`))
	assert.Contains(t, pageOf(t, srv, `{"after":"3"}`), "the id of no record")
	assert.Contains(t, pageOf(t, srv, `{"after":"5"}`), "the id of more than one record")
	assert.Equal(t, "[7]", pageOf(t, srv, `{"after":"5","odd":true}`))
	exchange(t, srv, `{"q":{"typ":"Row","lnk":{"all":[]}}}`, `200 {"data":{"q":{"$links":{"all":[{},{},{},{},{},{}]}}}}`)

	srv.FailQuery("Rows", sage.ErrBadInput)
	assert.Equal(t, "bad input", pageOf(t, srv, `{"after":"2"}`))
}

func TestBadPagingFailsAtStart(t *testing.T) {
	t.Parallel()
	row := mock.Entity("Row").Attr("id").Compute("n", func(context.Context, mock.Record, mock.Args) (any, error) { return 1, nil })
	for paging, want := range map[mock.Paging]string{
		{Size: 1}:                                "either an offset or a cursor",
		{Offset: "o", Cursor: "c", Size: 1}:      "either an offset or a cursor",
		{Cursor: "c", Size: 1}:                   "both its argument and its attribute",
		{Offset: "o"}:                            "a size or a limit",
		{Offset: "o", Size: -1}:                  "negative",
		{Offset: "o", Limit: "o"}:                `"o" is used twice`,
		{Cursor: "c", CursorAttr: "ID", Size: 1}: `did you mean "id"?`,
		{Cursor: "c", CursorAttr: "n", Size: 1}:  `"n" is computed`,
	} {
		_, err := mock.New(row, mock.Collection("Rows", "Row", paging))
		assert.ErrorContains(t, err, want)
	}
	_, err := mock.New(mock.Entity("Row", byOffset))
	assert.ErrorContains(t, err, "only a collection")
	_, err = mock.New(row.Attr("list", byOffset))
	assert.ErrorContains(t, err, "a trait that is for another")
}

// Each iteration reads all the records that a filter picks. The time for each
// record should not grow with their number.
func BenchmarkPaging(b *testing.B) {
	const size = 100
	for _, arg := range []string{"offset", "after"} {
		for _, n := range []int{10_000, 100_000} {
			b.Run(fmt.Sprint(arg, "/", n), func(b *testing.B) {
				paging, step := mock.Paging{Offset: arg, Size: size}, func(read int) int { return read }
				if arg == "after" {
					paging, step = mock.Paging{Cursor: arg, CursorAttr: "id", Size: size}, func(read int) int { return 2*read - 1 }
				}
				srv := mock.NewServer(b, mock.Entity("Row").Records(numbered(2*n)...), mock.Collection("Rows", "Row", paging))
				for b.Loop() {
					for read := size; read < n; read += size {
						require.NotContains(b, post(srv, fmt.Sprintf(`{"q":{"typ":"Rows","atr":["id"],"arg":{"odd":true,%q:%d}}}`, arg, step(read))), "errors")
					}
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*n), "ns/record")
			})
		}
	}
}
