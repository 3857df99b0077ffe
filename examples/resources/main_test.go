package main

func Example() {
	main()
	// Output:
	// Dune, whose subtitle is null
	// sage: book: the resource "getBook" failed with error code 1
	// "Emma" is by "Jane Austen"
	// signed in as ada
	// opened loan 1
}
