package main

import (
	"bytes"
	"context"
	"os"

	"github.com/sage/sage/internal/codegen"
)

type genCommand struct {
	Source  schemaFlags `embed:""`
	Package string      `env:"GOPACKAGE" help:"The Go package's name, which go generate supplies." placeholder:"NAME"`
	Output  string      `help:"Write to this file in place of standard output." placeholder:"FILE" short:"o"`
}

func (*genCommand) Help() string {
	return `Example:

	//go:generate sage gen --schema schema.json --collection Books=Book -o types.go`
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
	source, err := codegen.Generate(schema, c.Package)
	if err != nil {
		return usageError{err}
	}
	if toFile {
		return os.WriteFile(c.Output, source, 0o666)
	}
	_, err = os.Stdout.Write(source)
	return err
}

func replaceable(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return true
	}
	content, _ := os.ReadFile(path)
	return bytes.Contains(content, []byte(codegen.Header))
}
