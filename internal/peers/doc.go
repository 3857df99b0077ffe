// Package peers measures the SDK beside other Go clients, and tests it with a
// real GraphQL server and with common HTTP middleware. It is a module of its
// own, so that users inherit none of those dependencies.
package peers
