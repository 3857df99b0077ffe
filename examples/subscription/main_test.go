package main

func Example() {
	main()
	// Output:
	// packed: "Ada" <nil>
	// shipped: "" sage: orderChanged.courier: the depot did not answer
	// events may have been missed, so read the order again
	// delivered: "Ada" <nil>
	// the shop has completed the subscription
}
