package reply

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/sage/sage/internal/jsontree"
)

// An errorReader reads the errors entry in every form that services write. It
// never fails: what it cannot read goes to Extra.
type errorReader struct {
	*jsontree.Tree
	errors []Record
}

// A draft is a Record that is being read.
type draft struct {
	Record
	path []any
}

func readErrors(tree *jsontree.Tree, n, data jsontree.Node) []Record {
	r := errorReader{Tree: tree}
	switch kind := tree.Kind(n); {
	case kind == jsontree.Missing, kind == jsontree.Null, kind == jsontree.Object && tree.Empty(n):
	case string(tree.Raw(n)) == `""`, string(tree.Raw(n)) == "false":
	case kind == jsontree.Object && r.keyed(n, data):
		for entry := range tree.Children(n) {
			query := string(tree.Name(entry))
			if query == "$document" || strings.HasPrefix(query, "$") && tree.Member(data, query) == jsontree.None {
				query = "" // the key is no query's name
			}
			if tree.Kind(entry) != jsontree.Null {
				r.add(entry, query)
			}
		}
	default:
		r.add(n, "")
	}
	return r.errors
}

// keyed tells a map of query names to errors from a single error.
func (r *errorReader) keyed(n, data jsontree.Node) bool {
	if message := r.Member(n, "message"); message != jsontree.None && !r.holdsErrors(message) {
		return false
	}
	allLists := true
	for entry := range r.Children(n) {
		name := string(r.Name(entry))
		if r.holdsErrors(entry) || r.Member(data, name) != jsontree.None {
			return true
		}
		allLists = allLists && r.Kind(entry) == jsontree.List && name != "path" && !strings.HasPrefix(name, "location")
	}
	return allLists
}

func (r *errorReader) holdsErrors(n jsontree.Node) bool {
	return r.Member(n, "message") != jsontree.None || r.Member(r.Item(n, 0), "message") != jsontree.None
}

// add reads an error, or a list of them, that belongs to query unless it says
// otherwise.
func (r *errorReader) add(n jsontree.Node, query string) {
	if r.Kind(n) == jsontree.List {
		for item := range r.Children(n) {
			r.add(item, query)
		}
		return
	}
	e := &draft{}
	if r.Kind(n) == jsontree.Object {
		r.members(e, n)
	} else {
		e.Message = r.prose(n)
	}
	for i := range e.Places {
		e.Places[i].Query = cmp.Or(e.Places[i].Query, query)
	}
	if query != "" && len(e.Places) == 0 && (len(e.path) == 0 || e.path[0] != query) {
		e.Places = []Place{{Query: query}}
	}
	if len(e.path) > 0 {
		e.Places = append(e.Places, Place{Path: e.path})
	}
	r.errors = append(r.errors, e.finish())
}

func (e *draft) finish() Record {
	e.SetCode(e.Code)
	return e.Record
}

func (r *errorReader) addExtra(e *draft, member jsontree.Node) {
	if e.Extra == nil {
		e.Extra = map[string]any{}
	}
	e.Extra[string(r.Name(member))] = r.Any(member, jsontree.Float)
}

func (r *errorReader) members(e *draft, n jsontree.Node) {
	meta, extensions := jsontree.None, jsontree.None
	for member := range r.Children(n) {
		read := r.Kind(member) == jsontree.Null
		switch string(r.Name(member)) {
		case "message":
			e.Message, read = cmp.Or(r.prose(member), e.Message), true
		case "location", "locations":
			read = read || r.locations(e, member)
			e.OtherLocation = e.OtherLocation || !read
		case "path", "query-path":
			read = read || r.path(e, member)
			e.OtherPath = e.OtherPath || !read
		case "meta":
			meta, read = member, read || r.IsMap(member)
		case "extensions":
			extensions, read = member, read || r.IsMap(member)
		default:
			read = false
		}
		if !read {
			r.addExtra(e, member)
		}
	}
	e.Meta = readMeta(r.Tree, meta, extensions)

	convention := func(name string) string { return cmp.Or(r.word(meta, name), r.word(extensions, name)) }
	e.ID, e.Ambiguous = convention("id"), e.Meta[AmbiguousKey] == true
	r.names(e, n, meta, extensions)
	switch declared := strings.ToLower(convention("severity")); declared {
	case Warn, DataLoss, Fatal:
		e.Severity = declared
	}
	if e.Message == "" {
		e.Message = cmp.Or(r.word(n, "detail"), r.word(n, "title"), r.word(n, "error"))
	}
	if len(e.path) == 0 && !r.path(e, r.Member(meta, "query-path")) {
		r.path(e, r.Member(extensions, "query-path"))
	}
	e.OtherPath = e.OtherPath || e.Meta["path"] != nil || e.Meta["query-path"] != nil && len(e.path) == 0
}

// names reads every name that the error n carries. The first of them is its code.
func (r *errorReader) names(e *draft, n, meta, extensions jsontree.Node) {
	add := func(holder jsontree.Node, key string) {
		switch name := r.word(holder, key); {
		case name == "" || name == e.Code || slices.Contains(e.Names, name):
		case e.Code == "" || e.Code == "unknown":
			e.Code = name
		default:
			e.Names = append(e.Names, name)
		}
	}
	inMeta := func(keys ...string) {
		for _, key := range keys {
			if e.Meta[key] != nil {
				add(meta, key)
				add(extensions, key)
			}
		}
	}
	besideMessage := func(keys ...string) {
		for _, key := range keys {
			if e.Extra[key] != nil {
				add(n, key)
			}
		}
	}
	if inMeta("code"); e.Code == "" {
		inMeta("error") // which is often a message where there is a code
	}
	besideMessage("code", "type", "errorType")
	inMeta("type", "errorType", "classification", "category")
	besideMessage("classification", "category")
}

// readMeta merges the two names of a free-form map. It returns nil for none.
func readMeta(tree *jsontree.Tree, meta, extensions jsontree.Node) (merged map[string]any) {
	for _, n := range [...]jsontree.Node{extensions, meta} {
		if tree.Kind(n) != jsontree.Object {
			continue
		}
		members, _ := tree.Any(n, jsontree.Float).(map[string]any)
		if merged == nil {
			merged = members
		} else {
			maps.Copy(merged, members)
		}
	}
	return merged
}

// prose returns a message: a string's content, or any other value as written.
func (r *errorReader) prose(n jsontree.Node) string {
	if kind := r.Kind(n); kind == jsontree.String || kind == jsontree.Null {
		return r.Text(n)
	}
	return string(r.Raw(n))
}

// word returns n's member of that name if it is a string or a number.
func (r *errorReader) word(n jsontree.Node, name string) string { return r.Word(r.Member(n, name)) }

// path reports whether it took n for the error's path.
func (r *errorReader) path(e *draft, n jsontree.Node) bool {
	if r.Kind(n) != jsontree.List || len(e.path) > 0 {
		return false
	}
	e.path = ReadPath(r.Tree, n)
	return true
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
	if line, err := strconv.Atoi(r.word(n, "line")); err == nil {
		column, err := strconv.Atoi(r.word(n, "column"))
		e.LineAndColumn = e.LineAndColumn || err == nil && line > 0 && column >= 0
		e.Positions = append(e.Positions, [2]int{line, column})
		if r.Member(n, "query") == jsontree.None {
			return true
		}
	}
	query, before := r.word(n, "query"), len(e.Places)
	for _, key := range [...]string{"attribute", "act", "link"} {
		if name := r.word(n, key); name != "" {
			e.Places = append(e.Places, newLocation(query, key, name))
		}
	}
	if field := r.word(n, "field"); field != "" || query != "" && len(e.Places) == before {
		e.Places = append(e.Places, newLocation(query, field, r.word(r.Member(n, "meta"), "value")))
	}
	return len(e.Places) > before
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
