package decode

import (
	"bytes"
	"errors"
	"reflect"

	"github.com/sage/sage/internal/gostruct"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/locate"
)

// quoted returns the plan for a field of type t that has the ",string" option.
// As in encoding/json, the option applies to a boolean, a number or a string, and
// to a pointer to one.
func (known planner) quoted(t reflect.Type) *Plan {
	plain := known.plan(t)
	if value := gostruct.FieldValue(t); value != nil {
		// Such a Field is written without quotes, so a string in it is taken as it is.
		if inner := known.quoted(value); scalarOf(value).Kind() != reflect.String {
			return &Plan{Op: Field, Type: t, Elem: inner}
		}
		return plain
	}
	switch shapeOf(scalarOf(t)) {
	case opBool, opInt, opUint, opFloat, String:
		return &Plan{Op: opQuoted, Type: t, Elem: plain}
	}
	return plain
}

func scalarOf(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}

// quoted fills dst from the JSON inside the string n. If n is no string, or that
// does not fit, dst takes n itself as it would without the ",string" option.
func (d *decoder) quoted(p *Plan, dst reflect.Value, n jsontree.Node, scope *locate.Scope) {
	if d.Tree.Kind(n) != jsontree.String {
		d.decode(p, dst, n, scope)
		return
	}
	scalar := p
	if p.Op == Pointer {
		scalar = p.Elem
	}
	filled := setFromContent(p, dst, d.Tree.Content(n))
	switch {
	case filled:
		d.lost(n, scope)
	case scalar.Op == String: // to take n would hide that its quotes are missing
		d.mismatch(n, scalar.mismatch(d.Tree, n, errNoInnerQuotes))
		d.lost(n, scope)
	default:
		dst.SetZero()
		d.decode(p, dst, n, scope)
	}
}

// setFromContent reports whether it could fill dst from a string's content.
func setFromContent(p *Plan, dst reflect.Value, content []byte) bool {
	switch {
	case len(content) == 0:
		return false
	case p.Op != Custom && string(content) == "null":
		return true
	case p.Op == Pointer:
		dst.Set(reflect.New(p.Elem.Type))
		return setFromContent(p.Elem, dst.Elem(), content)
	case p.Op == Custom:
		return unmarshal(dst, content) == nil
	case p.Op == String, p.Op == opNumber:
		tree, err := jsontree.Parse(content)
		return err == nil && p.Set(dst, tree, jsontree.Root) == nil
	}
	number := withoutLeadingZeros(content)
	return jsontree.IsNumber(string(number)) &&
		(p.Op == opInt && setInt(dst, number) || p.Op == opUint && setUint(dst, number) || p.Op == opFloat && setFloat(dst, number))
}

// withoutLeadingZeros turns -007.5 into -7.5.
func withoutLeadingZeros(number []byte) []byte {
	digits, negative := bytes.CutPrefix(number, []byte("-"))
	for len(digits) > 1 && digits[0] == '0' && '0' <= digits[1] && digits[1] <= '9' {
		digits = digits[1:]
	}
	if negative {
		return append([]byte("-"), digits...)
	}
	return digits
}

var errNoInnerQuotes = errors.New(`the ",string" option wants a quoted string inside it`)
