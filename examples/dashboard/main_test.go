package main

func Example() {
	main()
	// Output:
	// GET /customers/ada
	// 200 {"errors":[{"extensions":{"code":"UNAVAILABLE"},"message":"The ledger is closed.","path":["balance"]}],"data":{"name":"ada","balance":null,"$links":{"manager":{"name":"grace"}}}}
	// POST /orders/2/cancel
	// 200 {"data":{"status":"cancelled"}}
	// GET /customers/ada/orders
	// 200 {"data":{"orders":[{"id":1,"status":"sent"},{"id":2,"status":"cancelled"},{"id":3,"status":"open"}]}}
	// GET /customers/nobody
	// 404 not found
}
