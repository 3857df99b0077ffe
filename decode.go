package sage

import (
	"fmt"

	"github.com/sage/sage/internal/decode"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/locate"
)

// Decode fills dst, a pointer, by the habits of encoding/json: tags, names in
// any letter case, custom unmarshalers, any and RawMessage. In addition:
//
//   - A failure lands in the nearest enclosing [Field]. With none, Decode fills
//     all that it can and returns a [*FieldError] for each. Failures in parts
//     that dst has no room for do not count.
//   - A custom unmarshaler may have used a null in any way. The Fields that it
//     fills are marked, by name, but the failure also counts outside it.
//   - If v itself is Absent, the error is [ErrAbsent]. A key that is Absent
//     beneath it leaves its field zero, as in encoding/json; a Field can tell.
//   - All of *dst is zeroed first, so nothing stale survives.
//   - No integer loses digits. In an any, a number is a float64 unless it is too
//     large for that, and then an [encoding/json.Number].
//   - Lossless stand-ins are accepted: "123" or 1.0 for an integer, "1.5" for a
//     float, 1, 0 or "true" for a boolean, [] for an empty map. Any other
//     mismatch is an error, even inside a Field.
func (v Value) Decode(dst any) error {
	target, err := decode.NewTarget(dst)
	switch {
	case err != nil:
		return fmt.Errorf(prefix+"%w", err)
	case v.state == Absent:
		return v.wrong(ErrAbsent)
	case v.state == Failed:
		if failure := v.failure(); !target.Fail(decodeHost{v.res}, failure.Path, failure.Ambiguous, failure) {
			return failure
		}
		return nil
	}
	failures, mismatches := target.Fill(v.res.source(), v.node, v.scope)
	for _, name := range v.requiredKeys() {
		if query := v.member(name); query.state == Absent && target.HasRoom(name) {
			failures = append(failures, query.wrong(ErrAbsent))
		}
	}
	return join(append(failures, mismatches...))
}

// decodeText decodes JSON that is not a response.
func decodeText(text []byte, dst any) error {
	tree, err := jsontree.Parse(text)
	if err != nil {
		return err
	}
	return plainResult(tree).value(jsontree.Root, nil).Decode(dst)
}

// A decodeHost is the decoder's way to the public types.
type decodeHost struct{ res *Result }

func (decodeHost) OpenField(field any) (any, *decode.Status) { return field.(anyField).open() }

func (h decodeHost) Failed(path []any, cause locate.Cause) error { return h.res.failedAt(path, cause) }

func (decodeHost) Mismatched(path []any, err error) error { return &FieldError{Path: path, Err: err} }

func (decodeHost) Join(errs []error) error { return join(errs) }
