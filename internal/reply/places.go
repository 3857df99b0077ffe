package reply

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/sage/sage/internal/jsontree"
)

// takePath reports whether it took n for the error's path. An error has only one.
func (r *errorReader) takePath(e *draft, n jsontree.Node) bool {
	if r.Kind(n) != jsontree.List || len(e.path) > 0 {
		return false
	}
	earlier := r.last().Path()
	e.path = make([]any, 0, r.Len(n))
	for step := range r.Children(n) {
		if i := len(e.path); i < len(earlier) && r.isName(step, earlier[i]) {
			e.path = append(e.path, earlier[i]) // the paths into one list mostly differ only in an index
		} else {
			e.path = append(e.path, r.Any(step, pathIndex))
		}
	}
	return true
}

func (r *errorReader) isName(n jsontree.Node, step any) bool {
	name, isName := step.(string)
	return isName && r.Kind(n) == jsontree.String && len(r.Raw(n)) == len(name)+2 && string(r.Content(n)) == name
}

// ReadPath reads a list as a path, with its whole numbers as ints.
func ReadPath(tree *jsontree.Tree, n jsontree.Node) []any {
	path, _ := tree.Any(n, pathIndex).([]any)
	return path
}

// pathIndex reads a whole number as an int, also if it is written as 2.0.
func pathIndex(literal []byte) any {
	number := jsontree.Float(literal)
	if f, ok := number.(float64); ok && f == float64(int(f)) {
		return int(f)
	}
	return number
}

// takeLocations reports whether it could read all of n.
func (r *errorReader) takeLocations(e *draft, n jsontree.Node) bool {
	if r.Kind(n) == jsontree.List {
		all := true
		if r.Member(r.Item(n, 0), "query") != jsontree.None {
			e.Places = slices.Grow(e.Places, r.Len(n))
		}
		for item := range r.Children(n) {
			all = r.takeLocations(e, item) && all
		}
		return all
	}
	if r.Kind(n) != jsontree.Object {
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
	return len(e.Places) > before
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
