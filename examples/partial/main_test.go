package main

func Example() {
	main()
	// Output:
	// Dune
	//   length unavailable: sage: shelf[0].pages: the catalogue did not answer
	//   by Frank Herbert
	// Beowulf
	//   213 pages
	//   anonymous
	// strictly: sage: shelf[0].pages: the catalogue did not answer
}
