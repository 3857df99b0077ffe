package sage

import (
	"errors"
	"maps"
	"net/http"
	"slices"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/transport"
)

// A sharedReply is the end of a merged request, from which each member takes
// what is its own and nothing of the others.
type sharedReply struct {
	delivery
	owners map[string]*member // by merged query name
	own    map[*member][]int  // positions of the errors
	common []int              // of those that belong to no query
}

// share returns nil if one member may be to blame for what all of them got.
func share(d delivery, owners map[string]*member) *sharedReply {
	s := &sharedReply{delivery: d, owners: owners, own: map[*member][]int{}}
	for i, e := range d.errors() {
		members := s.membersOf(e)
		for _, m := range members {
			s.own[m] = append(s.own[m], i)
		}
		if len(members) == 0 {
			s.common = append(s.common, i)
		}
	}
	if !s.sound() {
		return nil
	}
	return s
}

// membersOf returns nil unless every place of e is in some member's query.
func (s *sharedReply) membersOf(e *Error) []*member {
	var members []*member
	add := func(query string) {
		if m := s.owners[query]; !slices.Contains(members, m) {
			members = append(members, m)
		}
	}
	for _, l := range e.Locations {
		add(l.Query)
	}
	if len(e.Path) > 0 {
		query, _ := e.Path[0].(string)
		add(query)
	}
	if slices.Contains(members, nil) {
		return nil
	}
	return members
}

// sound reports a reply that serves every member, or a rate limit or an outage,
// which more requests would only make worse.
func (s *sharedReply) sound() bool {
	switch errs := s.errors(); {
	case s.err != nil:
		return !errors.Is(s.err, transport.ErrTooLarge)
	case s.result.hasData():
		return !slices.ContainsFunc(s.common, func(i int) bool { return !passing(errs[i]) })
	case passing(errs) || passing(statusKind(s.status())):
		return true
	case errors.Is(errs, ErrBadInput) || len(s.own) > 0:
		return false
	default:
		return s.status() == http.StatusRequestTimeout || s.class() == 5
	}
}

func passing(err error) bool { return errors.Is(err, ErrRateLimited) || errors.Is(err, ErrUnavailable) }

// partOf returns what m would have got alone. It has no body to quote from.
func (s *sharedReply) partOf(m *member) delivery {
	d := delivery{reply: reply{Response: headOf(s.Response), malformed: s.malformed}, err: s.err}
	if failure, ok := errors.AsType[*transport.Error](s.err); ok {
		d.err = &transport.Error{Err: failure.Err, Attempts: failure.Attempts, Last: headOf(failure.Last)}
	}
	if s.result == nil {
		return d
	}
	// Pieces of valid JSON cannot fail to parse.
	tree, _ := jsontree.Parse(s.envelopeOf(m))
	d.result = &Result{
		StatusCode: s.result.StatusCode, Header: d.Header, tree: tree, data: tree.Member(jsontree.Root, "data"),
		Meta: readMeta(tree, tree.Member(jsontree.Root, "meta"), tree.Member(jsontree.Root, "extensions")),
	}
	for _, i := range slices.Sorted(slices.Values(slices.Concat(s.own[m], s.common))) {
		d.result.Errors = append(d.result.Errors, s.errorFor(m, s.result.errors[i]))
	}
	if others := s.result.errors; len(d.result.Errors) == 0 && len(others) > 0 {
		if d.result.hasData() {
			// The status, too, was for the errors of the others.
			d.StatusCode, d.result.StatusCode = http.StatusOK, http.StatusOK
		} else {
			// The limit or outage struck in another's query. Only its code is m's business.
			cause := others[max(0, slices.IndexFunc(others, func(e *Error) bool { return passing(e) }))]
			d.result.Errors = Errors{{Message: "the request that this call was merged into failed", Code: cause.Code}}
		}
	}
	d.result.locate()
	return d
}

func headOf(resp *transport.Response) *transport.Response {
	if resp == nil {
		return nil
	}
	head := *resp
	head.Body, head.Header = nil, resp.Header.Clone()
	return &head
}

// envelopeOf writes m's data under its own names, and the response's meta.
func (s *sharedReply) envelopeOf(m *member) []byte {
	tree, out := s.result.tree, append(make([]byte, 0, 256), '{')
	if s.result.hasData() {
		out = append(out, `"data":{`...)
		for _, q := range m.doc {
			if n := tree.Member(s.result.data, m.prefix+q.Name); n != jsontree.None {
				out = append(jsonv1.AppendName(out, q.Name), tree.Raw(n)...)
			}
		}
		out = append(out, '}')
	} else if s.result.dataKind() == jsontree.Null {
		out = append(out, `"data":null`...)
	}
	for _, name := range [...]string{"meta", "extensions"} {
		if n := tree.Member(jsontree.Root, name); n != jsontree.None {
			out = append(jsonv1.AppendName(out, name), tree.Raw(n)...)
		}
	}
	return append(out, '}')
}

// errorFor copies e with only m's places, under m's own names.
func (s *sharedReply) errorFor(m *member, e *Error) *Error {
	own := *e
	own.Locations, own.Path = nil, nil
	own.Meta, own.Extra, own.Positions = maps.Clone(e.Meta), maps.Clone(e.Extra), slices.Clone(e.Positions)
	for _, l := range e.Locations {
		if s.owners[l.Query] == m {
			l.Query = l.Query[len(m.prefix):]
			own.Locations = append(own.Locations, l)
		}
	}
	if len(e.Path) > 0 {
		if query, _ := e.Path[0].(string); s.owners[query] == m {
			own.Path = append(Path{query[len(m.prefix):]}, e.Path[1:]...)
		}
	}
	return &own
}
