package main

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/mock"
)

func TestLabelDoesWithoutTheLength(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, books)
	srv.FailAttr("Book", "pages", errors.New("the catalogue did not answer"))

	label, err := desk{srv.Client()}.label(t.Context(), 1)
	require.NoError(t, err)
	assert.Equal(t, "Dune", label)
}

func TestLabelOfAnUnknownBook(t *testing.T) {
	t.Parallel()
	_, err := desk{mock.NewServer(t, books).Client()}.label(t.Context(), 99)
	assert.ErrorIs(t, err, sage.ErrNotFound)
}

func TestLendOutlastsARateLimit(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, books)
	srv.Enqueue(mock.Fault{Status: 429})

	require.NoError(t, desk{srv.Client()}.lend(t.Context(), 1))
	assert.Equal(t, true, srv.Records("Book")[0]["onLoan"])
}

func TestLendWhenTheReplyIsLost(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, books)
	srv.Enqueue(mock.Fault{Execute: true, Drop: true})

	require.ErrorIs(t, desk{srv.Client()}.lend(t.Context(), 1), errAskStaff)
	assert.Equal(t, 1, srv.ActCount("Book", "lend"))
}
