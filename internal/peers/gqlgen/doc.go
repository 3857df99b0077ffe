// Package gqlgen tests the client, the generator and the mock against a server that
// gqlgen generates from the folder schema. That server is not committed, so run
// "go generate ./..." first.
package gqlgen

//go:generate go run ./generate
