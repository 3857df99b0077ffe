package sage

import (
	"reflect"
	"slices"

	"github.com/sage/sage/internal/bind"
	"github.com/sage/sage/internal/gostruct"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/locate"
)

// fail records that the whole of dst failed.
func (d *decoder) fail(p *bind.Plan, dst reflect.Value, err *FieldError) {
	// "$links" is no value of its own, so Fields for all its links suffice.
	isLinks := len(err.Path) > 0 && err.Path[len(err.Path)-1] == gostruct.LinksKey
	if isLinks && p.Op == bind.Pointer && p.Elem.AllFields() && dst.CanSet() {
		dst.Set(reflect.New(p.Elem.Type))
		p, dst = p.Elem, dst.Elem()
	}
	spread(p, dst, failedStatus(err))
	if !p.IsField() && (!isLinks || !p.AllFields()) {
		d.failures = append(d.failures, err)
	}
}

func failedStatus(errs ...*FieldError) fieldStatus {
	certain := slices.ContainsFunc(errs, func(e *FieldError) bool { return !e.Ambiguous })
	return fieldStatus{state: Failed, err: join(errs), ambiguous: !certain}
}

// spread gives the Fields in dst the state of the null that stands for it all.
// A Null Field keeps its zero value, and a pointer stays nil unless it is to a
// Field that must hold a failure.
func spread(p *bind.Plan, dst reflect.Value, status fieldStatus) {
	switch {
	case p.Op == bind.Custom && dst.CanInterface():
		spread(p.Shape, dst, status)
	case p.Op == bind.Field:
		value, own := openField(dst)
		if *own = status; status.state == Failed {
			spread(p.Elem, value, status)
		}
	case p.Op == bind.Pointer && p.IsField() && status.state == Failed && dst.CanSet():
		dst.Set(reflect.New(p.Elem.Type))
		_, own := openField(dst.Elem())
		*own = status
	case p.Op == bind.Struct:
		for i := range p.Members {
			if member, err := dst.FieldByIndexErr(p.Members[i].Index); err == nil {
				spread(p.Members[i].Plan, member, status)
			}
		}
	case p.Op == bind.List:
		for i := range dst.Len() { // only an array has any
			spread(p.Elem, dst.Index(i), status)
		}
	}
}

// missingMember returns nil if m is merely absent.
func (d *decoder) missingMember(p *bind.Plan, m *bind.Member, n jsontree.Node, scope *locate.Scope) *FieldError {
	if scope == nil {
		return nil
	}
	name, cause := scope.FoldedKey(m.Name, func(spelling string) bool {
		return d.tree.Member(n, spelling) != jsontree.None || spelling != m.Name && p.Has(spelling)
	})
	if !cause.Failed() {
		return nil
	}
	return d.at(n).lacking(name, cause).failure()
}

// missingKeys counts a failure for each key that errors name and n lacks,
// unless take finds a Field for it.
func (d *decoder) missingKeys(n jsontree.Node, scope *locate.Scope, take func(string, *FieldError) bool) {
	if scope == nil {
		return
	}
	for name := range scope.MissingKeys(d.tree) {
		err := d.at(n).lacking(name, scope.Key(name)).failure()
		if d.spare--; d.spare < 0 || take == nil || !take(name, err) {
			d.failures = append(d.failures, err)
		}
		if d.spare < 0 {
			return
		}
	}
}

// failuresIn counts the failures in a value that dst took all at once.
func (d *decoder) failuresIn(p *bind.Plan, dst reflect.Value, n jsontree.Node, scope *locate.Scope) {
	start := len(d.failures)
	d.sweep(n, scope, start)
	if p.Op != bind.Custom || len(d.failures) == start {
		return
	}
	depth, unheld := len(d.at(n).path()), d.failures[:start]
	for _, err := range d.failures[start:] {
		if !mark(p, dst, err.Path[depth:], failedStatus(err)) || !p.IsField() {
			unheld = append(unheld, err)
		}
	}
	d.failures = unheld
}

// mark fails the nearest Field on a path through what a custom unmarshaler has
// filled. It reports whether there was one.
func mark(p *bind.Plan, dst reflect.Value, path Path, status fieldStatus) bool {
	switch {
	case !dst.CanInterface() && p.Op != bind.Struct:
		return false
	case p.Op == bind.Custom:
		return mark(p.Shape, dst, path, status)
	case p.Op == bind.Pointer && !dst.IsNil():
		return mark(p.Elem, dst.Elem(), path, status)
	case len(path) == 0:
		spread(p, dst, status)
		return p.IsField()
	case p.Op == bind.Field:
		if value, own := openField(dst); !mark(p.Elem, value, path, status) {
			*own = status
		}
		return true
	}
	name, isName := path[0].(string)
	switch index, isIndex := path[0].(int); {
	case p.Op == bind.List && isIndex && index < dst.Len():
		return mark(p.Elem, dst.Index(index), path[1:], status)
	case p.Op == bind.Struct && isName && p.Member(name) != nil:
		m := p.Member(name)
		member, err := dst.FieldByIndexErr(m.Index)
		return err == nil && mark(m.Plan, member, path[1:], status)
	case p.Op == bind.Map && isName && !dst.IsNil():
		key, value := reflect.New(p.Type.Key()).Elem(), reflect.New(p.Elem.Type).Elem()
		if bind.SetKey(key, []byte(name)) != nil || !dst.MapIndex(key).IsValid() {
			return false
		}
		value.Set(dst.MapIndex(key))
		defer dst.SetMapIndex(key, value)
		return mark(p.Elem, value, path[1:], status)
	}
	return false
}

// sweep counts every failure at and beneath n, or at least one since start if
// their paths would outweigh the data.
func (d *decoder) sweep(n jsontree.Node, scope *locate.Scope, start int) {
	if scope == nil || d.spare < 0 && len(d.failures) > start {
		return
	}
	if d.tree.Kind(n) == jsontree.Null {
		if cause := scope.Null(); cause.Failed() {
			const freeSteps = 16
			err := d.at(n).failedBy(cause)
			d.failures, d.spare = append(d.failures, err), d.spare-len(err.Path)/freeSteps
		}
		return
	}
	for child := range d.tree.Values(n) {
		d.sweep(child, scope.Enter(d.tree, child), start)
	}
	if locate.SurelyMap(d.tree, d.res.data, n) {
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
		d.failures = append(d.failures, d.at(n).failedBy(cause))
	}
}

func (d *decoder) requireQueries(p *bind.Plan, data Value) {
	for _, name := range d.res.intent.queries {
		if query := data.member(name); query.state == Absent && p.HasRoom(name) {
			d.failures = append(d.failures, query.wrong(ErrAbsent))
		}
	}
}
