// Command generate runs gqlgen with its plugin for stubs, which gqlgen's own command
// does not offer.
package main

import (
	"log"

	"github.com/99designs/gqlgen/api"
	"github.com/99designs/gqlgen/codegen/config"
	"github.com/99designs/gqlgen/plugin/stubgen"
)

func main() {
	settings, err := config.LoadConfig("gqlgen.yml")
	if err != nil {
		log.Fatal(err)
	}
	err = api.Generate(settings, api.AddPlugin(stubgen.New("server/stub.gen.go", "Stub")))
	if err != nil {
		log.Fatal(err)
	}
}
