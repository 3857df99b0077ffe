package main

func Example() {
	main()
	// Output:
	// created Paul
	// the limit is 1
	// sage: This hero has retired. (HeroRetired)
	// check name: Use three letters or more. (TOO_SHORT)
}
