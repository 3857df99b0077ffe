package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/text"
)

// schemaFlags say where a schema comes from.
type schemaFlags struct {
	Service    serviceFlags `embed:""`
	Schema     string       `help:"Read a saved schema in place of the service. Give - for standard input." placeholder:"FILE"`
	Collection []string     `help:"Say that a type is a list of another, as in Books=Book. It is added if the schema lacks it. Repeat for more." placeholder:"TYPE=ENTITY" sep:"none"`
}

func (f schemaFlags) load(ctx context.Context) (*sage.Schema, error) {
	schema, err := f.read(ctx)
	if err != nil {
		return nil, err
	}
	return schema, addCollections(schema, f.Collection)
}

func (f schemaFlags) read(ctx context.Context) (*sage.Schema, error) {
	switch {
	case f.Schema != "":
		return readSchema(f.Schema)
	case f.Service.URL == "":
		return nil, usagef("no schema is named; give --url or --schema, or set SAGE_URL")
	}
	client, err := f.Service.client()
	if err != nil {
		return nil, err
	}
	return client.Schema(ctx)
}

func readSchema(path string) (*sage.Schema, error) {
	content, name, err := readFile(path)
	if err != nil {
		return nil, err
	}
	schema, err := sage.ParseSchema(content)
	if err != nil {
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
		if err := schema.AddCollection(name, entity); err != nil {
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
	Source schemaFlags `embed:""`
	JSON   bool        `help:"Print the schema as JSON, for saving." name:"json"`
}

func (c *schemaCommand) Run(ctx context.Context) error {
	schema, err := c.Source.load(ctx)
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
