package reply

import (
	"slices"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
)

// A Merged is the reply to a request that holds the queries of several callers.
// Each caller's query names stand behind a prefix of its own.
type Merged struct {
	*Reply
	Common []Record // the errors that belong to no one caller

	prefixes map[string]string // by merged query name
	own      map[string][]int  // positions of errors, by prefix; those of Common are under ""
}

// Split sorts the errors by caller. Prefixes gives the prefix of each merged
// query name.
func (r *Reply) Split(prefixes map[string]string) *Merged {
	m := &Merged{Reply: r, prefixes: prefixes, own: map[string][]int{}}
	for i, e := range r.Errors {
		var owners []string
		for _, place := range e.Places {
			owners = append(owners, prefixes[place.QueryName()])
		}
		if len(owners) == 0 || slices.Contains(owners, "") {
			m.Common, owners = append(m.Common, e), []string{""}
		}
		slices.Sort(owners)
		for _, prefix := range slices.Compact(owners) {
			m.own[prefix] = append(m.own[prefix], i)
		}
	}
	return m
}

// Part returns what one caller would have got alone: its data and its errors
// under its own query names, the common errors, and the meta.
func (m *Merged) Part(prefix string, queries []string) *Reply {
	part := &Reply{Shape: m.Shape, Err: m.Err, Damaged: m.Damaged}
	if m.Tree != nil {
		part.Tree, _ = jsontree.Parse(m.envelopeOf(prefix, queries)) // pieces of valid JSON cannot fail to parse
		member := func(name string) jsontree.Node { return part.Tree.Member(jsontree.Root, name) }
		part.Data = member("data")
		if m.Meta != nil { // or it was past the limit
			part.Meta = readMeta(part.Tree, member("meta"), member("extensions"))
			m.dropOthersNotices(prefix, part.Meta)
		}
	}
	for _, i := range slices.Sorted(slices.Values(slices.Concat(m.own[prefix], m.own[""]))) {
		part.Errors = append(part.Errors, m.recordFor(prefix, m.Errors[i]))
	}
	if len(part.Errors) == 0 && len(m.Errors) > 0 && m.Shape != Data {
		// A limit or an outage struck in another's query. Only its code is this caller's business.
		cause := m.Errors[max(0, slices.IndexFunc(m.Errors, func(e Record) bool { return e.Is(RateLimited | Unavailable) }))]
		part.Errors = []Record{{Message: "the request that this call was merged into failed", Code: cause.Code, Names: cause.Names, Kinds: cause.Kinds}}
	}
	return part
}

// envelopeOf writes one caller's data under its own names, and the meta.
func (m *Merged) envelopeOf(prefix string, queries []string) []byte {
	out := append(make([]byte, 0, 256), '{')
	switch m.Shape {
	case Data:
		out = append(out, `"data":{`...)
		for _, name := range queries {
			if n := m.Tree.Member(m.Data, prefix+name); n != jsontree.None {
				out = append(jsonv1.AppendName(out, name), m.Tree.Raw(n)...)
			}
		}
		out = append(out, '}')
	case NullData:
		out = append(out, `"data":null`...)
	}
	for _, name := range [...]string{"meta", "extensions"} {
		if n := m.Tree.Member(jsontree.Root, name); n != jsontree.None {
			out = append(jsonv1.AppendName(out, name), m.Tree.Raw(n)...)
		}
	}
	return append(out, '}')
}

// dropOthersNotices removes from meta the entries that are about another caller's query.
func (m *Merged) dropOthersNotices(prefix string, meta map[string]any) {
	for _, key := range noticeKeys {
		if entries, ok := meta[key].([]any); ok {
			meta[key] = slices.DeleteFunc(entries, func(entry any) bool {
				members, _ := entry.(map[string]any)
				path, _ := members["path"].([]any)
				owner, owned := m.prefixes[Place{Path: path}.QueryName()]
				return owned && owner != prefix
			})
		}
	}
}

// recordFor copies e with only one caller's places, under its own names.
func (m *Merged) recordFor(prefix string, e Record) Record {
	places := e.Places
	e.Places, e.Meta, e.Extra = nil, CloneMeta(e.Meta), CloneMeta(e.Extra)
	for _, place := range places {
		name := place.QueryName()
		switch {
		case m.prefixes[name] != prefix:
			continue
		case place.Path != nil:
			place.Path = append([]any{name[len(prefix):]}, place.Path[1:]...)
		default:
			place.Query = name[len(prefix):]
		}
		e.Places = append(e.Places, place)
	}
	return e
}
