package mock_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"testing"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
)

// In a test, use NewServer, which takes the same options.
func ExampleNew() {
	srv, err := mock.New(
		mock.Entity("Book").Records(mock.Record{"id": 1, "pages": 412}, mock.Record{"id": 2, "pages": 213}),
		mock.Collection("Books", "Book"),
	)
	if err != nil {
		log.Fatal(err)
	}
	srv.FailAttr("Book", "pages", errors.New("the catalogue did not answer"), mock.Record{"id": 2})

	res, err := srv.Client().Do(context.Background(), builder.Query("shelf", "Books").Attrs("pages"))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(res.Get("shelf", 0, "pages"))
	fmt.Println(res.Get("shelf", 1, "pages").Err())
	// Output:
	// 412
	// sage: shelf[1].pages: the catalogue did not answer
}

func ExampleServer_Enqueue() {
	srv, err := mock.New(mock.Entity("Fee").Act("pay", nil))
	if err != nil {
		log.Fatal(err)
	}
	srv.Enqueue(mock.Fault{Status: 429}, mock.Fault{Status: 502, Execute: true})

	_, err = srv.Client().Do(context.Background(), builder.Query("fee", "Fee").Act("pay"))
	fmt.Println(errors.Is(err, sage.ErrOutcomeUnknown), len(srv.Requests()), srv.ActCount("Fee", "pay"))
	// Output: true 2 1
}

// The README shows this test.
func TestALostReply(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, mock.Entity("Loan").Act("open", nil))
	srv.Enqueue(mock.Fault{Execute: true, Drop: true})

	_, err := srv.Client().Do(t.Context(), builder.Query("loan", "Loan").Act("open"))
	if !errors.Is(err, sage.ErrOutcomeUnknown) || srv.ActCount("Loan", "open") != 1 {
		t.Errorf("got %v", err)
	}
}
