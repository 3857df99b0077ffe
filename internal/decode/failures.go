package decode

import (
	"reflect"
	"slices"

	"github.com/sage/sage/internal/gostruct"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/locate"
)

// A failure is a value that failed, or that does not fit its Go type.
type failure struct {
	place     place
	path      []any
	ambiguous bool
	err       error // what the caller gets
}

// A place is a value, or a key that a map lacks.
type place struct {
	node    jsontree.Node
	key     string
	missing bool
}

func (d *decoder) failedAt(n jsontree.Node, cause locate.Cause) *failure {
	path := d.path(n)
	return &failure{place{node: n}, path, cause.Ambiguous, d.Failed(path, cause)}
}

// failedKey is failedAt for a key that the map n lacks.
func (d *decoder) failedKey(n jsontree.Node, key string, cause locate.Cause) *failure {
	path := append(d.path(n), key)
	return &failure{place{n, key, true}, path, cause.Ambiguous, d.Failed(path, cause)}
}

func errorsOf(failures []*failure) []error {
	errs := make([]error, len(failures))
	for i, f := range failures {
		errs[i] = f.err
	}
	return errs
}

// fail records that the whole of dst failed.
func (d *decoder) fail(p *Plan, dst reflect.Value, err *failure) {
	// "$links" is no value of its own, so Fields for all its links suffice.
	isLinks := len(err.path) > 0 && err.path[len(err.path)-1] == gostruct.LinksKey
	if isLinks && p.Op == Pointer && p.Elem.AllFields() && dst.CanSet() {
		dst.Set(reflect.New(p.Elem.Type))
		p, dst = p.Elem, dst.Elem()
	}
	d.spread(p, dst, d.failedStatus(err))
	if !p.IsField() && (!isLinks || !p.AllFields()) {
		d.failures = append(d.failures, err)
	}
}

func (d *decoder) failedStatus(errs ...*failure) Status {
	if len(errs) == 1 {
		return Failed(errs[0].err, errs[0].ambiguous)
	}
	certain := slices.ContainsFunc(errs, func(e *failure) bool { return !e.ambiguous })
	return Failed(d.Join(errorsOf(errs)), !certain)
}

// spread gives the Fields in dst the state of the null that stands for it all.
// A Null Field keeps its zero value, and a pointer stays nil unless it is to a
// Field that must hold a failure.
func (d *decoder) spread(p *Plan, dst reflect.Value, status Status) {
	switch {
	case p.Op == Custom && dst.CanInterface():
		d.spread(p.Shape, dst, status)
	case p.Op == Field:
		value, own := d.openField(dst)
		*own = status
		if status.Err() != nil {
			d.spread(p.Elem, value, status)
		}
	case p.Op == Pointer && p.IsField() && status.Err() != nil && dst.CanSet():
		dst.Set(reflect.New(p.Elem.Type))
		_, own := d.openField(dst.Elem())
		*own = status
	case p.Op == Struct:
		for i := range p.Members {
			if member, err := dst.FieldByIndexErr(p.Members[i].Index); err == nil {
				d.spread(p.Members[i].Plan, member, status)
			}
		}
		for i := range p.Fragments {
			if fragment, err := dst.FieldByIndexErr(p.Fragments[i].Index); err == nil {
				d.spread(p.Fragments[i].Plan, fragment, status)
			}
		}
	case p.Op == List:
		for i := range dst.Len() { // only an array has any
			d.spread(p.Elem, dst.Index(i), status)
		}
	}
}

// missingMember returns nil if m is merely absent.
func (d *decoder) missingMember(p *Plan, m *Member, n jsontree.Node, scope *locate.Scope) *failure {
	if scope == nil {
		return nil
	}
	name, cause := scope.FoldedKey(m.Name, func(spelling string) bool {
		return d.Tree.Member(n, spelling) != jsontree.None || spelling != m.Name && p.Has(spelling)
	})
	if !cause.Failed() {
		return nil
	}
	return d.failedKey(n, name, cause)
}

// explained reports whether a null in the map that scope is of needs no further
// cause. An ambiguous one may stem from an error that spells its key in another case.
func explained(scope *locate.Scope, null locate.Cause) bool {
	return null.Failed() && (!null.Ambiguous || scope.Missing().Failed())
}

// missingKeys counts a failure for each key that errors name and n lacks,
// unless take finds a Field for it.
func (d *decoder) missingKeys(n jsontree.Node, scope *locate.Scope, take func(string, *failure) bool) {
	if scope == nil {
		return
	}
	for name := range scope.MissingKeys(d.Tree) {
		err := d.failedKey(n, name, scope.Key(name))
		d.reportsLeft--
		taken := d.reportsLeft >= 0 && take != nil && take(name, err)
		if !taken {
			d.failures = append(d.failures, err)
		}
		if d.reportsLeft < 0 {
			return
		}
	}
}

// failuresIn counts the failures in a value that dst took all at once.
func (d *decoder) failuresIn(p *Plan, dst reflect.Value, n jsontree.Node, scope *locate.Scope) {
	start := len(d.failures)
	d.sweep(n, scope, start)
	if p.Op != Custom || len(d.failures) == start {
		return
	}
	depth, unheld := len(d.path(n)), d.failures[:start]
	for _, err := range d.failures[start:] {
		marked := d.mark(p, dst, err.path[depth:], d.failedStatus(err))
		if !marked || !p.IsField() {
			unheld = append(unheld, err)
		}
	}
	d.failures = unheld
}

// mark fails the nearest Field on a path through what a custom unmarshaler has
// filled. It reports whether there was one.
func (d *decoder) mark(p *Plan, dst reflect.Value, path []any, status Status) bool {
	switch {
	case !dst.CanInterface() && p.Op != Struct:
		return false
	case p.Op == Custom:
		return d.mark(p.Shape, dst, path, status)
	case p.Op == Pointer && !dst.IsNil():
		return d.mark(p.Elem, dst.Elem(), path, status)
	case len(path) == 0:
		d.spread(p, dst, status)
		return p.IsField()
	case p.Op == Field:
		value, own := d.openField(dst)
		marked := d.mark(p.Elem, value, path, status)
		if !marked {
			*own = status
		}
		return true
	}
	name, isName := path[0].(string)
	switch index, isIndex := path[0].(int); {
	case p.Op == List && isIndex && index < dst.Len():
		return d.mark(p.Elem, dst.Index(index), path[1:], status)
	case p.Op == Struct && isName:
		marked := d.markFragments(p, dst, path, status)
		m := p.Member(name)
		if m == nil {
			return marked
		}
		member, err := dst.FieldByIndexErr(m.Index)
		return err == nil && d.mark(m.Plan, member, path[1:], status)
	case p.Op == Map && isName && !dst.IsNil():
		key, value := reflect.New(p.Type.Key()).Elem(), reflect.New(p.Elem.Type).Elem()
		err := SetKey(key, []byte(name))
		if err != nil || !dst.MapIndex(key).IsValid() {
			return false
		}
		value.Set(dst.MapIndex(key))
		defer dst.SetMapIndex(key, value)
		return d.mark(p.Elem, value, path[1:], status)
	}
	return false
}

// sweep counts every failure at and beneath n, or at least one since start if
// their paths would outweigh the data.
func (d *decoder) sweep(n jsontree.Node, scope *locate.Scope, start int) {
	if scope == nil || d.reportsLeft < 0 && len(d.failures) > start {
		return
	}
	if d.Tree.Kind(n) == jsontree.Null {
		if cause := scope.Null(); cause.Failed() {
			const freeSteps = 16
			err := d.failedAt(n, cause)
			d.failures, d.reportsLeft = append(d.failures, err), d.reportsLeft-len(err.path)/freeSteps
		}
		return
	}
	for child := range d.Tree.Values(n) {
		d.sweep(child, scope.Enter(d.Tree, child), start)
	}
	if locate.SurelyMap(d.Tree, d.Data, n) {
		d.missingKeys(n, scope, nil)
	}
	d.lost(n, scope)
}

// lost counts a failure if an error says that something was left out of n.
func (d *decoder) lost(n jsontree.Node, scope *locate.Scope) {
	if scope == nil {
		return
	}
	if cause := scope.Lost(); cause.Failed() {
		d.failures = append(d.failures, d.failedAt(n, cause))
	}
}
