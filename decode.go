package sage

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/sage/sage/internal/bind"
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
	target := reflect.ValueOf(dst)
	if target.Kind() != reflect.Pointer || target.IsNil() {
		return fmt.Errorf(prefix+"Decode needs a non-nil pointer, not %T", dst)
	}
	target = target.Elem()
	if target.Kind() == reflect.Interface {
		if held := target.Elem(); held.Kind() == reflect.Pointer && !held.IsNil() {
			target = held.Elem()
		}
	}
	target.SetZero()
	plan := bind.For(target.Type())

	d := decoder{res: v.res}
	switch v.state {
	case Absent:
		return v.wrong(ErrAbsent)
	case Failed:
		d.fail(plan, target, v.failure())
	default:
		d.tree, d.size = v.res.tree, len(v.res.tree.Raw(v.node))
		d.spare = int(d.tree.End(v.node)-v.node) + len(v.res.errors)
		d.decode(plan, target, v.node, v.scope)
		if v.node == v.res.data && v.res.intent != nil {
			d.requireQueries(plan, v)
		}
	}
	return join(append(d.failures, d.mismatches...))
}

// decodeText decodes JSON that is not a response.
func decodeText(text []byte, dst any) error {
	tree, err := jsontree.Parse(text)
	if err != nil {
		return err
	}
	return (&Result{tree: tree}).value(jsontree.Root, nil).Decode(dst)
}

// A decoder walks a value, its errors' scope and a Go value together. A nil
// scope has no failures, which makes clean data cost nothing extra.
type decoder struct {
	res  *Result
	tree *jsontree.Tree

	strings strings.Builder
	size    int // of the value's text

	failures   []*FieldError // that no Field has taken yet
	mismatches []*FieldError // which are returned even if a Field takes them
	claimed    int           // how many mismatches need no Field any more
	// spare is how many more missing keys and long paths may be reported one by
	// one. Without a limit, a map in every row could lack the key of every error.
	spare int
}

func (d *decoder) at(n jsontree.Node) Value { return Value{res: d.res, node: n} }

func (d *decoder) decode(p *bind.Plan, dst reflect.Value, n jsontree.Node, scope *locate.Scope) {
	kind := d.tree.Kind(n)
	switch {
	case kind == jsontree.Null:
		d.null(p, dst, n, scope)
		return
	case p.Op == bind.String && kind == jsontree.String && scope == nil:
		dst.SetString(d.text(n))
		return
	case p.Op == bind.Field:
		d.field(p, dst, n, scope)
		return
	case p.Op == bind.Pointer && dst.CanSet():
		dst.Set(reflect.New(p.Elem.Type))
		d.decode(p.Elem, dst.Elem(), n, scope)
		return
	case p.Op == bind.Struct && d.tree.IsMap(n):
		d.object(p, dst, n, scope)
	case p.Op == bind.Map && d.tree.IsMap(n):
		d.entries(p, dst, n, scope)
	case p.Op == bind.List && kind == jsontree.List:
		d.list(p, dst, n, scope)
	default:
		if err := p.Set(dst, d.tree, n); err != nil {
			d.mismatch(n, err)
		}
		if scope != nil {
			d.failuresIn(p, dst, n, scope)
		}
		return
	}
	d.lost(n, scope)
}

// text cuts short strings from a shared block, which is much cheaper than an
// allocation each. The block is small, since any one of them keeps it alive.
func (d *decoder) text(n jsontree.Node) string {
	const block = 512
	content := d.tree.Content(n)
	if len(content) > block/4 {
		return string(content)
	}
	if d.strings.Cap()-d.strings.Len() < len(content) {
		d.strings.Reset()
		d.strings.Grow(min(block, max(d.size/2, len(content))))
	}
	start := d.strings.Len()
	d.strings.Write(content)
	return d.strings.String()[start:]
}

func (d *decoder) mismatch(n jsontree.Node, err error) {
	d.mismatches = append(d.mismatches, d.at(n).wrong(err))
}

func (d *decoder) null(p *bind.Plan, dst reflect.Value, n jsontree.Node, scope *locate.Scope) {
	switch cause := scope.Null(); {
	case cause.Failed():
		d.fail(p, dst, d.at(n).failedBy(cause))
	case p.Op == bind.Custom:
		if err := p.Set(dst, d.tree, n); err != nil {
			d.mismatch(n, err)
		}
	default:
		spread(p, dst, fieldStatus{state: Null})
	}
}

func (d *decoder) field(p *bind.Plan, dst reflect.Value, n jsontree.Node, scope *locate.Scope) {
	value, status := openField(dst)
	failures, mismatches, claimed := len(d.failures), len(d.mismatches), d.claimed
	d.decode(p.Elem, value, n, scope)
	status.state = Present
	if len(d.failures) == failures && len(d.mismatches)-mismatches == d.claimed-claimed {
		return
	}
	*status = failedStatus(slices.Concat(d.failures[failures:], d.mismatches[mismatches:])...)
	d.failures, d.claimed = d.failures[:failures], claimed+len(d.mismatches)-mismatches
}

func openField(field reflect.Value) (reflect.Value, *fieldStatus) {
	value, status := field.Addr().Interface().(anyField).open()
	return reflect.ValueOf(value).Elem(), status
}

func (d *decoder) list(p *bind.Plan, dst reflect.Value, n jsontree.Node, scope *locate.Scope) {
	if dst.Kind() == reflect.Slice {
		if length := d.tree.Len(n); length == 0 {
			dst.Set(p.Empty)
		} else {
			dst.Grow(length)
			dst.SetLen(length)
		}
	}
	item, end := n+1, d.tree.End(n)
	for i := 0; item < end && i < dst.Len(); i, item = i+1, d.tree.End(item) {
		d.decode(p.Elem, dst.Index(i), item, scope.Enter(d.tree, item))
	}
}

func (d *decoder) object(p *bind.Plan, dst reflect.Value, n jsontree.Node, scope *locate.Scope) {
	var room [16]jsontree.Node
	for i, found := range p.Match(room[:0], d.tree, n) {
		m := &p.Members[i]
		var missing *FieldError
		if found == jsontree.Root {
			if missing = d.missingMember(p, m, n, scope); missing == nil {
				continue
			}
		} else if scope != nil && d.tree.Kind(found) == jsontree.Null && !scope.Enter(d.tree, found).Null().Failed() {
			missing = d.missingMember(p, m, n, scope) // an error may spell it in another letter case
		}
		switch member, err := m.In(dst); {
		case err != nil:
			d.mismatch(n, err)
		case missing != nil:
			d.fail(m.Plan, member, missing)
		default:
			d.decode(m.Plan, member, found, scope.Enter(d.tree, found))
		}
	}
}

func (d *decoder) entries(p *bind.Plan, dst reflect.Value, n jsontree.Node, scope *locate.Scope) {
	dst.Set(reflect.MakeMapWithSize(p.Type, d.tree.Len(n)))
	key, value := reflect.New(p.Type.Key()).Elem(), reflect.New(p.Elem.Type).Elem()
	for member := range d.tree.Values(n) {
		if err := bind.SetKey(key, d.tree.Name(member)); err != nil {
			d.mismatch(member, err)
			continue
		}
		value.SetZero()
		d.decode(p.Elem, value, member, scope.Enter(d.tree, member))
		dst.SetMapIndex(key, value)
	}
	d.missingKeys(n, scope, func(name string, err *FieldError) bool {
		if !p.Elem.IsField() || bind.SetKey(key, []byte(name)) != nil {
			return false
		}
		value.SetZero()
		d.fail(p.Elem, value, err)
		dst.SetMapIndex(key, value)
		return true
	})
}
