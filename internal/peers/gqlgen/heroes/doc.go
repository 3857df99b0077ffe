// Package heroes is what "sage gen" writes for the server's schema.
package heroes

//go:generate go run -C ../../../.. ./cmd/sage gen --schema internal/peers/gqlgen/schema --bind Time=time.Time -o internal/peers/gqlgen/heroes/heroes.gen.go internal/peers/gqlgen/heroes
