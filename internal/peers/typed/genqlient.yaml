schema: schema.graphql
operations: operations.graphql
generated: theirs/theirs.gen.go
package: theirs
optional: pointer
