package main

func Example() {
	main()
	// Output:
	// check name: Enter a name. (REQUIRED)
	// check email: An address needs an @. (INVALID)
	// members so far: 0
	// Ada is member 1
	// members so far: 1
}
