// Package older is what "sage gen" writes for an earlier version of the server's schema.
package older

//go:generate go run -C ../../../.. ./cmd/sage gen --schema internal/peers/gqlgen/older -o internal/peers/gqlgen/older/older.gen.go internal/peers/gqlgen/older
