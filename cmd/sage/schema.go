package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/gqlschema"
	"github.com/sage/sage/internal/text"
)

// schemaFlags say where a schema comes from.
type schemaFlags struct {
	Service    serviceFlags `embed:""`
	Schema     string       `help:"Read a saved schema in place of the service. For GraphQL, it is SDL, a folder of it, or an introspection result. Give - for standard input." placeholder:"FILE"`
	Collection []string     `help:"Say that a type is a list of another, as in Books=Book. It is added if the schema lacks it. Repeat for more." placeholder:"TYPE=ENTITY" sep:"none"`
}

// load returns a Sage schema. ifGraphQL tells the user what to do if it is GraphQL's.
func (f schemaFlags) load(ctx context.Context, ifGraphQL string) (*sage.Schema, error) {
	schema, err := f.read(ctx, ifGraphQL)
	if err != nil {
		return nil, err
	}
	return schema, addCollections(schema, f.Collection)
}

func (f schemaFlags) read(ctx context.Context, ifGraphQL string) (*sage.Schema, error) {
	if f.Schema != "" {
		schema, err := readSchema(f.Schema)
		if usage, ok := errors.AsType[usageError](err); ok && errors.Is(usage.error, errGraphQLSchema) {
			return nil, usagef("%w; %s", err, ifGraphQL)
		}
		return schema, err
	}
	client, err := f.client()
	if err != nil {
		return nil, err
	}
	schema, err := client.Schema(ctx)
	if err != nil && refusedAsWritten(err) {
		return nil, fmt.Errorf("%w (if the service speaks GraphQL, %s)", err, ifGraphQL)
	}
	return schema, err
}

func (f schemaFlags) client() (*sage.Client, error) {
	if f.Service.URL == "" {
		return nil, usagef("no schema is named; give --url or --schema, or set SAGE_URL")
	}
	return f.Service.client()
}

// refusedAsWritten reports whether another request might fare better than the one that
// failed: the service was reached, and had nothing against the caller.
func refusedAsWritten(err error) bool {
	others := []error{sage.ErrInvalidRequest, sage.ErrNetwork, sage.ErrUnauthenticated, sage.ErrRateLimited, sage.ErrUnavailable, context.DeadlineExceeded}
	return !slices.ContainsFunc(others, func(other error) bool { return errors.Is(err, other) })
}

var errGraphQLSchema = errors.New("this is a GraphQL schema, not a Sage schema")

func readSchema(path string) (*sage.Schema, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		_, err := gqlschema.Load(path)
		if err == nil {
			return nil, usagef("%s: %w", path, errGraphQLSchema)
		}
	}
	content, name, err := readFile(path)
	if err != nil {
		return nil, err
	}
	schema, err := sage.ParseSchema(content)
	switch {
	case err != nil && gqlschema.IsSchema(content):
		return nil, usagef("%s: %w", name, errGraphQLSchema)
	case err != nil:
		return nil, usagef("%s: %s", name, bare(err.Error()))
	}
	return schema, nil
}

// addCollections applies each --collection TYPE=ENTITY.
func addCollections(schema *sage.Schema, pairs []string) error {
	var known []string
	for _, t := range schema.Types {
		known = append(known, t.Name)
		for _, link := range t.Links {
			known = append(known, link.Type)
		}
	}
	for _, pair := range pairs {
		name, entity, _ := strings.Cut(pair, "=")
		if name == "" || entity == "" {
			return usagef("--collection %s: write two names, such as Books=Book", pair)
		}
		err := schema.AddCollection(name, entity)
		if err != nil {
			return usagef("--collection %s: %s", pair, bare(err.Error()))
		}
		// A new name is usual, but one that is close to another type's may be a typo.
		others := slices.DeleteFunc(slices.Clone(known), func(other string) bool { return other == entity })
		if hint := text.Hint(name, others); hint != "" && !slices.Contains(known, name) {
			complain(fmt.Sprintf("warning: the schema has no type %q, so it is added%s", name, hint))
		}
	}
	return nil
}

type schemaCommand struct {
	Source  schemaFlags `embed:""`
	JSON    bool        `help:"Print the schema as JSON, for saving." name:"json"`
	GraphQL bool        `help:"Ask a GraphQL service, and print its schema as SDL." name:"graphql"`
}

func (c *schemaCommand) Run(ctx context.Context) error {
	if c.GraphQL {
		return c.printGraphQL(ctx)
	}
	schema, err := c.Source.load(ctx, "add --graphql")
	if err != nil {
		return err
	}
	if c.JSON {
		return printJSON(os.Stdout, schema)
	}
	var blocks []string
	for _, t := range schema.Types {
		blocks = append(blocks, describeType(t))
	}
	_, err = fmt.Print(strings.Join(blocks, "\n"))
	return err
}

func describeType(t sage.SchemaType) string {
	self := sage.SchemaMember{Name: t.Name, Description: t.Description, Deprecated: t.Deprecated, DeprecationReason: t.DeprecationReason}
	if t.CollectionOf != "" {
		self.Type, t.Attrs, t.Links = "collection of "+t.CollectionOf, nil, nil
	}
	out := describeMember(self)
	for i, members := range [...][]sage.SchemaMember{t.Attrs, t.Acts, t.Links} {
		for _, m := range members {
			out += fmt.Sprintf("  %-9s  %s", [...]string{"attribute", "act", "link"}[i], describeMember(m))
		}
	}
	return out
}

func describeMember(m sage.SchemaMember) string {
	oneLine := func(s string) string { return strings.Join(strings.Fields(s), " ") }
	line := m.Name
	if m.Type != "" {
		line += ": " + m.Type
	}
	if m.NonNull {
		line += ", non-null"
	}
	if m.Deprecated {
		line += " (" + strings.TrimSuffix("deprecated: "+oneLine(m.DeprecationReason), ": ") + ")"
	}
	if m.Description != "" {
		line += "  # " + oneLine(m.Description)
	}
	return text.Escape(line) + "\n"
}
