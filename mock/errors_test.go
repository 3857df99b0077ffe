package mock_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
)

func TestEachJoinedErrorIsSent(t *testing.T) {
	t.Parallel()
	a, b := &sage.Error{Message: "a", Code: "A"}, &sage.Error{Message: "b", Code: "B"}
	for _, c := range []struct {
		err  error
		want []string
	}{
		{errors.Join(a, errors.Join(errDown, sage.ErrForbidden), b), []string{"a A", "down unknown", "forbidden FORBIDDEN", "b B"}},
		{fmt.Errorf("saving: %w", errors.Join(errDown, a)), []string{"saving: down unknown", "a A"}},
		{sage.Errors{a, nil, b}, []string{"a A", "b B"}},
		{sage.UserErrors{{Message: "a", Code: "A"}, {Message: "b", Path: sage.Path{"n"}}}, []string{"a (A) A", "n: b unknown"}},
		{fmt.Errorf("%w: %w", sage.ErrForbidden, errDown), []string{"forbidden: down FORBIDDEN"}},
	} {
		srv := library(t)
		srv.FailAttr("Book", "pages", c.err)
		res, err := srv.Client().Do(t.Context(), builder.Query("q", "Book").Attrs("pages"))
		require.NoError(t, err)
		var got []string
		for _, e := range res.Errors {
			got = append(got, e.Message+" "+string(e.Code))
			assert.Equal(t, []sage.Location{{Query: "q", Field: "atr", Name: "pages"}}, e.Locations)
		}
		assert.Equal(t, c.want, got)
	}
}

func TestAnErrorKeepsItsOwnLocationInEveryForm(t *testing.T) {
	t.Parallel()
	for _, form := range allForms {
		srv := library(t, mock.WithForm(form))
		srv.FailAct("Book", "rename", errors.Join(
			&sage.Error{Locations: []sage.Location{{Field: "arg", Name: "title"}}},
			&sage.Error{Locations: []sage.Location{{Query: "q", Field: "atr", Name: "title"}}},
			&sage.Error{Locations: []sage.Location{{Field: "act", Name: "rename"}, {}}},
			&sage.Error{Path: sage.Path{"q", "title"}},
		))
		res, err := srv.Client().Do(t.Context(), rename)
		require.ErrorIs(t, err, sage.ErrActFailed, form)
		require.Len(t, res.Errors, 4, form)
		assert.Equal(t, []sage.Location{{Query: "q", Field: "arg", Name: "title"}}, res.Errors[0].Locations, form)
		assert.Equal(t, []sage.Location{{Query: "q", Field: "atr", Name: "title"}}, res.Errors[1].Locations, form)
		assert.Equal(t, []sage.Location{{Query: "q", Field: "act", Name: "rename"}, {Query: "q"}}, res.Errors[2].Locations, form)
		assert.Equal(t, sage.Path{"q", "title"}, res.Errors[3].Path, form)
	}
}

func TestAnEmptyErrorFailsTheTest(t *testing.T) {
	t.Parallel()
	for _, empty := range []error{sage.UserErrors(nil), sage.Errors{}, (*sage.Error)(nil), errors.Join((*sage.UserError)(nil))} {
		srv, err := mock.New(mock.Entity("T").Act("do", nil))
		require.NoError(t, err)
		srv.FailAct("T", "do", empty)
		assert.Contains(t, post(srv, `{"q":{"typ":"T","act":"do"}}`), "is still an error")
		assert.ErrorContains(t, srv.Err(), "use nil for a success")
	}
}

func TestAnErrorOnAnArgumentStillFailsTheAct(t *testing.T) {
	t.Parallel()
	for _, form := range allForms {
		srv := library(t, mock.WithForm(form))
		srv.FailAct("Book", "rename", &sage.Error{Message: "too short", Locations: []sage.Location{{Field: "arg", Name: "title"}}})
		res, err := srv.Client().Do(t.Context(), rename)
		require.ErrorIs(t, err, sage.ErrActFailed, form)
		assert.Equal(t, sage.Failed, res.Get("q").State(), form)
	}
}
