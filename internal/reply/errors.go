package reply

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/sage/sage/internal/jsontree"
)

// An errorReader reads the errors entry in every form that services write. It
// never fails: what it cannot read goes to Extra.
type errorReader struct {
	*jsontree.Tree
	errors []Record

	room        *allowance
	full        bool // a part of an error did not fit
	unread      int
	unreadFatal bool
}

// A draft is a Record that is being read.
type draft struct {
	Record
	path []any
}

func readErrors(tree *jsontree.Tree, n, data jsontree.Node, room *allowance) []Record {
	r := errorReader{Tree: tree, room: room}
	switch kind := tree.Kind(n); {
	case kind == jsontree.Missing, kind == jsontree.Null, kind == jsontree.Object && tree.Empty(n):
	case string(tree.Raw(n)) == `""`, string(tree.Raw(n)) == "false":
	case kind == jsontree.Object && r.keyed(n, data):
		r.reserve(r.countIn(n))
		for entry := range tree.Children(n) {
			query := ""
			if r.afford(3 * int64(len(tree.RawName(entry)))) {
				query = string(tree.Name(entry))
			}
			if query == "$document" || strings.HasPrefix(query, "$") && tree.Member(data, query) == jsontree.None {
				query = "" // the key is no query's name
			}
			if tree.Kind(entry) != jsontree.Null {
				r.add(entry, query)
			}
		}
	default:
		r.reserve(r.count(n))
		r.add(n, "")
	}
	if r.unread > 0 {
		return append(r.errors, r.unreadErrors())
	}
	return r.errors
}

// count returns how many errors add would find in n.
func (r *errorReader) count(n jsontree.Node) int64 {
	if r.Kind(n) != jsontree.List {
		return 1
	}
	return r.countIn(n)
}

func (r *errorReader) countIn(n jsontree.Node) (count int64) {
	for child := range r.Children(n) {
		count += r.count(child)
	}
	return count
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
	texts := 2 * int64(len(r.Raw(n))) // its message, code and names, with the copies that undo escapes
	if r.full = r.full || len(r.errors)+spareRecords == cap(r.errors); !r.afford(errorCost + texts) {
		r.skip(n)
		return
	}
	e := &draft{}
	if r.Kind(n) == jsontree.Object {
		r.members(e, n)
	} else {
		e.Message = r.prose(n)
	}
	if query != "" {
		r.afford(placeCost)
	}
	if r.full {
		r.skip(n)
		return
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
	if !r.afford(extraCost + r.AnySize(member) + 3*int64(len(r.RawName(member)))) {
		return
	}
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
	if r.afford(metaCost(r.Tree, meta, extensions)) {
		e.Meta = readMeta(r.Tree, meta, extensions)
	}

	convention := func(name string) string { return cmp.Or(r.scalarText(meta, name), r.scalarText(extensions, name)) }
	e.ID, e.Ambiguous = convention("id"), e.Meta[AmbiguousKey] == true
	r.names(e, n, meta, extensions)
	declared := convention("severity")
	for _, severity := range [...]string{Warn, DataLoss, Fatal} {
		if strings.EqualFold(declared, severity) {
			e.Severity = severity
		}
	}
	if e.Message == "" {
		e.Message = cmp.Or(r.scalarText(n, "detail"), r.scalarText(n, "title"), r.scalarText(n, "error"))
	}
	if len(e.path) == 0 && !r.path(e, r.Member(meta, "query-path")) {
		r.path(e, r.Member(extensions, "query-path"))
	}
	e.OtherPath = e.OtherPath || e.Meta["path"] != nil || e.Meta["query-path"] != nil && len(e.path) == 0
}

// names reads every name that the error n carries. The first of them is its code.
func (r *errorReader) names(e *draft, n, meta, extensions jsontree.Node) {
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

// last returns the latest error that was read, or else an empty one.
func (r *errorReader) last() *Record {
	if len(r.errors) == 0 {
		return &noRecord
	}
	return &r.errors[len(r.errors)-1]
}

var noRecord Record

// prose returns a message: a string's content, or any other value as written.
func (r *errorReader) prose(n jsontree.Node) string {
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
	return string(r.Raw(n))
}

// scalarText returns n's member of that name if it is a string or a number.
func (r *errorReader) scalarText(n jsontree.Node, name string) string { return r.Word(r.Member(n, name)) }
