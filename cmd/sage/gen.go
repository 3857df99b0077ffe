package main

import (
	"bytes"
	"context"
	"os"

	"github.com/sage/sage/internal/codegen"
)

type genCommand struct {
	Source  schemaFlags `embed:""`
	Package string      `env:"GOPACKAGE" help:"The Go package's name. Under go generate, it is set for you." placeholder:"NAME"`
	Output  string      `help:"Write to this file in place of standard output." placeholder:"FILE" short:"o"`

	Bind           []string `help:"Give an attribute a Go type, written with its import path. Repeat for more." placeholder:"TYPE.ATTR=GOTYPE" sep:"none"`
	OmitDeprecated bool     `help:"Leave out deprecated attributes, acts, links and types."`
}

func (*genCommand) Help() string {
	return `Examples:

	//go:generate sage gen --schema schema.json --collection Books=Book -o types.go
	sage gen --package shop --bind Order.placedAt=time.Time --bind Order.total=math/big.Int`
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
	schema, err := c.Source.load(ctx)
	if err != nil {
		return err
	}
	source, warnings, err := codegen.Generate(schema, codegen.Options{Package: c.Package, Bindings: c.Bind, OmitDeprecated: c.OmitDeprecated})
	if err != nil {
		return usageError{err}
	}
	for _, warning := range warnings {
		complain("warning: " + warning)
	}
	if toFile {
		return os.WriteFile(c.Output, source, 0o666)
	}
	_, err = os.Stdout.Write(source)
	return err
}

// replaceable reports whether writing to path would destroy nothing that a person wrote.
func replaceable(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return true
	}
	content, _ := os.ReadFile(path)
	return bytes.Contains(content, []byte(codegen.Header))
}
