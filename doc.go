// Package sage is a client for Sage, a JSON query protocol akin to GraphQL. It
// reads GraphQL responses with the same error model. It makes two promises:
//
//   - A failure never reads as a null or a zero.
//   - An act is never sent twice unless the caller says that this is safe.
//
// Build a request with package builder, and send it with [Client.Do]. Its error
// means that there is nothing to read, or that an act failed or is in doubt; see
// [CallError]. A single value that failed does not fail the call. Its errors
// travel with it: see [Value] for reading by path, and [Field] for decoding into
// structs. [Fetch] sends and decodes in one step.
//
// Package mock is a Sage server for unit tests.
package sage
