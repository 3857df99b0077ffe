package transport_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"sync/atomic"

	"github.com/sage/sage/transport"
)

// The request is not repeatable. It is sent again all the same, since its Judge
// knows that this service does no work before it answers 429.
func ExampleHTTP_Send() {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if requests.Add(1) == 1 {
			w.WriteHeader(http.StatusTooManyRequests)
			return
		}
		_, _ = fmt.Fprint(w, "paid")
	}))

	h, err := transport.NewHTTP(server.URL, transport.HTTPOptions{})
	if err != nil {
		log.Fatal(err)
	}
	resp, err := h.Send(context.Background(), &transport.Request{
		Body: []byte("pay"),
		Judge: func(resp *transport.Response) transport.Verdict {
			if resp.StatusCode == http.StatusTooManyRequests {
				return transport.Refused
			}
			return transport.Final
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	server.Close()
	fmt.Printf("%s after %d attempts\n", resp.Body, resp.Attempts)
	// Output: paid after 2 attempts
}
