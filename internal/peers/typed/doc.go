// Package typed measures "sage gen" and the code that it writes, beside genqlient. What
// the two generate is not committed, so run "go generate ./..." first.
package typed

//go:generate go run -C ../../.. ./cmd/sage gen --schema internal/peers/typed/schema.graphql --package ours -o internal/peers/typed/ours/ours.gen.go internal/peers/typed/operations.graphql
//go:generate go tool genqlient
