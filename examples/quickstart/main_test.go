package main

func Example() {
	main()
	// Output:
	// title is present: "Dune"
	// subtitle is null, on purpose
	// pages failed: sage: dune.pages: the catalogue did not answer (SHELF_LOCKED)
}
