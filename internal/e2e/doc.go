// Package e2e holds the tests of the whole SDK: conformance cases, properties,
// load and the docs. They use only the public API.
package e2e
