package reply

import (
	"slices"
	"strings"

	"github.com/sage/sage/internal/gostruct"
)

// A Record is one error as the reply gave it, in the same terms whatever its
// form was. It is the evidence for locating and judging. The caller never sees
// it, and so cannot change it.
type Record struct {
	Message  string
	Code     string   // empty if the service gave none
	Names    []string // the other names that it carries, such as a type or a category
	Kinds    Kinds    // of the code and the names, and any that it was given later
	Severity string   // as declared; empty if it was not
	ID       string

	Places    []Place  // its Sage locations, and then its path; none means the root
	Positions [][2]int // lines and columns in a GraphQL text

	LineAndColumn bool // one of the positions has both
	OtherPath     bool // it has a path that cannot be read, or one in its meta
	OtherLocation bool // it has a location that cannot be read
	Ambiguous     bool // the nulls that it meets may be intentional all the same
	Harmless      bool // it is known to put no value in doubt, and to have left nothing out
	FromClient    bool // it is our own finding about the reply, and not the service's word
	Refetched     bool // it came with the reply to a Refetch, and not with the first reply

	Meta, Extra map[string]any
}

// AmbiguousKey is the member of an error's meta that carries [Record.Ambiguous].
const AmbiguousKey = "ambiguousNull"

// The severities that an error can declare.
const (
	Warn     = "warn"
	DataLoss = "dataloss"
	Fatal    = "fatal"
)

// A Place is what an error points at: a path in the data, or else a Sage
// location. A location is a query, perhaps with one of its fields and a name in it.
type Place struct {
	Path               []any
	Query, Field, Name string
}

// Steps returns the way to the place from the root of the data. That of a Sage
// location lacks the indexes of a collection.
func (p Place) Steps() []any {
	switch {
	case p.Query == "":
		return p.Path
	case p.Field == "atr" && p.Name != "":
		return []any{p.Query, p.Name}
	case p.Field == "lnk" && p.Name != "":
		return []any{p.Query, gostruct.LinksKey, p.Name}
	}
	return []any{p.Query}
}

// QueryName returns the query that the place is in, or "" if it names none.
func (p Place) QueryName() string {
	if len(p.Path) == 0 || p.Path[0] == "@" {
		return p.Query
	}
	name, _ := p.Path[0].(string)
	return name
}

// Path returns the error's path, or nil.
func (r *Record) Path() []any {
	if len(r.Places) == 0 {
		return nil
	}
	return r.Places[len(r.Places)-1].Path
}

// OtherPathStarts returns the first name of each path that the error has in its meta, or as
// a text such as "pay.id" or "$.pay".
func (r *Record) OtherPathStarts() (names []string) {
	for _, path := range [...]any{r.Extra["path"], r.Meta["path"]} {
		var name string
		switch path := path.(type) {
		case []any:
			name = Place{Path: path}.QueryName()
		case string:
			name = strings.TrimLeft(path, "$./")
			if end := strings.IndexAny(name, "./["); end >= 0 {
				name = name[:end]
			}
		}
		if name != "" {
			names = append(names, name)
		}
	}
	return names
}

// SetCode replaces the error's code, and works out its kinds afresh.
func (r *Record) SetCode(code string) {
	r.Code, r.Kinds = code, KindOf(code)
	for _, name := range r.Names {
		r.Kinds |= KindOf(name)
	}
}

// Is reports whether the error is of any of the kinds.
func (r *Record) Is(kinds Kinds) bool { return r.Kinds&kinds != 0 }

// AnyIs reports whether any of the errors is of any of the kinds.
func AnyIs(errs []Record, kinds Kinds) bool {
	return slices.ContainsFunc(errs, func(r Record) bool { return r.Is(kinds) })
}
