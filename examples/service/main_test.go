package main

func Example() {
	main()
	// Output:
	// lent: Dune, 412 pages
}
