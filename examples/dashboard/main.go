// Dashboard is the backend of a web page that shows a customer's orders. It keeps,
// mends, pages through and passes on partial results. The backend is in dashboard.go;
// this file gives it a mock shop, and makes a few requests of it.
package main

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/sage/sage"
	"github.com/sage/sage/mock"
)

var shopTypes = []mock.Option{
	mock.Entity("Customer").
		Records(mock.Record{"name": "ada", "balance": 12.5, "managerId": 1}).
		Link("manager", "Manager", mock.By("managerId", "id")),
	mock.Entity("Manager").Records(mock.Record{"id": 1, "name": "grace"}),
	mock.Entity("Order").
		Records(
			mock.Record{"id": 1, "customer": "ada", "status": "sent"},
			mock.Record{"id": 2, "customer": "ada", "status": "open"},
			mock.Record{"id": 3, "customer": "ada", "status": "open"},
		).
		Act("cancel", func(_ context.Context, order mock.Record, _ mock.Args) error {
			order["status"] = "cancelled"
			return nil
		}),
	mock.Collection("Orders", "Order", mock.Paging{Offset: "skip", Size: 2}),
}

func newBackend(shop *mock.Server) http.Handler {
	d := &dashboard{shop: shop.Client(sage.WithTokenSource(userToken)), log: slog.Default()}
	return d.handler()
}

// visit makes a request such as "GET /customers/ada", and returns the status and the body.
func visit(backend http.Handler, token, request string) string {
	method, path, _ := strings.Cut(request, " ")
	r, w := httptest.NewRequest(method, path, nil), httptest.NewRecorder()
	r.Header.Set("Authorization", "Bearer "+token)
	backend.ServeHTTP(w, r)
	return fmt.Sprint(w.Code, " ", strings.TrimSpace(w.Body.String()))
}

func main() {
	shop, err := mock.New(shopTypes...)
	if err != nil {
		log.Fatal(err)
	}
	shop.FailAttr("Customer", "balance", &sage.Error{Message: "The ledger is closed.", Code: "UNAVAILABLE"})
	backend := newBackend(shop)
	for _, request := range []string{"GET /customers/ada", "POST /orders/2/cancel", "GET /customers/ada/orders", "GET /customers/nobody"} {
		fmt.Printf("%s\n%s\n", request, visit(backend, "s3cret", request))
	}
}
