package decode

import (
	"reflect"
	"slices"
	"strings"

	"github.com/sage/sage/internal/graphql"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/locate"
)

// A decoder walks a value, its errors' scope and a Go value together. A nil
// scope has no failures, which makes clean data cost nothing extra.
type decoder struct {
	Source

	size      int // of the value's text
	textBlock strings.Builder
	listBlock []string
	unescaped [blockSize / 4]byte
	lastPath  []any

	failures   []*failure // that no Field has taken yet
	mismatches []*failure // which are returned even if a Field takes them
	claimed    int        // how many mismatches need no Field any more
	// reportsLeft is how many more missing keys and long paths may be reported one by
	// one. Without a limit, a map in every row could lack the key of every error.
	reportsLeft int

	filling []filling // the fragments that are being filled, outermost first
	// selection is that of the value being decoded. It is kept up only on the way to a
	// struct with fragments, which alone needs it.
	selection *graphql.Selection
}

func (d *decoder) path(n jsontree.Node) []any {
	d.lastPath = d.Tree.PathLike(d.Data, n, d.lastPath)
	return d.lastPath
}

func (d *decoder) decode(p *Plan, dst reflect.Value, n jsontree.Node, scope *locate.Scope) {
	if scope == nil && p.Op >= String {
		done := d.setPlain(p, dst, n)
		if done {
			return
		}
	}
	kind := d.Tree.Kind(n)
	switch {
	case kind == jsontree.Null:
		d.null(p, dst, n, scope)
		return
	case p.Op == opQuoted:
		d.quoted(p.Elem, dst, n, scope)
		return
	case p.Op == Field:
		d.field(p, dst, n, scope)
		return
	case p.Op == Pointer && dst.CanSet():
		dst.Set(reflect.New(p.Elem.Type))
		d.decode(p.Elem, dst.Elem(), n, scope)
		return
	case p.Op == Struct && len(p.Fragments) > 0 && d.Tree.IsMap(n):
		d.union(p, dst, n, scope)
		return
	case p.Op == Struct && d.Tree.IsMap(n):
		d.object(p, dst, n, scope)
	case p.Op == Map && d.Tree.IsMap(n):
		d.entries(p, dst, n, scope)
	case p.Op == List && kind == jsontree.List:
		d.list(p, dst, n, scope)
	default:
		err := p.setOrID(dst, d.Tree, n)
		if err != nil {
			d.mismatch(n, err)
		}
		if scope != nil {
			d.failuresIn(p, dst, n, scope)
		}
		return
	}
	d.lost(n, scope)
}

func (d *decoder) mismatch(n jsontree.Node, err error) *failure {
	path := d.path(n)
	mismatch := &failure{path: path, err: d.Mismatched(path, err)}
	d.mismatches = append(d.mismatches, mismatch)
	return mismatch
}

func (d *decoder) null(p *Plan, dst reflect.Value, n jsontree.Node, scope *locate.Scope) {
	switch cause := scope.Null(); {
	case cause.Failed():
		d.fail(p, dst, d.failedAt(n, cause))
	case p.Op == opQuoted:
		d.null(p.Elem, dst, n, scope)
	case d.Strict && !p.holdsNull():
		d.mismatch(n, errNull)
	case p.Op == Custom:
		err := p.Set(dst, d.Tree, n)
		if err != nil {
			d.mismatch(n, err)
		}
	default:
		d.spread(p, dst, Null)
	}
}

func (d *decoder) field(p *Plan, dst reflect.Value, n jsontree.Node, scope *locate.Scope) {
	pointer, status := d.OpenField(dst.Addr().Interface())
	done := scope == nil && d.setPlainAt(pointer, n)
	if done {
		*status = Present
		return
	}
	failures, mismatches, claimed := len(d.failures), len(d.mismatches), d.claimed
	d.decode(p.Elem, reflect.ValueOf(pointer).Elem(), n, scope)
	*status = Present
	if p.Elem.Op == opQuoted && string(d.Tree.Raw(n)) == `"null"` {
		*status = Null
	}
	if len(d.failures) == failures && len(d.mismatches)-mismatches == d.claimed-claimed {
		return
	}
	*status = d.failedStatus(slices.Concat(d.failures[failures:], d.mismatches[mismatches:])...)
	d.failures, d.claimed = d.failures[:failures], claimed+len(d.mismatches)-mismatches
}

func (d *decoder) openField(field reflect.Value) (reflect.Value, *Status) {
	value, status := d.OpenField(field.Addr().Interface())
	return reflect.ValueOf(value).Elem(), status
}

func (d *decoder) list(p *Plan, dst reflect.Value, n jsontree.Node, scope *locate.Scope) {
	done := scope == nil && p.Elem.Op == String && dst.CanInterface() && d.setPlainAt(dst.Addr().Interface(), n)
	if done {
		return
	}
	if dst.Kind() == reflect.Slice {
		if length := d.Tree.Len(n); length == 0 {
			dst.Set(p.Empty)
		} else {
			dst.Grow(length)
			dst.SetLen(length)
		}
	}
	item, end := n+1, d.Tree.End(n)
	for i := 0; item < end && i < dst.Len(); i, item = i+1, d.Tree.End(item) {
		d.decode(p.Elem, dst.Index(i), item, scope.Enter(d.Tree, item))
	}
}

func (d *decoder) object(p *Plan, dst reflect.Value, n jsontree.Node, scope *locate.Scope) {
	var room [32]jsontree.Node
	for i, found := range p.Match(room[:], d.Tree, n) {
		m := &p.Members[i]
		if scope != nil || len(m.Index) > 1 || found == jsontree.Root || m.Plan.Op == opAny {
			d.member(p, m, dst, n, found, scope)
			continue
		}
		member := dst.Field(m.Index[0])
		done := m.Plan.Op >= String && d.setPlain(m.Plan, member, found)
		if !done {
			d.child(m.Plan, member, n, found, nil)
		}
	}
}

// child is decode for a member of the map n.
func (d *decoder) child(p *Plan, dst reflect.Value, n, member jsontree.Node, scope *locate.Scope) {
	outer := d.selection
	if p.hasFragments {
		d.selection = outer.Beneath(d.Tree, n, member)
	}
	d.decode(p, dst, member, scope)
	d.selection = outer
}

// member fills m, in the struct dst, from the member of the map n that was found for it.
// Found is jsontree.Root if there is none.
func (d *decoder) member(p *Plan, m *Member, dst reflect.Value, n, found jsontree.Node, scope *locate.Scope) {
	var inner *locate.Scope
	var failed *failure
	if found == jsontree.Root {
		failed = d.missingMember(p, m, n, scope)
		if failed == nil {
			d.absent(m, n)
			return
		}
	} else {
		inner = scope.Enter(d.Tree, found)
	}
	isNull := found != jsontree.Root && d.Tree.Kind(found) == jsontree.Null
	if isNull {
		if cause := inner.Null(); explained(scope, cause) {
			failed = d.failedAt(found, cause)
		} else {
			failed = d.missingMember(p, m, n, scope) // an error may spell it in another letter case
		}
	}
	member, err := m.In(dst)
	switch {
	case err != nil:
		d.mismatch(n, err)
	case failed != nil:
		d.fail(m.Plan, member, failed)
	case isNull && d.Strict && m.Plan.Op == opAny && !inner.Null().Failed():
		d.mismatch(found, errNull) // in a map or a list, an any may be null
	default:
		d.child(m.Plan, member, n, found, inner)
	}
}

func (d *decoder) entries(p *Plan, dst reflect.Value, n jsontree.Node, scope *locate.Scope) {
	dst.Set(reflect.MakeMapWithSize(p.Type, d.Tree.Len(n)))
	key, value := reflect.New(p.Type.Key()).Elem(), reflect.New(p.Elem.Type).Elem()
	for member := range d.Tree.Values(n) {
		err := SetKey(key, d.Tree.Name(member))
		if err != nil {
			d.mismatch(member, err)
			continue
		}
		value.SetZero()
		d.child(p.Elem, value, n, member, scope.Enter(d.Tree, member))
		dst.SetMapIndex(key, value)
	}
	d.missingKeys(n, scope, func(name string, err *failure) bool {
		keyErr := SetKey(key, []byte(name))
		if !p.Elem.IsField() || keyErr != nil {
			return false
		}
		value.SetZero()
		d.fail(p.Elem, value, err)
		dst.SetMapIndex(key, value)
		return true
	})
}
