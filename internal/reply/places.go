package reply

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/sage/sage/internal/jsontree"
)

// path reports whether it took n for the error's path.
func (r *errorReader) path(e *draft, n jsontree.Node) bool {
	if r.Kind(n) != jsontree.List || len(e.path) > 0 {
		return false
	}
	steps := int64(r.Len(n))
	if !r.afford(pathCost + steps*stepCost) {
		return true
	}
	earlier := r.last().Path()
	e.path = make([]any, 0, steps)
	for step := range r.Children(n) {
		switch i := len(e.path); {
		case i < len(earlier) && r.isName(step, earlier[i]):
			e.path = append(e.path, earlier[i]) // the paths into one list mostly differ only in an index
		case r.afford(r.stepSize(step)):
			e.path = append(e.path, r.Any(step, pathIndex))
		}
	}
	return true
}

func (r *errorReader) isName(n jsontree.Node, step any) bool {
	name, isName := step.(string)
	return isName && r.Kind(n) == jsontree.String && len(r.Raw(n)) == len(name)+2 && string(r.Content(n)) == name
}

// stepSize returns the most bytes that reading one step of a path allocates.
func (r *errorReader) stepSize(n jsontree.Node) int64 {
	switch raw := r.Raw(n); {
	case r.Kind(n) == jsontree.String:
		return r.AnySize(n)
	case len(raw) <= 9 && !slices.ContainsFunc(raw, func(c byte) bool { return c < '0' || c > '9' }):
		return 0 // stepCost allows for an index
	}
	return r.AnySize(n) + numberCost*int64(r.End(n)-n)
}

// ReadPath reads a list as a path, with its whole numbers as ints.
func ReadPath(tree *jsontree.Tree, n jsontree.Node) []any {
	path, _ := tree.Any(n, pathIndex).([]any)
	return path
}

func pathIndex(literal []byte) any {
	if index, err := strconv.Atoi(string(literal)); err == nil {
		return index
	}
	digits, _ := jsontree.Integer(string(literal))
	if index, err := strconv.Atoi(digits); err == nil {
		return index
	}
	return jsontree.Float(literal)
}

// locations reports whether it could read all of n.
func (r *errorReader) locations(e *draft, n jsontree.Node) bool {
	if r.Kind(n) == jsontree.List {
		all := true
		for item := range r.Children(n) {
			all = r.locations(e, item) && all
		}
		return all
	}
	if r.Kind(n) != jsontree.Object || !r.afford(positionCost) {
		return false
	}
	if line, ok := r.integer(n, "line"); ok {
		column, ok := r.integer(n, "column")
		e.LineAndColumn = e.LineAndColumn || ok && line > 0 && column >= 0
		e.Positions = append(e.Positions, [2]int{line, column})
		if r.Member(n, "query") == jsontree.None {
			return true
		}
	}
	query, before := r.scalarText(n, "query"), len(e.Places)
	for _, key := range [...]string{"attribute", "act", "link"} {
		if name := r.scalarText(n, key); name != "" {
			e.Places = append(e.Places, newLocation(query, key, name))
		}
	}
	if field := r.scalarText(n, "field"); field != "" || query != "" && len(e.Places) == before {
		e.Places = append(e.Places, newLocation(query, field, r.scalarText(r.Member(n, "meta"), "value")))
	}
	return r.afford(placeCost*int64(len(e.Places)-before)) && len(e.Places) > before
}

// integer returns n's member of that name if it is an integer, or a string of one.
func (r *errorReader) integer(n jsontree.Node, name string) (int, bool) {
	word := r.scalarText(n, name)
	if word == "" {
		return 0, false
	}
	value, err := strconv.Atoi(word)
	return value, err == nil
}

func newLocation(query, field, name string) Place {
	if name == "*" {
		name = ""
	}
	return Place{Query: query, Field: cmp.Or(StandardField(field), field), Name: name}
}

// StandardField returns the query field that a name is another spelling of, such
// as "atr" for "attribute". It returns "" for any other name.
func StandardField(name string) string { return fieldSpellings[strings.ToLower(name)] }

var fieldSpellings = map[string]string{
	"type": "typ", "attr": "atr", "attrs": "atr", "atrs": "atr", "attribute": "atr", "attributes": "atr",
	"action": "act", "acts": "act", "link": "lnk", "links": "lnk", "lnks": "lnk", "args": "arg", "arguments": "arg",
	"typ": "typ", "atr": "atr", "act": "act", "lnk": "lnk", "arg": "arg", // in another letter case
}
