// Idempotency loses the reply to a payment, first without a key and then with one.
package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
)

func main() {
	bank, err := mock.New(mock.Entity("Fee").Act("pay", nil), mock.WithIdempotency())
	if err != nil {
		log.Fatal(err)
	}
	lostReply := mock.Fault{Execute: true, Status: 502} // a gateway fails after forwarding
	bank.Enqueue(lostReply, lostReply)
	ctx, client := context.Background(), bank.Client()
	pay := builder.Query("fee", "Fee").Act("pay").Arg("cents", 250)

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
