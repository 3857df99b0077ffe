package decode

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/sage/sage/internal/gostruct"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/locate"
)

// A Fragment is a struct's field that is tagged graphql:"... on Port". It is
// filled from the same map as the struct, if the map is of that type.
type Fragment struct {
	Member
	On           string // empty if it applies to every type
	namedForType bool   // see [gostruct.Field.NamedForType]
}

var typeKeys = [...]string{gostruct.GraphQLTypeKey, gostruct.SageTypeKey}

// A filling is a fragment that is being filled from a map.
type filling struct {
	*Fragment
	from jsontree.Node
}

// union fills a struct that has fragments from the map n.
func (d *decoder) union(p *Plan, dst reflect.Value, n jsontree.Node, scope *locate.Scope) {
	start := len(d.failures)
	d.object(p, dst, n, scope)

	var room [8]string
	proof := d.selection.Prove(room[:0], d.Tree, n)
	types := proof.Types
	if proof.AllSelected {
		// The map is straight from a GraphQL service. So it has no Sage type name, and no
		// fragment under a key of its own.
		types = d.appendTypeName(types, proof.TypeName)
	} else {
		for _, key := range typeKeys {
			types = d.appendTypeName(types, d.Tree.Member(n, key))
		}
	}
	named := len(types) > 0
	var undecided []*Fragment
	for i := range p.Fragments {
		f := &p.Fragments[i]
		applies := f.On == "" || slices.Contains(types, f.On)
		if !applies && f.namedForType && !proof.AllSelected { // as in a response that Marshal wrote
			applies = d.Tree.Member(n, gostruct.ProofPrefix+f.On) != jsontree.None
		}
		own := jsontree.None
		if !proof.AllSelected && (applies || !named || f.namedForType) {
			own = d.ownKey(p, f, n)
		}
		switch {
		case own != jsontree.None:
			d.fragment(f, dst, own, scope.Enter(d.Tree, own))
		case applies:
			d.fragment(f, dst, n, scope)
		case !named:
			undecided = append(undecided, f)
		}
	}
	if len(undecided) > 0 {
		d.withoutTypeName(undecided, dst, n, scope)
	}
	d.lost(n, scope)
	d.dropRepeats(start)
}

// appendTypeName appends name, unless it is missing, empty or no string.
func (d *decoder) appendTypeName(names []string, name jsontree.Node) []string {
	if d.Tree.Kind(name) == jsontree.String && len(d.Tree.Raw(name)) > len(`""`) {
		return append(names, d.text(name))
	}
	return names
}

// ownKey returns the member of n in which encoding/json has written f, or None.
// That package knows no fragments, and writes a named one as any other field.
func (d *decoder) ownKey(p *Plan, f *Fragment, n jsontree.Node) jsontree.Node {
	own := d.Tree.Member(n, f.Name)
	if kind := d.Tree.Kind(own); f.Name == "" || kind != jsontree.Object && kind != jsontree.Null || p.HasRoom(f.Name) || d.selection.Field(f.Name) != nil {
		return jsontree.None
	}
	return own
}

func (d *decoder) fragment(f *Fragment, dst reflect.Value, n jsontree.Node, scope *locate.Scope) {
	for i := len(d.filling) - 1; i >= 0 && d.filling[i].from == n; i-- {
		if d.filling[i].Fragment == f {
			return // it holds itself, and would do so without end
		}
	}
	field, err := f.In(dst)
	if err != nil {
		d.mismatch(n, err)
		return
	}
	d.filling = append(d.filling, filling{f, n})
	d.decode(f.Plan, field, n, scope)
	d.filling = d.filling[:len(d.filling)-1]
}

// withoutTypeName fails the fragments of a map that does not say which type it is.
func (d *decoder) withoutTypeName(fragments []*Fragment, dst reflect.Value, n jsontree.Node, scope *locate.Scope) {
	cause := d.failedTypeName(n, scope)
	failed := cause != nil
	if !failed {
		cause = d.mismatch(n, fmt.Errorf(`cannot tell whether the map is of the type %q: it has no name in __typename or @type; select one of the two`, fragments[0].On))
	}
	status, taken := d.failedStatus(cause), true
	for _, f := range fragments {
		field, err := dst.FieldByIndexErr(f.Index)
		if err == nil {
			d.spread(f.Plan, field, status)
		}
		taken = taken && err == nil && f.Plan.IsField()
	}
	switch {
	case failed && !taken:
		d.failures = append(d.failures, cause)
	case !failed && taken:
		d.claimed++
	}
}

// failedTypeName returns nil unless the service's errors say why n has no type name.
func (d *decoder) failedTypeName(n jsontree.Node, scope *locate.Scope) *failure {
	for _, key := range typeKeys {
		if name := d.Tree.Member(n, key); d.Tree.Kind(name) == jsontree.Null {
			if cause := scope.Enter(d.Tree, name).Null(); cause.Failed() {
				return d.failedAt(name, cause)
			}
		}
	}
	for _, key := range typeKeys {
		if cause := scope.Key(key); cause.Failed() && d.Tree.Member(n, key) == jsontree.None {
			return d.failedKey(n, key, cause)
		}
	}
	return nil
}

// dropRepeats keeps one of the failures since start for each path. A struct and
// its fragments may all have room for the same value.
func (d *decoder) dropRepeats(start int) {
	if len(d.failures)-start < 2 {
		return
	}
	seen := map[place]bool{}
	kept := slices.DeleteFunc(d.failures[start:], func(f *failure) bool {
		repeated := seen[f.place]
		seen[f.place] = true
		return repeated
	})
	d.failures = d.failures[:start+len(kept)]
}

// markFragments is mark for those fragments of a struct that an unmarshaler has filled.
func (d *decoder) markFragments(p *Plan, dst reflect.Value, path []any, status Status) (marked bool) {
	for _, f := range p.Fragments {
		if field, err := dst.FieldByIndexErr(f.Index); err == nil && !field.IsZero() && f.Plan.HasRoom(path[0].(string)) {
			marked = d.mark(f.Plan, field, path, status) || marked
		}
	}
	return marked
}
