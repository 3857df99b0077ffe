package typed_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	genqlient "github.com/Khan/genqlient/graphql"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/peers/bench"
	"github.com/sage/sage/internal/peers/typed/ours"
	"github.com/sage/sage/internal/peers/typed/theirs"
)

const rows = 1000

func orderFields(i int) string {
	return fmt.Sprintf(`"id":"order-%d","customer":"Customer number %[1]d","note":null,"total":%d.95,"paid":%t`, i, 5+i%40, i%3 != 0)
}

// ordersBody answers Orders. Only our operation asks for the marker of the interface.
func ordersBody(marker string) []byte {
	orders := make([]string, rows)
	for i := range orders {
		orders[i] = fmt.Sprintf(`{%s,"events":[`+
			`{"__typename":"Sale",%s"amount":%d.5,"currency":"EUR","items":%d},`+
			`{"__typename":"Refund",%s"amount":2.25,"currency":"EUR","reason":"The cover was torn."},`+
			`{"__typename":"Remark","text":"Leave it at door %d."}]}`,
			orderFields(i), strings.ReplaceAll(marker, "TYPE", "Sale"), i, 1+i%5, strings.ReplaceAll(marker, "TYPE", "Refund"), i)
	}
	return []byte(`{"data":{"orders":[` + strings.Join(orders, ",") + `]}}`)
}

// unionClients get 1,000 rows of three union members each, with no socket.
func unionClients(tb testing.TB) (*sage.Client, genqlient.Client) {
	tb.Helper()
	const url = "http://peers.invalid/"
	client, err := sage.NewClient(url, sage.WithHTTPClient(&http.Client{Transport: bench.Canned(ordersBody(`"__isTransfer":"TYPE",`))}))
	require.NoError(tb, err)
	return client, genqlient.NewClient(url, &http.Client{Transport: bench.Canned(ordersBody(""))})
}

// loopbackClients get one row through a socket.
func loopbackClients(tb testing.TB) (*sage.Client, genqlient.Client) {
	tb.Helper()
	url := bench.Loopback(tb, []byte(`{"data":{"order":{`+orderFields(1)+`}}}`))
	client, err := sage.NewClient(url)
	require.NoError(tb, err)
	return client, genqlient.NewClient(url, nil)
}

// The benchmarks ignore errors, so this shows that both clients do all the work.
func TestBothDecodeEveryValue(t *testing.T) {
	t.Parallel()
	client, peer := unionClients(t)
	got, err := ours.Orders(rows).Do(t.Context(), client)
	require.NoError(t, err)
	want, err := theirs.Orders(t.Context(), peer, rows)
	require.NoError(t, err)
	require.Len(t, got.Orders, rows)
	require.Len(t, want.Orders, rows)
	for i, order := range want.Orders {
		sale := order.Events[0].(*theirs.OrdersOrdersOrderEventsSale)
		refund := order.Events[1].(*theirs.OrdersOrdersOrderEventsRefund)
		remark := order.Events[2].(*theirs.OrdersOrdersOrderEventsRemark)
		require.Equal(t, ours.OrdersOrders{
			ID: order.Id, Customer: order.Customer, Note: sage.NullField[string](), Total: order.Total, Paid: order.Paid,
			Events: []ours.OrdersOrdersEvents{
				{Typename: "Sale", Transfer: &ours.OrdersOrdersTransfer{Amount: sale.Amount, Currency: sale.Currency}, Sale: &ours.OrdersOrdersSale{Items: sale.Items}},
				{Typename: "Refund", Transfer: &ours.OrdersOrdersTransfer{Amount: refund.Amount, Currency: refund.Currency}, Refund: &ours.OrdersOrdersRefund{Reason: sage.PresentField(*refund.Reason)}},
				{Typename: "Remark", Remark: &ours.OrdersOrdersRemark{Text: remark.Text}},
			},
		}, got.Orders[i])
	}

	client, peer = loopbackClients(t)
	one, err := ours.Order("1").Do(t.Context(), client)
	require.NoError(t, err)
	other, err := theirs.Order(t.Context(), peer, "1")
	require.NoError(t, err)
	assert.Equal(t, "Customer number 1", one.Order.Or(nil).Customer)
	assert.Equal(t, "Customer number 1", other.Order.Customer)
}

func races(tb testing.TB) map[string][]bench.Entry {
	tb.Helper()
	ctx := context.Background()
	client, peer := unionClients(tb)
	near, nearPeer := loopbackClients(tb)
	return map[string][]bench.Entry{
		"unions": {
			{Name: "genqlient", Run: func() { _, _ = theirs.Orders(ctx, peer, rows) }},
			{Name: "sage", Run: func() { _, _ = ours.Orders(rows).Do(ctx, client) }},
		},
		"loopback": {
			{Name: "genqlient", Run: func() { _, _ = theirs.Order(ctx, nearPeer, "1") }},
			{Name: "sage", Run: func() { _, _ = ours.Order("1").Do(ctx, near) }},
			{Name: "genqlient-with-timeout", Run: func() { // which our client has by default
				ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
				defer cancel()
				_, _ = theirs.Order(ctx, nearPeer, "1")
			}},
		},
	}
}

func BenchmarkTypedCall(b *testing.B) {
	for _, name := range []string{"unions", "loopback"} {
		b.Run(name, func(b *testing.B) { bench.Compare(b, races(b)[name]...) })
	}
}

// BenchmarkTypedAlone runs one client of BenchmarkTypedCall at a time, for a profile.
func BenchmarkTypedAlone(b *testing.B) {
	for name, entries := range races(b) {
		for _, entry := range entries {
			b.Run(name+"/"+entry.Name, func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					entry.Run()
				}
			})
		}
	}
}
