package reply

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sage/sage/internal/jsontree"
)

// An errorReader reads the errors entry in every form that services write. It
// never fails: what it cannot read goes to Extra.
type errorReader struct {
	*jsontree.Tree
	errors []Record
	limit  *limit
}

// A draft is a Record that is being read.
type draft struct {
	Record
	path []any
}

func readErrors(tree *jsontree.Tree, n, data jsontree.Node, limit *limit) []Record {
	r := errorReader{Tree: tree, limit: limit}
	switch kind := tree.Kind(n); {
	case kind == jsontree.Missing, kind == jsontree.Null, kind == jsontree.Object && tree.Empty(n):
	case string(tree.Raw(n)) == `""`, string(tree.Raw(n)) == "false":
	case kind == jsontree.Object && r.isKeyed(n, data):
		r.reserve(n)
		for entry := range tree.Children(n) {
			query := string(tree.Name(entry))
			if query == "$document" || strings.HasPrefix(query, "$") && tree.Member(data, query) == jsontree.None {
				query = "" // the key is no query's name
			}
			if tree.Kind(entry) != jsontree.Null {
				r.add(entry, query)
			}
		}
	case kind == jsontree.List:
		r.reserve(n)
		r.add(n, "")
	default:
		r.add(n, "")
	}
	return r.errors
}

// reserve makes room for an error for each child of n. It adds some for the client's own
// findings, so that they do not make the list grow.
func (r *errorReader) reserve(n jsontree.Node) {
	const findings = 4
	r.errors = make([]Record, 0, min(r.Len(n), r.limit.errors)+findings)
}

// isKeyed tells a map of query names to errors from a single error.
func (r *errorReader) isKeyed(n, data jsontree.Node) bool {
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
	fits := r.limit.takeError(r.Tree, n)
	if !fits {
		return
	}
	e := &draft{}
	if r.Kind(n) == jsontree.Object {
		r.takeMembers(e, n)
	} else {
		e.Message = r.message(n)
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
	r.errors = append(r.errors, r.finish(e))
}

func (r *errorReader) finish(e *draft) Record {
	if last := r.last(); e.Code == last.Code && slices.Equal(e.Names, last.Names) {
		e.Kinds = last.Kinds
	} else {
		e.SetCode(e.Code)
	}
	return e.Record
}

func (r *errorReader) addExtra(e *draft, member jsontree.Node) {
	if e.Extra == nil {
		e.Extra = map[string]any{}
	}
	e.Extra[string(r.Name(member))] = r.Any(member, jsontree.Float)
}

func (r *errorReader) takeMembers(e *draft, n jsontree.Node) {
	meta, extensions := jsontree.None, jsontree.None
	for member := range r.Children(n) {
		read := r.Kind(member) == jsontree.Null
		switch string(r.Name(member)) {
		case "message":
			e.Message, read = cmp.Or(r.message(member), e.Message), true
		case "location", "locations":
			read = read || r.takeLocations(e, member)
			e.OtherLocation = e.OtherLocation || !read
		case "path", "query-path":
			read = read || r.takePath(e, member)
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

	convention := func(name string) string { return cmp.Or(r.scalarText(meta, name), r.scalarText(extensions, name)) }
	e.ID, e.Ambiguous = convention("id"), e.Meta[AmbiguousKey] == true
	r.takeNames(e, n, meta, extensions)
	declared := convention("severity")
	for _, severity := range [...]string{Warn, DataLoss, Fatal} {
		if strings.EqualFold(declared, severity) {
			e.Severity = severity
		}
	}
	if e.Message == "" {
		e.Message = cmp.Or(r.scalarText(n, "detail"), r.scalarText(n, "title"), r.scalarText(n, "error"))
	}
	r.takePath(e, r.Member(meta, "query-path"))
	r.takePath(e, r.Member(extensions, "query-path"))
	e.OtherPath = e.OtherPath || e.Meta["path"] != nil || e.Meta["query-path"] != nil && len(e.path) == 0
}

// takeNames reads every name that the error n carries. The first of them is its code.
func (r *errorReader) takeNames(e *draft, n, meta, extensions jsontree.Node) {
	add := func(holder jsontree.Node, key string) {
		switch name := r.scalarText(holder, key); {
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
	inMeta("code")
	if e.Code == "" {
		inMeta("error") // which is often a message where there is a code
	}
	besideMessage("code", "type", "errorType")
	inMeta("type", "errorType", "classification", "category")
	besideMessage("classification", "category")
}

// last returns the latest error that was read, or else an empty one.
func (r *errorReader) last() *Record {
	if len(r.errors) == 0 {
		return &noRecord
	}
	return &r.errors[len(r.errors)-1]
}

var noRecord Record

// message returns a string's content, or any other value as written up to its debugging detail.
func (r *errorReader) message(n jsontree.Node) string {
	switch r.Kind(n) {
	case jsontree.Null:
		return ""
	case jsontree.String:
		content := r.Content(n)
		if last := r.last().Message; string(content) == last {
			return last // errors in a list tend to repeat
		}
		return string(content)
	}
	return string(BeforeDebugging(r.Raw(n)))
}

// scalarText returns n's member of that name if it is a string or a number.
func (r *errorReader) scalarText(n jsontree.Node, name string) string {
	return r.Word(r.Member(n, name))
}
