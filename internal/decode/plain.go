package decode

import (
	"reflect"

	"github.com/sage/sage/internal/jsontree"
)

// Most values are plain: no error bears on them, and they are written in the usual
// way for their Go type. The functions here set such a value straight from its bytes.
// They report false for any other, and leave it to the general rules.

// setPlain sets a plain string, number or boolean.
func (d *decoder) setPlain(p *Plan, dst reflect.Value, n jsontree.Node) bool {
	switch raw := d.Tree.Raw(n); p.Op {
	case String:
		if raw[0] == '"' {
			dst.SetString(d.text(n))
			return true
		}
	case opInt:
		if value, ok := shortInt(raw); ok && !dst.OverflowInt(value) {
			dst.SetInt(value)
			return true
		}
	case opFloat:
		if value, ok := shortFloat(raw); ok && dst.Kind() == reflect.Float64 {
			dst.SetFloat(value)
			return true
		}
	case opBool:
		if raw[0] == 't' || raw[0] == 'f' {
			dst.SetBool(raw[0] == 't')
			return true
		}
	}
	return false
}

// setPlainAt is setPlain for a pointer to one of the commonest types, and needs no
// reflection. It also sets a list of plain strings.
func (d *decoder) setPlainAt(pointer any, n jsontree.Node) (ok bool) {
	raw := d.Tree.Raw(n)
	switch dst := pointer.(type) {
	case *string:
		ok = raw[0] == '"'
		if ok {
			*dst = d.text(n)
		}
	case *int:
		if value, short := shortInt(raw); short && int64(int(value)) == value {
			*dst, ok = int(value), true
		}
	case *int64:
		*dst, ok = shortInt(raw)
	case *float64:
		*dst, ok = shortFloat(raw)
	case *bool:
		*dst, ok = raw[0] == 't', raw[0] == 't' || raw[0] == 'f'
	case *[]string:
		*dst, ok = d.plainStrings(n)
	}
	return ok
}

// shortInt reads a JSON value that is an integer of up to 18 digits, which
// cannot overflow.
func shortInt(raw []byte) (value int64, ok bool) {
	digits := raw
	if raw[0] == '-' {
		digits = raw[1:]
	}
	if len(digits) > 18 {
		return 0, false
	}
	for _, c := range digits {
		if c-'0' > 9 {
			return 0, false
		}
		value = value*10 + int64(c-'0')
	}
	if raw[0] == '-' {
		value = -value
	}
	return value, true
}

// shortFloat reads a JSON value that is a number of up to 15 digits, without an
// exponent. A float64 holds those digits exactly, and so it does the power of ten.
// Their quotient is rounded once, as [strconv.ParseFloat] rounds.
func shortFloat(raw []byte) (value float64, ok bool) {
	digits := raw
	if raw[0] == '-' {
		digits = raw[1:]
	}
	if len(digits) >= len(powersOfTen) {
		return 0, false
	}
	whole, decimals := int64(0), 0
	for i, c := range digits {
		switch {
		case c-'0' <= 9:
			whole = whole*10 + int64(c-'0')
		case c == '.':
			decimals = len(digits) - 1 - i
		default:
			return 0, false
		}
	}
	value = float64(whole) / powersOfTen[decimals]
	if raw[0] == '-' {
		value = -value
	}
	return value, true
}

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// Short strings, and short lists of them, are cut from shared blocks of this many
// bytes. That is much cheaper than an allocation each. A block is small, since
// anything that was cut from it keeps it alive.
const blockSize = 1024

// text returns the content of the string n.
func (d *decoder) text(n jsontree.Node) string {
	content, escaped := d.Tree.RawContent(n)
	if escaped {
		content = d.Tree.ContentIn(d.unescaped[:0], n)
	}
	if len(content) > blockSize/4 {
		return string(content)
	}
	if d.textBlock.Cap()-d.textBlock.Len() < len(content) {
		d.textBlock.Reset()
		d.textBlock.Grow(min(blockSize, max(d.size/2, len(content))))
	}
	start := d.textBlock.Len()
	d.textBlock.Write(content)
	return d.textBlock.String()[start:]
}

// plainStrings returns the items of n if it is a list of one or more strings. The
// slice has no spare capacity, so appending to it cannot reach its neighbours.
func (d *decoder) plainStrings(n jsontree.Node) (items []string, ok bool) {
	first, end := n+1, d.Tree.End(n)
	if d.Tree.Kind(n) != jsontree.List || first == end {
		return nil, false
	}
	for item := first; item < end; item++ {
		if d.Tree.Kind(item) != jsontree.String {
			return nil, false
		}
	}
	const perBlock = blockSize/16 - 1 // the runtime adds a word of its own
	count := int(end - first)
	if count > perBlock/4 {
		items = make([]string, count)
	} else {
		if len(d.listBlock) < count {
			d.listBlock = make([]string, min(perBlock, max(d.size/64, count)))
		}
		items, d.listBlock = d.listBlock[:count:count], d.listBlock[count:]
	}
	for i := range items {
		items[i] = d.text(first + jsontree.Node(i))
	}
	return items, true
}
