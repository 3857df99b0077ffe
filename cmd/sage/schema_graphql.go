package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/gqlschema"
)

// printGraphQL prints a GraphQL schema as SDL or, with --json, as introspection gives it.
func (c *schemaCommand) printGraphQL(ctx context.Context) error {
	if len(c.Source.Collection) > 0 {
		return usagef("--collection is for a Sage schema, not for --graphql")
	}
	if c.Source.Schema != "" {
		return c.printSavedGraphQL()
	}
	result, err := c.Source.introspect(ctx)
	if err != nil {
		return err
	}
	sdl, err := gqlschema.SDL(result)
	if err != nil {
		return err
	}
	if c.JSON {
		return printJSON(os.Stdout, result)
	}
	_, err = fmt.Print(sdl)
	return err
}

// printSavedGraphQL turns a saved introspection result into SDL.
func (c *schemaCommand) printSavedGraphQL() error {
	sources, err := readGraphQL(c.Source.Schema)
	if err != nil {
		return err
	}
	if c.JSON || !strings.HasPrefix(strings.TrimSpace(sources[0].Input), "{") {
		return usagef("--graphql with --schema turns an introspection result into SDL, and does nothing else")
	}
	sdl, err := gqlschema.SDL([]byte(sources[0].Input))
	if err != nil {
		return usagef("%s: %w", sources[0].Name, err)
	}
	_, err = fmt.Print(sdl)
	return err
}

// introspectionIsOff matches how servers word it. An older server names the type __Schema
// instead, for a field that it lacks.
var introspectionIsOff = regexp.MustCompile(`(?i)introspection.{0,40}(disabled|not allowed|not enabled|forbidden|turned off)|(disabled|no)[ _]introspection|(?-i:["']__schema["'])`)

// introspect returns the data of a GraphQL service's introspection. A server refuses the
// whole query for one part that it does not know, so this asks for less and less.
func (f schemaFlags) introspect(ctx context.Context) (json.RawMessage, error) {
	client, err := f.client()
	if err != nil {
		return nil, err
	}
	for parts := allParts; ; parts-- {
		result, err := introspectOnce(ctx, client, parts)
		switch {
		case err == nil:
			return result, nil
		case introspectionIsOff.MatchString(err.Error()):
			return nil, fmt.Errorf("introspection is off at this service, so get the schema file from its owners: %s", bare(err.Error()))
		case !refusedAsWritten(err):
			return nil, err
		case parts == 0:
			return nil, fmt.Errorf("the service refuses every form of introspection, which may be off: %s", bare(err.Error()))
		}
	}
}

func introspectOnce(ctx context.Context, client *sage.Client, parts newerParts) (json.RawMessage, error) {
	res, err := client.GraphQL(ctx, sage.Operation{Name: "IntrospectionQuery", Query: parts.query()})
	if err != nil {
		return nil, err
	}
	err = res.Err()
	if err != nil {
		return nil, err // a schema with holes would give wrong code
	}
	if state := res.Get("__schema").State(); state != sage.Present {
		return nil, fmt.Errorf(`in the reply, "__schema" is %v`, state)
	}
	var data json.RawMessage
	err = res.Decode(&data)
	return data, err
}

// newerParts is a set of the parts of introspection that older servers lack. Counting down
// from allParts goes through every set, and gives up last what matters most.
type newerParts int

const (
	partsOf2021      newerParts = 1 << iota // the schema's description, specifiedByURL, isRepeatable
	oneOf                                   // isOneOf
	deprecatedInputs                        // deprecated arguments and input fields
	allParts         = partsOf2021 | oneOf | deprecatedInputs
)

func (parts newerParts) query() string {
	with := func(part newerParts, text string) string {
		if parts&part == 0 {
			return ""
		}
		return text
	}
	const typeDepth = 8 // enough for [[[T!]!]!]!
	all := with(deprecatedInputs, "(includeDeprecated: true)")
	return `query IntrospectionQuery { __schema {` + with(partsOf2021, " description") + `
  queryType { name } mutationType { name } subscriptionType { name }
  directives { name description locations` + with(partsOf2021, " isRepeatable") + ` args` + all + ` { ...InputValue } }
  types {
    kind name description` + with(partsOf2021, " specifiedByURL") + with(oneOf, " isOneOf") + `
    fields(includeDeprecated: true) { name description args` + all + ` { ...InputValue } type { ...TypeRef } isDeprecated deprecationReason }
    inputFields` + all + ` { ...InputValue }
    enumValues(includeDeprecated: true) { name description isDeprecated deprecationReason }
    interfaces { kind name } possibleTypes { kind name }
  }
} }
fragment InputValue on __InputValue { name description type { ...TypeRef } defaultValue` + with(deprecatedInputs, " isDeprecated deprecationReason") + ` }
fragment TypeRef on __Type { ` + strings.Repeat("kind name ofType { ", typeDepth) + "kind name" + strings.Repeat(" }", typeDepth+1)
}
