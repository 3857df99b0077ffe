// Package server is what gqlgen generates from the schema. A test gives it resolvers by
// setting the fields of a Stub.
package server
