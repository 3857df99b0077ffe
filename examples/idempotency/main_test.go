package main

func Example() {
	main()
	// Output:
	// without a key, outcome unknown: true
	// safe to resend: false
	// payments so far: 1
	// with a key, error: <nil>
	// payments so far: 2
}
