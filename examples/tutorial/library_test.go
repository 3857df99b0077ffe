package library

import (
	"errors"
	"testing"

	"github.com/sage/sage/mock"
)

var books = mock.Entity("Book").
	Records(mock.Record{"id": 1, "title": "Dune", "pages": 412}).
	Act("lend", nil)

func TestLabel(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, books)

	label, err := Label(t.Context(), srv.Client(), 1)
	if err != nil || label != "Dune, 412 pages" {
		t.Errorf("got %q, %v", label, err)
	}
}

func TestLabelWithoutTheLength(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, books)
	srv.FailAttr("Book", "pages", errors.New("the catalogue did not answer"))

	label, err := Label(t.Context(), srv.Client(), 1)
	if err != nil || label != "Dune, length not available" {
		t.Errorf("got %q, %v", label, err)
	}
}

func TestLendWhenTheReplyIsLost(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, books)
	srv.Enqueue(mock.Fault{Execute: true, Drop: true})

	if got := Lend(t.Context(), srv.Client(), 1); got != "Check your loans before you try again." {
		t.Errorf("got %q", got)
	}
	if runs := srv.ActCount("Book", "lend"); runs != 1 {
		t.Errorf("the act ran %d times", runs)
	}
}
