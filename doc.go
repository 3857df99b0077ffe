// Package sage is a client for Sage, a JSON query protocol akin to GraphQL. It also
// calls GraphQL services, and reads their responses in the same way.
//
// A request is a document of named queries. A query asks for an entity, such as a
// book, or for a collection of them. It selects attributes, which are the entity's
// own values, and links, which lead to other entities. It may also name an act: a
// side effect, such as opening a loan. A service that speaks Sage 1.0 has resources
// instead, which are functions that a query calls by name.
//
// The package makes two promises:
//
//   - A failure never reads as a null, a zero or a success.
//   - An act is sent again only with proof that it did not run, or with the caller's
//     word that repeating it is safe.
//
// # Where to start
//
// Make a [Client] with [NewClient], and build a request with package builder.
// [Fetch] sends one query, and decodes its value into a struct. [Client.Do] sends
// any request, and returns a [Result] to read by path. Package mock is a server for
// unit tests.
//
// For GraphQL, "sage gen" writes a function that returns a [TypedOperation] for each
// of your operations. Without generated code, use [Client.GraphQL], and
// [Client.Subscribe] for a subscription.
//
// # Two sorts of failure
//
// A call fails if there is nothing to read, or if an act failed or may not have run.
// Its error is then a [*CallError].
//
// A single value can fail without failing the call. The value then carries its own
// error: see [Value], and [Field] for a struct's fields. [Client.Refetch] asks again
// for what failed, and [Marshal] passes the rest on to a front end.
package sage
