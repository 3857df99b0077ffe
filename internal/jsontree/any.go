package jsontree

import (
	"encoding/json"
	"math"
	"math/big"
	"strconv"
	"strings"
)

// Any returns n as nil, bool, string, []any, map[string]any, or what number
// makes of a number's text.
func (t *Tree) Any(n Node, number func(literal []byte) any) any {
	switch t.Kind(n) {
	case Bool:
		return t.Raw(n)[0] == 't'
	case Number:
		return number(t.Raw(n))
	case String:
		return t.Text(n)
	case List:
		items := make([]any, 0, t.Len(n))
		for item := range t.Children(n) {
			items = append(items, t.Any(item, number))
		}
		return items
	case Object:
		members := make(map[string]any, t.Len(n))
		for member := range t.Children(n) {
			members[string(t.Name(member))] = t.Any(member, number)
		}
		return members
	default:
		return nil
	}
}

// Truthy is JavaScript's test of a value. All pass it but None, null, false, zero and "".
func (t *Tree) Truthy(n Node) bool {
	switch t.Kind(n) {
	case Missing, Null:
		return false
	case Bool:
		return t.Raw(n)[0] == 't'
	case Number:
		return Float(t.Raw(n)) != 0.0
	case String:
		return string(t.Raw(n)) != `""`
	}
	return true
}

// exactDigits is how many decimal digits a float64 always keeps.
const exactDigits = 15

// Literal keeps a number as a json.Number.
func Literal(literal []byte) any { return json.Number(literal) }

// Float makes a number a float64, as encoding/json does, unless it is too large
// for one to hold every digit. Then it stays a json.Number.
func Float(literal []byte) any {
	f, err := strconv.ParseFloat(string(literal), 64)
	if err != nil || math.Abs(f) >= 1<<53 && !scientific(string(literal), f) {
		return json.Number(literal)
	}
	return f
}

// scientific reports whether literal has an exponent, and no more digits than f.
func scientific(literal string, f float64) bool {
	if !strings.ContainsAny(literal, "eE") {
		return false
	}
	if len(literal) <= exactDigits {
		return true
	}
	return significand(literal) == significand(strconv.FormatFloat(f, 'e', -1, 64))
}

// significand returns the digits before a number's exponent, without zeros at either end.
func significand(literal string) string {
	digits := literal[:strings.IndexAny(literal, "eE")]
	return strings.Trim(strings.Replace(digits, ".", "", 1), "-0")
}

// IsNumber reports whether s is a JSON number with nothing around it.
func IsNumber(s string) bool { return skipNumber([]byte(s), 0) == len(s) }

// exact returns the value of a JSON number, or nil if it is so long or its
// exponent so large that working it out would be a way to stall a program.
func exact(literal string) *big.Rat {
	const limit = 400
	if len(literal) > limit {
		return nil
	}
	if at := strings.IndexAny(literal, "eE"); at >= 0 {
		if exponent, err := strconv.Atoi(literal[at+1:]); err != nil || exponent > limit || exponent < -limit {
			return nil
		}
	}
	value, _ := new(big.Rat).SetString(literal)
	return value
}

// Integer returns the digits of a JSON number that is whole, however it is
// written: "1000" for 1e3, 1000.0 and 1000. Any other text is not whole.
func Integer(literal string) (digits string, whole bool) {
	if !IsNumber(literal) {
		return "", false
	}
	value := exact(literal)
	if value == nil || !value.IsInt() {
		return "", false
	}
	return value.Num().String(), true
}
