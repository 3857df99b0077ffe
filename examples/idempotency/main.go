// Idempotency loses the reply to a payment, first without a key and then with one.
package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"sync"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
)

func main() {
	bank, err := mock.New(mock.Entity("Fee").Act("pay", nil))
	if err != nil {
		log.Fatal(err)
	}
	client, err := sage.NewClient(httptest.NewServer(&gateway{service: bank, replies: map[string][]byte{}}).URL)
	if err != nil {
		log.Fatal(err)
	}
	ctx, pay := context.Background(), builder.Query("fee", "Fee").Act("pay").Arg("cents", 250)

	// The payment may have been made, so the client does not send it again.
	_, err = client.Do(ctx, pay)
	fmt.Println("without a key, outcome unknown:", errors.Is(err, sage.ErrOutcomeUnknown))
	fmt.Println("safe to resend:", sage.SafeToResend(err))
	fmt.Println("payments so far:", bank.ActCount("Fee", "pay"))

	// A real program stores the key with the order, to use it again after a restart.
	_, err = client.Do(ctx, pay, sage.IdempotencyKey(rand.Text()))
	fmt.Println("with a key, error:", err)
	fmt.Println("payments so far:", bank.ActCount("Fee", "pay"))
}

// A gateway loses the reply to every request that it forwards, but replays that
// reply when it sees the same key again.
type gateway struct {
	service http.Handler
	mu      sync.Mutex
	replies map[string][]byte
}

func (g *gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	g.mu.Lock()
	defer g.mu.Unlock()
	key := r.Header.Get("Idempotency-Key")
	if reply, seen := g.replies[key]; seen && key != "" {
		_, _ = w.Write(reply)
		return
	}
	reply := httptest.NewRecorder()
	g.service.ServeHTTP(reply, r)
	g.replies[key] = reply.Body.Bytes()
	w.WriteHeader(http.StatusBadGateway)
}
