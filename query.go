package sage

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"unicode/utf8"

	"github.com/sage/sage/internal/reply"
)

// A Request is anything that makes a [Document]: a Document itself, or a value
// from package builder.
type Request interface {
	Document() (Document, error)
}

// A Document is the queries of one call, in order. It marshals as the request
// map.
type Document []Query

// A Query asks for one entity or collection by its Type, or calls one Resource.
// It needs a Name, and one of those two.
type Query struct {
	Name string // the key of its value in the response; unique in a Document
	Type string

	Attrs    []string
	AllAttrs bool   // asks for "*", in place of Attrs
	Act      string // runs before the attributes are read
	Links    []Link

	// Args encode by the rules of encoding/json. An Absent [Field] is left out.
	Args map[string]any
	// Extra holds further query fields that a service defines. A resource's
	// argument that is not a map stands here too, under "arg".
	Extra map[string]any

	// Resource names a function of a service that speaks Sage 1.0. Such a query has
	// no type, attributes, act or links. Only it may have the fields below.
	Resource string
	ReadOnly bool   // the resource changes nothing; otherwise it counts as an act
	After    string // the earlier query to run after
	Share    string // the name of a context on the server, for passing values
	NoUnwrap bool   // {"data": x} and {"error": e} are ordinary values
}

// A Link asks for attributes of a linked entity or collection.
type Link struct {
	Name  string
	Attrs []string
}

var queryFields = []string{"typ", "atr", "act", "lnk", "arg"}

// invalidf makes an error that matches ErrInvalidRequest.
func invalidf(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrInvalidRequest, fmt.Errorf(format, args...))
}

// Document returns d with each attribute and link named once. If d cannot be
// sent, the error names the query and matches [ErrInvalidRequest]. Arguments are
// checked only when they are encoded.
func (d Document) Document() (Document, error) {
	if len(d) == 0 {
		return nil, invalidf("the document has no queries")
	}
	tidy := d // until something must change
	seen := map[string]bool{}
	for i, q := range d {
		switch {
		case q.Name == "":
			return nil, invalidf("query %d, of type %q, has no name", i+1, q.Type)
		case seen[q.Name]:
			return nil, invalidf("query %q: the name is used twice", q.Name)
		case (q.Resource != "") != d.ofResources():
			return nil, invalidf("query %q: a document cannot mix resources with queries of a type", q.Name)
		}
		if problem := q.problem(); problem != "" {
			return nil, invalidf("query %q: %s", q.Name, problem)
		}
		seen[q.Name] = true
		if attrs := unique(q.Attrs); len(attrs) < len(q.Attrs) || len(q.Links) > 0 {
			if &tidy[0] == &d[0] {
				tidy = slices.Clone(d)
			}
			tidy[i].Attrs, tidy[i].Links = attrs, mergeLinks(q.Links)
		}
	}
	if d.ofResources() {
		if err := d.checkOrder(); err != nil {
			return nil, err
		}
	}
	return tidy, nil
}

func (q *Query) problem() string {
	switch {
	case !utf8.ValidString(q.Name):
		return "the name is not UTF-8"
	case q.Resource != "":
		return q.resourceProblem()
	case q.Type == "":
		return "the type is missing"
	case q.ReadOnly || q.NoUnwrap || q.After != "" || q.Share != "":
		return "ReadOnly, After, Share and NoUnwrap are only for a resource"
	case slices.Contains(q.Attrs, ""):
		return "an attribute has no name"
	case slices.ContainsFunc(q.Links, func(l Link) bool { return l.Name == "" || slices.Contains(l.Attrs, "") }):
		return "a link, or an attribute of one, has no name"
	}
	for _, attr := range q.Attrs {
		if q.AllAttrs && attr[0] == '@' {
			return fmt.Sprintf(`"*" does not include %q, and cannot be sent with it`, attr)
		}
	}
	for name := range q.Extra {
		if slices.Contains(queryFields, name) {
			return fmt.Sprintf("%q cannot be an extra field", name)
		}
	}
	return ""
}

// The servers keep resources, results and contexts in plain JavaScript objects.
// They take a member of Object.prototype for an entry, and run the queries whose
// names are integers first.
var (
	prototypeMembers = []string{
		"constructor", "hasOwnProperty", "isPrototypeOf", "propertyIsEnumerable", "toLocaleString", "toString", "valueOf",
		"__defineGetter__", "__defineSetter__", "__lookupGetter__", "__lookupSetter__", "__proto__",
	}
	integerName = regexp.MustCompile(`^-?(0|[1-9][0-9]*)$`)
)

// ofResources reports whether a checked document is in the resource protocol.
func (d Document) ofResources() bool { return d[0].Resource != "" }

// resourceProblem says what is wrong with one query for a resource, or "".
func (q *Query) resourceProblem() string {
	if q.Type != "" || q.Act != "" || q.AllAttrs || len(q.Attrs)+len(q.Links) > 0 {
		return "a resource has no type, attributes, links or act"
	}
	if integerName.MatchString(q.Name) {
		return "the name is an integer, and the server would run it out of order"
	}
	for _, name := range [...]string{q.Name, q.Resource, q.Share} {
		if slices.Contains(prototypeMembers, name) {
			return fmt.Sprintf("the server would mistake %q for a member of JavaScript's Object.prototype", name)
		}
	}
	for name := range q.Extra {
		if name == "res" || name == "opt" || name == "typ" || name == "arg" && len(q.Args) > 0 {
			return fmt.Sprintf("%q cannot be an extra field", name)
		}
	}
	return ""
}

// checkOrder checks that every query of resources will run, and that those which
// share a context run one after another.
func (d Document) checkOrder() error {
	after, lastUser := map[string]string{}, map[string]string{}
	for _, q := range d {
		if _, earlier := after[q.After]; q.After != "" && !earlier {
			return invalidf("query %q: it runs after %q, which is not an earlier query of the document", q.Name, q.After)
		}
		after[q.Name] = q.After
		if q.Share == "" {
			continue
		}
		if other, shared := lastUser[q.Share]; shared {
			before := q.After
			for before != "" && before != other {
				before = after[before]
			}
			if before == "" {
				return invalidf("query %q: it shares the context %q with %q, so it must run after that query", q.Name, q.Share, other)
			}
		}
		lastUser[q.Share] = q.Name
	}
	return nil
}

// unique drops repeated names. It copies only if there are any.
func unique(names []string) []string {
	const few = 16 // up to which a search beats a map
	repeats := len(names) > few
	for i := 1; i < len(names) && !repeats; i++ {
		repeats = slices.Contains(names[:i], names[i])
	}
	if !repeats {
		return names
	}
	seen := make(map[string]bool, len(names))
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		repeated := seen[name]
		seen[name] = true
		return repeated
	})
}

func mergeLinks(links []Link) []Link {
	var merged []Link
	for _, link := range links {
		if i := slices.IndexFunc(merged, func(l Link) bool { return l.Name == link.Name }); i >= 0 {
			merged[i].Attrs = unique(slices.Concat(merged[i].Attrs, link.Attrs))
		} else {
			merged = append(merged, Link{link.Name, unique(link.Attrs)})
		}
	}
	return merged
}

// asked returns what reading and judging the reply need to know of d.
func (d Document) asked() *reply.Asked {
	asked := &reply.Asked{Queries: make([]string, len(d))}
	for i, q := range d {
		asked.Queries[i] = q.Name
		if q.hasAct() {
			asked.Acts = append(asked.Acts, q.Name)
		}
		if q.Resource != "" {
			asked.Resources = append(asked.Resources, reply.Resource{Name: q.Resource, Unwrap: !q.NoUnwrap})
		}
	}
	return asked
}

func (q *Query) hasAct() bool { return q.Act != "" || q.Resource != "" && !q.ReadOnly }

// clone copies all but the values of the arguments.
func (d Document) clone() Document {
	d = slices.Clone(d)
	for i := range d {
		q := &d[i]
		q.Attrs, q.Links, q.Args, q.Extra = slices.Clone(q.Attrs), slices.Clone(q.Links), maps.Clone(q.Args), maps.Clone(q.Extra)
		for j := range q.Links {
			q.Links[j].Attrs = slices.Clone(q.Links[j].Attrs)
		}
	}
	return d
}
