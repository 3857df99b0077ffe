package mock_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
)

func TestAnArgumentInTheWrongCaseFailsTheTest(t *testing.T) {
	t.Parallel()
	for want, q := range map[string]builder.Builder{
		`Book has no argument "ID"; did you mean "id"?`:              builder.Query("q", "Book").Args(struct{ ID int }{2}),
		`Books has no argument "authorID"; did you mean "authorId"?`: builder.Query("q", "Books").Arg("authorID", 1),
		`Book has no argument "Title"; did you mean "title"?`:        builder.Query("q", "Book").Arg("id", 2).Arg("Title", "x"),
		`Pages has no argument "Offset"; did you mean "offset"?`:     builder.Query("q", "Pages").Arg("Offset", 1),
	} {
		var srv *mock.Server
		var err error
		failures := failuresOf(t, func(tb testing.TB) {
			tb.Helper()
			srv = library(tb, mock.Collection("Pages", "Book", byOffset))
			_, err = srv.Client().Do(t.Context(), q.Act("burn"))
		})
		assert.Contains(t, failures, want)
		require.ErrorIs(t, err, sage.ErrRejected)
		assert.ErrorContains(t, err, want)
		assert.Len(t, srv.Records("Book"), 2, "the act did not run")
	}
}

func TestAttributesMayDifferOnlyInCase(t *testing.T) {
	t.Parallel()
	exchange(t, mock.NewServer(t, mock.Entity("T").Records(mock.Record{"id": 1, "ID": 2}, mock.Record{"id": 2, "ID": 1})),
		`{"q":{"typ":"T","atr":["id"],"arg":{"ID":1,"ids":0}}}`, `200 {"data":{"q":{"id":2}}}`)
}
