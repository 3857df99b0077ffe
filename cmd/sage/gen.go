package main

import (
	"bytes"
	"context"
	"errors"
	"os"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/sage/sage/internal/codegen"
	"github.com/sage/sage/internal/gqlschema"
	"github.com/sage/sage/internal/userfile"
)

type genCommand struct {
	Operations []string `arg:"" help:"GraphQL operations: files, folders or patterns. With none, the schema is Sage's." optional:"" sep:"none"`

	Source  schemaFlags `embed:""`
	Package string      `env:"GOPACKAGE" help:"The Go package's name. Under go generate, it is set for you." placeholder:"NAME"`
	Output  string      `help:"Write to this file in place of standard output." placeholder:"FILE" short:"o"`

	Bind           []string `help:"Give a Go type, written with its import path, to an attribute (TYPE.ATTR) or a GraphQL scalar. Repeat for more." placeholder:"NAME=GOTYPE" sep:"none"`
	OmitDeprecated bool     `help:"Leave out deprecated attributes, acts, links and types of a Sage schema."`
	ErrorType      []string `help:"Take a GraphQL type, or the members of an interface or union, for refusals of a mutation. Repeat for more." placeholder:"TYPE"`
}

func (*genCommand) Help() string {
	return `Examples:

	//go:generate sage gen --schema schema.json --collection Books=Book -o types.go
	sage gen --package shop --bind Order.placedAt=time.Time --bind Order.total=math/big.Int
	//go:generate sage gen --schema schema.graphql --bind DateTime=time.Time -o shop.go ops/`
}

func (c *genCommand) Run(ctx context.Context) error {
	if c.Package == "" {
		return usagef("no package is named; give --package")
	}
	if err := codegen.CheckPackage(c.Package); err != nil {
		return usageError{err}
	}
	toFile := c.Output != "" && c.Output != "-"
	if toFile && !replaceable(c.Output) {
		return usagef("%s is not a generated file, so it is left alone; remove it, or choose another --output", c.Output)
	}
	generate := c.sageTypes
	if len(c.Operations) > 0 {
		generate = c.graphQLFunctions
	}
	source, err := generate(ctx)
	if err != nil {
		return err
	}
	if toFile {
		return os.WriteFile(c.Output, source, 0o666)
	}
	_, err = os.Stdout.Write(source)
	return err
}

func (c *genCommand) sageTypes(ctx context.Context) ([]byte, error) {
	if len(c.ErrorType) > 0 {
		return nil, usagef("--error-type is for GraphQL; name the files of your operations")
	}
	schema, err := c.Source.load(ctx, "name the files of your operations")
	if err != nil {
		return nil, err
	}
	source, warnings, err := codegen.Generate(schema, codegen.Options{Package: c.Package, Bindings: c.Bind, OmitDeprecated: c.OmitDeprecated})
	if err != nil {
		return nil, usageError{err}
	}
	for _, warning := range warnings {
		complain("warning: " + warning)
	}
	return source, nil
}

func (c *genCommand) graphQLFunctions(ctx context.Context) ([]byte, error) {
	if c.OmitDeprecated || len(c.Source.Collection) > 0 {
		return nil, usagef("--omit-deprecated and --collection are for a Sage schema, not for GraphQL operations")
	}
	operations, err := readGraphQL(c.Operations...)
	if err != nil {
		return nil, err
	}
	schemaFiles, err := c.graphQLSchemaFiles(ctx)
	if err != nil {
		return nil, err
	}
	schema, err := gqlschema.Parse(schemaFiles...)
	if err != nil {
		return nil, reportMistakes(err)
	}
	source, warnings, err := codegen.GenerateGraphQL(schema, operations, codegen.GraphQLOptions{Package: c.Package, Bindings: c.Bind, ErrorTypes: c.ErrorType})
	if err != nil {
		return nil, reportMistakes(err)
	}
	for _, warning := range warnings {
		complain("warning: " + warning.String())
	}
	return source, nil
}

func (c *genCommand) graphQLSchemaFiles(ctx context.Context) ([]*ast.Source, error) {
	if c.Source.Schema != "" {
		return readGraphQL(c.Source.Schema)
	}
	result, err := c.Source.introspect(ctx)
	return []*ast.Source{{Name: "the service's schema", Input: string(result)}}, err
}

// readGraphQL reads files, folders and patterns, or standard input for a lone "-".
func readGraphQL(paths ...string) ([]*ast.Source, error) {
	if len(paths) == 1 && paths[0] == "-" {
		content, name, err := readFile("-")
		if err != nil {
			return nil, err
		}
		source, err := gqlschema.NewSource(name, content)
		if err != nil {
			return nil, usageError{err}
		}
		return []*ast.Source{source}, nil
	}
	sources, err := gqlschema.Read(paths...)
	if err != nil {
		return nil, usageError{err}
	}
	return sources, nil
}

// reportMistakes gives each mistake a line. It prints all but the last, and returns that.
func reportMistakes(err error) error {
	mistakes, ok := errors.AsType[gqlschema.Problems](err)
	if !ok {
		return usageError{err}
	}
	for _, mistake := range mistakes[:len(mistakes)-1] {
		complain(mistake.String())
	}
	return usageError{mistakes[len(mistakes)-1:]}
}

// replaceable reports whether writing to path would destroy nothing that a person wrote.
func replaceable(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return true
	}
	content, _ := userfile.ReadFile(path)
	return bytes.Contains(content, []byte(codegen.Header))
}
