package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/gqlschema"
	"github.com/sage/sage/internal/graphql"
	"github.com/sage/sage/internal/reply"
)

// A refusal is a "no" that a mutation or an act gave as data, and not as an error.
type refusal struct {
	path    sage.Path
	reasons sage.UserErrors
}

// refusals returns those in the values of the request's acts. A read is never refused
// in this way: its "errors" or "ok" is only data.
func (r request) refusals(res *sage.Result) (found []refusal) {
	for _, q := range r.document {
		if q.Act != "" || q.Resource != "" && !q.ReadOnly {
			found = appendRefusals(found, sage.Path{q.Name}, res.Get(q.Name), nil)
		}
	}
	if r.operation == nil || !r.inspect().Mutation {
		return found
	}
	for key, value := range res.Get().Entries() {
		field := r.inspect().Root.Field(key)
		found = appendRefusals(found, sage.Path{key}, value, field)
		if field == nil || !field.MayBeNamespace() {
			continue
		}
		for inner, value := range value.Entries() {
			found = appendRefusals(found, sage.Path{key, inner}, value, field.Beneath.Field(inner))
		}
	}
	return found
}

// appendRefusals appends the refusal that v is, or those among its items. The field is
// what selected v, and is nil if that is not known.
func appendRefusals(found []refusal, path sage.Path, v sage.Value, field *graphql.Field) []refusal {
	for i, item := range v.Items() {
		found = appendRefusals(found, append(slices.Clip(path), i), item, field)
	}
	_, err := sage.Payload[struct{}](v)
	if isErrorMember(v, field) {
		_, err = sage.Union[struct{}](v, "") // no name means success
	}
	if reasons, refused := errors.AsType[sage.UserErrors](err); refused {
		found = append(found, refusal{path, reasons})
	}
	return found
}

// isErrorMember reports whether v is a member of a union that stands for an error. Without
// a schema only names can tell: its type's, or those of the fragments that select its keys.
func isErrorMember(v sage.Value, field *graphql.Field) bool {
	var typeName string
	_ = v.Get(graphql.TypeName).Decode(&typeName) // it stays empty if there is none
	if strings.HasSuffix(typeName, "Error") {
		return true
	}
	if field == nil {
		return false
	}
	for key := range v.Entries() {
		if f := field.Beneath.Field(key); f != nil && slices.ContainsFunc(f.OnlyOn, gqlschema.NamesAnError) {
			return true
		}
	}
	message := field.Beneath.Field("message")
	if message == nil || message.Always || v.Get("message").State() != sage.Present {
		return false
	}
	namesOther := func(on string) bool { return !gqlschema.NamesAnError(on) }
	return gqlschema.NamesAnError(typeName) || len(message.AlwaysOn) > 0 && !slices.ContainsFunc(message.AlwaysOn, namesOther)
}

// warnOfBlindSpots warns of each root field of a mutation whose selection could not show a
// refusal, since --fail-on-refusal would then pass it.
func (r request) warnOfBlindSpots() {
	if r.operation == nil || !r.inspect().Mutation || r.inspect().Root == nil {
		return
	}
	showsRefusal := func(f *graphql.Field) bool {
		return f.Key == graphql.TypeName || f.Key == "message" || reply.MarkerOf(f.Key) != reply.NoMarker
	}
	for _, root := range r.inspect().Root.Fields {
		if root.Beneath != nil && !root.MayBeNamespace() && !slices.ContainsFunc(root.Beneath.Fields, showsRefusal) {
			complain(fmt.Sprintf("warning: nothing in %q could show a refusal; select its flag, its errors or __typename", root.Key))
		}
	}
}

// refusedError is the command's error for --fail-on-refusal.
func refusedError(refusals []refusal) error {
	return errors.New(refusals[0].path.String() + ": refused: " + bare(refusals[0].reasons.Error()))
}
