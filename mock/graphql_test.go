package mock_test

import (
	"context"
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/mock"
	"github.com/sage/sage/transport/cbor"
)

const shelfRequest = `{"query":"query Shelf { books { title pages } }"}`

var shelf = mock.Operation("Shelf", json.RawMessage(`{"books": [{"title": "Dune", "pages": 412}, null]}`))

func TestOperationsAreFoundByName(t *testing.T) {
	t.Parallel()
	named := func(name string) mock.Option { return mock.Operation(name, mock.Record{"name": name}) }
	refused := func(message string) string {
		return `400 {"errors":[{"message":"` + message + `","extensions":{"code":"validation"}}]}`
	}
	const unreadable = "the GraphQL text is malformed, or has several operations and the request names none"
	exchange(t, library(t, named("A"), named("B")),
		`{"query":"# query A\nfragment A on T {x} mutation B($a: Int = 1) { A }"}`, `200 {"data":{"name":"B"}}`,
		`{"query":"query A {x} query B {x}","operationName":"A"}`, `200 {"data":{"name":"A"}}`,
		`{"query":"query A {x} query B {x}"}`, refused(unreadable),
		`{"query":"query A {x"}`, refused(unreadable),
		`{"query":"query C {x}"}`, refused(`there is no answer to the operation \"query C {x}\"; the mock answers [\"A\" \"B\"]`),
		`{"query":{"typ":"Book","atr":["id"]}}`, `200 {"data":{"query":{"id":1}}}`,
	)
	exchange(t, mock.NewServer(t, named("A"), named(""), mock.WithMeta(map[string]any{"cost": 1})),
		`{"query":"{x}"}`, `200 {"data":{"name":""},"extensions":{"cost":1}}`,
		`{"query":"query C {x}","operationName":"C"}`, `200 {"data":{"name":""},"extensions":{"cost":1}}`,
		`{"query":"query A {x}"}`, `200 {"data":{"name":"A"},"extensions":{"cost":1}}`,
	)
}

func TestOperationFunc(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, mock.WithCodec(cbor.Codec{}), mock.OperationFunc("Book", func(_ context.Context, variables mock.Args) (any, error) {
		switch variables["id"] {
		case 1:
			return mock.Record{"book": mock.Record{"title": "Dune", "pages": errDown}}, nil
		case 2:
			return mock.Record{"book": nil}, &sage.Error{Message: "gone", Path: sage.Path{"book"}, Positions: []sage.Position{{Line: 1, Column: 3}}}
		}
		return nil, sage.ErrForbidden
	}))
	exchange(t, srv,
		`{"query":"query Book {x}","variables":{"id":1}}`, `200 {"errors":[{"message":"down","path":["book","pages"]}],"data":{"book":{"pages":null,"title":"Dune"}}}`,
		`{"query":"query Book {x}","variables":{"id":2}}`, `200 {"errors":[{"message":"gone","path":["book"],"locations":[{"line":1,"column":3}]}],"data":{"book":null}}`,
		`{"query":"query Book {x}"}`, `200 {"errors":[{"message":"forbidden","extensions":{"code":"FORBIDDEN"}}],"data":null}`,
	)

	op := sage.Operation{Query: "query Book($id: Int) { book(id: $id) { title } }", Name: "Book", Variables: map[string]any{"id": 1}}
	res, err := srv.Client().GraphQL(t.Context(), op)
	require.NoError(t, err)
	assert.Equal(t, sage.Failed, res.Get("book", "pages").State())
	assert.Equal(t, &op, srv.Requests()[3].Operation)
}

func TestFailPath(t *testing.T) {
	t.Parallel()
	srv := library(t, shelf)
	srv.FailPath("Shelf", sage.ErrInternal, "books", 0, "pages")
	srv.FailPath("Shelf", errDown, "books", 0, "pages")
	srv.FailPath("Shelf", errDown, "books", 1, "title")
	srv.FailPath("Shelf", errDown, "books", 2, "title")
	exchange(t, srv,
		shelfRequest, `200 {"errors":[{"message":"down","path":["books",0,"pages"]},{"message":"down","path":["books",1,"title"]}],`+
			`"data":{"books":[{"title":"Dune","pages":null},null]}}`,
		`{"q":{"typ":"Book"}}`, `200 {"data":{"q":{}}}`,
	)
	srv.FailPath("Shelf", errDown)
	exchange(t, srv, shelfRequest, `200 {"errors":[{"message":"down"}],"data":null}`)
	srv.Heal()
	exchange(t, srv, shelfRequest, `200 {"data":{"books":[{"title":"Dune","pages":412},null]}}`)
}

func TestMistakesWithOperationsFailTheTest(t *testing.T) {
	t.Parallel()
	for want, path := range map[string][]any{
		`there is no key "titel"; did you mean "title"?`: {"books", 0, "titel"},
		"data.books is a list":                           {"books", "title"},
		"-1 (int) is neither":                            {"books", -1},
		"0.5 (float64) is neither":                       {"books", 0.5},
	} {
		srv, err := mock.New(shelf)
		require.NoError(t, err)
		srv.FailPath("Shelf", errDown, path...)
		assert.NotContains(t, post(srv, shelfRequest), "errors")
		assert.ErrorContains(t, srv.Err(), want)
	}
	for want, opts := range map[string][]mock.Option{
		`there is no operation "Shelf"; did you mean "shelf"?`:     {mock.Operation("shelf", mock.Record{})},
		`operation "Shelf": the name is used twice`:                {shelf, shelf},
		`the function is nil`:                                      {mock.OperationFunc("Shelf", nil)},
		`the data of operation "Shelf": sage: "{}" is not a valid`: {mock.Operation("Shelf", "{}")},
		`the function for Shelf panicked`:                          {mock.OperationFunc("Shelf", func(context.Context, mock.Args) (any, error) { panic("oops") })},
	} {
		assert.Contains(t, failuresOf(t, func(tb testing.TB) {
			tb.Helper()
			srv := mock.NewServer(tb, opts...)
			srv.FailPath("Shelf", errDown, "books")
			post(srv, shelfRequest)
		}), want)
	}
}

func TestPersistedOperationsAreAnswered(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, mock.Operation("A", mock.Record{"from": "A"}), mock.Operation("", mock.Record{"from": "any"}))
	for name, want := range map[string]string{"A": `"A"`, "": `"any"`} {
		res, err := srv.Client().GraphQL(t.Context(), sage.Operation{Name: name, Extensions: map[string]any{"hash": "ab12"}})
		require.NoError(t, err)
		assert.Equal(t, want, res.Get("from").String())
	}
	assert.Equal(t, map[string]any{"hash": "ab12"}, srv.Requests()[0].Operation.Extensions)
}
