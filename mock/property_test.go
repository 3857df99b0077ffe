package mock_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
)

// Each document goes to a healthy server, and then again with failures. Whatever
// was a value and no longer is must read as Failed.
func TestNoFailureReadsAsNull(t *testing.T) {
	t.Parallel()
	for _, form := range allForms {
		t.Run(string(form), func(t *testing.T) {
			t.Parallel()
			var lost int
			rapid.Check(t, func(t *rapid.T) {
				srv, err := mock.New(mock.WithForm(form), books, authors, mock.Collection("Books", "Book"), mock.Collection("Strict", "Book", mock.NonNull()))
				require.NoError(t, err)
				doc := randomDocument(t)
				healthy, err := srv.Client().Do(t.Context(), doc)
				require.NoError(t, err)
				require.Empty(t, healthy.Errors)

				for range rapid.IntRange(1, 3).Draw(t, "failures") {
					randomFailure(t, srv)
				}
				broken, _ := srv.Client().Do(t.Context(), doc)
				require.NoError(t, srv.Err())
				lost += compare(t, healthy.Get(), broken.Get())
			})
			require.Greater(t, lost, 20, "the failures must hit something")
		})
	}
}

func compare(t *rapid.T, healthy, broken sage.Value) (lost int) {
	if healthy.State() == sage.Present && broken.State() != sage.Present {
		require.Equal(t, sage.Failed, broken.State())
		require.ErrorIs(t, broken.Err(), sage.Code("PLANTED"))
		return 1
	}
	for name, v := range healthy.Entries() {
		lost += compare(t, v, broken.Get(name))
	}
	for i, v := range healthy.Items() {
		lost += compare(t, v, broken.Get(i))
	}
	return lost
}

func randomDocument(t *rapid.T) sage.Request {
	bookAttrs := rapid.SliceOfN(rapid.SampledFrom([]string{"title", "pages", "id"}), 0, 3)
	var queries []sage.Request
	for i := range rapid.IntRange(1, 3).Draw(t, "queries") {
		name := rapid.SampledFrom([]string{"", "a.b", "$"}).Draw(t, "name") + fmt.Sprint(i)
		typ := rapid.SampledFrom([]string{"Book", "Books", "Strict", "Author"}).Draw(t, "type")
		if q := builder.Query(name, typ); typ == "Author" {
			queries = append(queries, q.AllAttrs().Link("books", bookAttrs.Draw(t, "attrs")...))
		} else {
			queries = append(queries, q.Attrs(bookAttrs.Draw(t, "attrs")...).Link("author", "name"))
		}
	}
	return builder.Document(queries...)
}

func randomFailure(t *rapid.T, srv *mock.Server) {
	severities := []sage.Severity{"", sage.SeverityWarn, sage.SeverityDataLoss, sage.SeverityFatal}
	err := &sage.Error{Code: "PLANTED", Severity: rapid.SampledFrom(severities).Draw(t, "severity")}
	where := rapid.SampledFrom([][]mock.Record{nil, {{"id": 1}}, {{"id": 2}}}).Draw(t, "where")
	switch typ := rapid.SampledFrom([]string{"Book", "Author"}).Draw(t, "type"); rapid.IntRange(0, 2).Draw(t, "what") {
	case 0:
		srv.FailAttr(typ, map[string]string{"Book": "title", "Author": "name"}[typ], err, where...)
	case 1:
		srv.FailLink(typ, map[string]string{"Book": "author", "Author": "books"}[typ], err, where...)
	default:
		srv.FailQuery(typ, err, where...)
	}
}
