// Typederrors reads errors that a service returns as data: a union, and a payload.
package main

import (
	"errors"
	"fmt"
	"log"

	"github.com/sage/sage"
)

type hero struct{ Name string }

// heroLimitReached is the program's own type for one member of the union.
type heroLimitReached struct{ Limit int }

func (e heroLimitReached) Error() string { return fmt.Sprintf("at most %d heroes", e.Limit) }

// A service would send this; ParseResult reads it as Client.Do would.
const response = `{"data": {
	"first":  {"@type": "Hero", "name": "Paul"},
	"second": {"@type": "HeroLimitReached", "message": "Too many heroes.", "limit": 1},
	"third":  {"@type": "HeroRetired", "message": "This hero has retired."},
	"rename": {"didSucceed": false, "inputErrors": [{"code": "TOO_SHORT", "message": "Use three letters or more.", "path": ["name"]}]}
}}`

func main() {
	res, err := sage.ParseResult([]byte(response))
	if err != nil {
		log.Fatal(err)
	}
	for _, query := range []string{"first", "second", "third"} {
		h, err := sage.Union[hero](res.Get(query), "Hero", sage.Case[heroLimitReached]("HeroLimitReached"))
		if limit, ok := errors.AsType[heroLimitReached](err); ok {
			fmt.Println("the limit is", limit.Limit)
		} else if err != nil {
			fmt.Println(err) // an error type that this program has never heard of
		} else {
			fmt.Println("created", h.Name)
		}
	}

	_, err = sage.Payload[hero](res.Get("rename"))
	if problems, ok := errors.AsType[sage.UserErrors](err); ok {
		for _, p := range problems {
			fmt.Printf("check %v: %s (%s)\n", p.Path, p.Message, p.Code)
		}
	}
}
