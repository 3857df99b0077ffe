// Inputerrors signs up a member twice: first with input that the service refuses,
// and then with good input.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"strings"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
)

type member struct {
	ID   int    `json:"id"`
	Name string `json:"name"`
}

// signUp returns sage.UserErrors if the person can mend the input.
func signUp(ctx context.Context, client *sage.Client, name, email string) (member, error) {
	res, err := client.Do(ctx, builder.Query("member", "Member").Act("signUp").
		Arg("name", name).Arg("email", email).
		Attrs("didSucceed", "inputErrors", "id", "name"))
	if err != nil {
		return member{}, err
	}
	// Input errors come as data, so Do does not report them. Payload does.
	return sage.Payload[member](res.Get("member"))
}

func main() {
	srv, err := mock.New(members)
	if err != nil {
		log.Fatal(err)
	}
	for _, form := range []struct{ name, email string }{{"", "ada"}, {"Ada", "ada@example.com"}} {
		m, err := signUp(context.Background(), srv.Client(), form.name, form.email)
		if problems, ok := errors.AsType[sage.UserErrors](err); ok {
			for _, p := range problems {
				fmt.Printf("check %v: %s (%s)\n", p.Path, p.Message, p.Code)
			}
		} else if err != nil {
			log.Fatal(err)
		} else {
			fmt.Println(m.Name, "is member", m.ID)
		}
		fmt.Println("members so far:", len(srv.Records("Member")))
	}
}

// members is the service's side.
var members = mock.Entity("Member").
	Attr("id", mock.AutoIncrement()).Attr("name").Attr("email").
	Payload("didSucceed", "inputErrors").
	Create("signUp", func(_ context.Context, args mock.Args) (mock.Record, error) {
		var problems []error
		if name, _ := args["name"].(string); name == "" {
			problems = append(problems, &sage.UserError{Path: sage.Path{"name"}, Code: "REQUIRED", Message: "Enter a name."})
		}
		if email, _ := args["email"].(string); !strings.Contains(email, "@") {
			problems = append(problems, &sage.UserError{Path: sage.Path{"email"}, Code: "INVALID", Message: "An address needs an @."})
		}
		return mock.Record(args), errors.Join(problems...)
	})
