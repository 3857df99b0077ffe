package main

func Example() {
	main()
	// Output:
	// 0: present "Dune" <nil>
	// 1: failed "" sage: books[1]: No access. (FORBIDDEN)
	// 2: null "" <nil>
	// in the query at {Line:1 Column:52}
	// anything unexpected: <nil>
}
