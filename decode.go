package sage

import (
	"cmp"
	"fmt"

	"github.com/sage/sage/internal/decode"
	"github.com/sage/sage/internal/graphql"
	"github.com/sage/sage/internal/locate"
)

// Decode fills dst, a pointer, from v. It follows encoding/json: struct tags, names
// in any letter case, custom unmarshalers, any and RawMessage all work as they do
// there. It fills all that it can, and returns a [*FieldError] for each value that
// it could not.
//
// # Failed, mismatched and missing values
//
// A value that the service failed to give is kept in the nearest [Field] around it,
// and is then no error of Decode. With no Field around it, it is an error. A failure
// in a part of the data that dst has no room for does not count.
//
// A value of the wrong type is always an error, even inside a Field. It means that
// the Go type and the service disagree.
//
// A key that the service leaves out, with no error for it, leaves a plain field
// zero. Use a Field to tell: it is then [Absent]. If v itself is Absent, the error
// is [ErrAbsent].
//
// A custom unmarshaler sees a failed value as null, and may use that in any way. So
// the failure counts outside the unmarshaler's type. The Fields that the unmarshaler
// filled are marked Failed as well, where their names match the path.
//
// # Unions
//
// A field tagged `graphql:"... on Port"` is a fragment. It is filled from the same
// map as the struct around it, if that map's __typename or @type is Port. Otherwise
// it stays zero, so make it a pointer or a Field to tell which fragment applies.
//
// A response does not say which interfaces a type has. So a fragment is also filled if the
// map has a key that the GraphQL operation selects only inside "... on Port". A map with
// neither a type name nor such a key is an error.
//
// # Differences from encoding/json
//
//   - All of *dst is zeroed first, so that nothing stale survives.
//   - Services write one value in several ways, so a stand-in that loses nothing is
//     accepted: "123" or 1.0 for an integer; "1.5" for a float; 1, 0, "true" or
//     "false" for a boolean; [] for an empty map; and an integer for a string or for
//     an [encoding.TextUnmarshaler], since IDs come both ways. For the same reason, a
//     field with the ",string" option also takes its value without the quotes.
//   - No integer loses digits. One that a float cannot hold exactly is an error. In
//     an any, it is an [encoding/json.Number] and not a float64.
//   - If a map repeats a key, only the last value is read, as [Value.Get] does. A key
//     in the field's own letter case beats one in another.
//   - The ",string" option also applies to a number, boolean or string type with its
//     own unmarshaler. encoding/json does that in Go 1.26, but not in 1.27.
//   - With that option, "NaN", "Inf" and "0x10" are errors, since JSON has no such numbers.
func (v Value) Decode(dst any) error { return v.decode(dst, false, nil) }

// decode is Decode, or its strict form that a [TypedOperation] describes. The selection is
// what was asked for in all of the data. If it is nil, the result's own is used.
func (v Value) decode(dst any, strict bool, selection *graphql.Selection) error {
	target, err := decode.NewTarget(dst)
	switch {
	case err != nil:
		return fmt.Errorf(prefix+"%w", err)
	case v.state == Absent:
		return v.fieldError(ErrAbsent)
	case v.state == Failed:
		failure := v.failure()
		taken := target.Fail(decodeHost{v.res}, failure.Path, failure.Ambiguous, failure)
		if !taken {
			return failure
		}
		return nil
	}
	source := decode.Source{
		Host: decodeHost{v.res}, Tree: v.res.tree, Data: v.res.data, Errors: len(v.res.errors),
		Selection: cmp.Or(selection, v.res.asked.Root()), Strict: strict,
	}
	failures, mismatches := target.Fill(source, v.node, v.scope)
	for _, name := range v.requiredKeys() {
		if query := v.member(name); query.state == Absent && target.HasRoom(name) && (!strict || !target.Needs(name)) {
			failures = append(failures, query.fieldError(ErrAbsent))
		}
	}
	return join(append(failures, mismatches...))
}

// A decodeHost is the decoder's way to the public types.
type decodeHost struct{ res *Result }

func (decodeHost) OpenField(field any) (any, *decode.Status) { return field.(anyField).open() }

func (h decodeHost) Failed(path []any, cause locate.Cause) error { return h.res.failedAt(path, cause) }

func (h decodeHost) Mismatched(path []any, err error) error {
	return &FieldError{Path: path, Err: err, actsRan: h.res.actsRan}
}

func (h decodeHost) Absent(path []any) error { return h.Mismatched(path, ErrAbsent) }

func (decodeHost) Join(errs []error) error { return join(errs) }
