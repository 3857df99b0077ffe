package mock

import (
	"context"
	"errors"
	"maps"

	"github.com/sage/sage"
)

// Payload makes the type's acts report input errors as data, for [sage.Payload] to
// read. It declares two attributes: a flag such as "didSucceed", and a list such as
// "inputErrors". Leave a name empty for a service that lacks one of them.
//
// After an act that ran, the flag is true and the list is empty. In a query with
// no act, both are null.
//
// An act refuses its input by returning a [*sage.UserError], or several as
// [sage.UserErrors] or joined. [Server.FailAct] takes the same. Nothing changes
// then, and the response has no error. The flag is false, the list has each error's
// "message", "code" and "path", and every other attribute and link is null.
func (e EntityType) Payload(flag, list string) EntityType {
	e.def.payload = &payload{flag, list}
	for _, name := range [...]string{flag, list} {
		if name != "" {
			// It is computed so that it never picks records. An act supplies the value.
			e = e.Compute(name, func(_ context.Context, r Record, _ Args) (any, error) { return r[name], nil })
		}
	}
	return e
}

// A payload names the attributes by which a type's acts report how they went.
type payload struct{ flag, list string }

func (p *payload) check() error {
	if p != nil && p.flag+p.list == "" {
		return errors.New("a payload needs a flag or a list of errors")
	}
	return nil
}

// accepted returns r with the attributes that say that its act ran.
func (p *payload) accepted(r Record) Record {
	if p == nil {
		return r
	}
	marked := Record{}
	maps.Copy(marked, r)
	marked[p.flag], marked[p.list] = true, []any{}
	return marked
}

// refused returns the attributes that report err. It returns nil unless err is
// made of input errors only.
func (p *payload) refused(err error) Record {
	if p == nil {
		return nil
	}
	var list []any
	for _, single := range split(err) {
		e, ok := errors.AsType[*sage.UserError](single)
		if !ok {
			return nil
		}
		item := Record{"message": e.Message, "code": orNull(string(e.Code)), "path": nil}
		if e.Path != nil {
			item["path"] = pathSteps(e.Path)
		}
		list = append(list, item)
	}
	if list == nil {
		return nil
	}
	return Record{p.flag: false, p.list: list}
}
