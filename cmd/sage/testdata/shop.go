package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
)

//go:generate $SAGE gen -o types.go --omit-deprecated --bind Order.placedAt=time.Time --bind Order.total=*math/big.Int --bind Order.status=Status

type Status string

const Paid Status = "paid"

func main() {
	client, err := sage.NewClient(os.Getenv("SAGE_URL"))
	if err != nil {
		log.Fatal(err)
	}
	order, err := sage.Fetch[Order](context.Background(), client, builder.Query("q", OrderType))
	if err != nil {
		log.Fatal(err)
	}
	placedAt, _ := order.PlacedAt.Get()
	total, _ := order.Total.Get()
	status, _ := order.Status.Get()
	fmt.Println(placedAt.Month(), total, status == Paid)
}
