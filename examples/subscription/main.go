// Subscription follows an order through a failed field and a dropped connection.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http/httptest"
	"os"
	"path/filepath"

	"github.com/sage/sage"
	"github.com/sage/sage/mock"
	"github.com/sage/sage/transport/ws"
)

type event struct {
	OrderChanged struct {
		Status  string
		Courier sage.Field[string]
	}
}

// orderChanged is what "sage gen" would write.
func orderChanged(id string) sage.TypedOperation[event] {
	return sage.TypedOperation[event]{Operation: sage.Operation{
		Query:     `subscription($id: ID!) { orderChanged(id: $id) { status courier } }`,
		Variables: map[string]any{"id": id},
	}}
}

func main() {
	url, err := startShop()
	if err == nil {
		err = follow(context.Background(), url)
	}
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("the shop has completed the subscription")
}

func follow(ctx context.Context, url string) error {
	client, err := sage.NewClient(url, sage.WithStreams(ws.Protocol{}))
	if err != nil {
		return err
	}
	for event, err := range orderChanged("7").Subscribe(ctx, client) {
		if errors.Is(err, sage.ErrGap) {
			fmt.Println("events may have been missed, so read the order again")
			continue
		}
		if err != nil {
			return err
		}
		courier, err := event.OrderChanged.Courier.Get()
		fmt.Printf("%s: %q %v\n", event.OrderChanged.Status, courier, err)
	}
	return nil
}

const schema = `
type Query { order(id: ID!): Order }
type Subscription { orderChanged(id: ID!): Order! }
type Order { status: String!, courier: String }`

// startShop stands in for a GraphQL service: the mock plays a script of events.
func startShop() (url string, err error) {
	dir, err := os.MkdirTemp("", "shop")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(dir)
	err = os.WriteFile(filepath.Join(dir, "schema.graphql"), []byte(schema), 0o600)
	if err != nil {
		return "", err
	}
	shop, err := mock.New(mock.GraphQLSchema(dir))
	if err != nil {
		return "", err
	}
	shop.Publish("orderChanged", mock.Record{"status": "packed", "courier": "Ada"})
	shop.Publish("orderChanged", mock.Record{"status": "shipped", "courier": errors.New("the depot did not answer")})
	shop.Disconnect("orderChanged")
	shop.Publish("orderChanged", mock.Record{"status": "delivered", "courier": "Ada"})
	shop.Complete("orderChanged")
	return httptest.NewServer(shop).URL, nil
}
