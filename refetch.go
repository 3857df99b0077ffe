package sage

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/sage/sage/internal/gostruct"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/judge"
	"github.com/sage/sage/internal/locate"
	"github.com/sage/sage/internal/mend"
	"github.com/sage/sage/internal/reply"
)

// Refetch sends one request for what has failed in res. It returns a new Result
// that has the answers beside the good values of res, and leaves res as it is. A
// value may fail again, so read the new Result as you would any other.
//
// For an entity, it asks for the failed attributes and links. For a collection or a
// read-only resource it asks for the whole query, since rows may have moved. It
// never sends a query that has an act. It does not ask again for what is not found,
// forbidden or bad input. With nothing to ask for, it sends nothing and returns res.
//
// If the call fails, Refetch returns res with the error. A Result from
// [Client.GraphQL] or [ParseResult] gives [ErrInvalidRequest]. The options of the
// first call are not remembered, so pass them again.
func (c *Client) Refetch(ctx context.Context, res *Result, opts ...CallOption) (*Result, error) {
	if res == nil || res.request == nil {
		return res, invalidCall(invalidf("Refetch needs a Result of Client.Do, not one that is nil, parsed or from GraphQL"))
	}
	plan := planRefetch(res)
	if len(plan.request) == 0 {
		return res, nil
	}
	fresh, err := c.call(ctx, &Call{Document: plan.request, unchecked: true}, opts)
	switch {
	case err != nil:
		return res, err
	case !fresh.hasData(): // a middleware has made it up
		return res, &CallError{outcomes: judge.Protocol, cause: fresh.Err(), safe: true}
	}
	return plan.join(fresh)
}

// remember keeps a copy of the queries that Refetch may need. They are the caller's
// own, since middleware will see them again.
func (r *Result) remember(call *Call) {
	if r.hasData() && len(r.records) == 0 {
		r.request = Document{} // nothing has failed, so none is needed
		return
	}
	r.request = call.original.clone()
	if r.request == nil {
		r.request = call.Document.clone()
	}
	for _, q := range r.request {
		freeze(q.Args)
		freeze(q.Extra)
	}
}

// freeze guards the members against later changes to what they point to.
func freeze(members map[string]any) {
	for name, value := range members {
		frozen, err := jsonv1.Freeze(value)
		if raw, encoded := frozen.(jsonv1.Raw); err == nil && (!encoded || len(raw) > 0) {
			members[name] = frozen
		}
	}
}

// A refetchPlan cuts a result into parts, and says which of them to ask for again.
type refetchPlan struct {
	old     *Result
	records []reply.Record // old's
	parts   []mend.Part
	asked   []int // positions in parts
	request Document
}

func planRefetch(old *Result) *refetchPlan {
	p := &refetchPlan{old: old, records: old.records}
	if !old.hasData() && len(p.records) == 0 {
		p.records = []reply.Record{{Message: unprefixed(ErrAborted), FromClient: true}}
	}
	var names []string
	for _, q := range old.request {
		names = append(names, q.Name)
		switch v := old.Get(q.Name); {
		case !p.maySend(q):
			p.keep(q.Name)
		// After a loss in all of an entity's attributes, nobody knows which are missing.
		case q.Resource == "" && v.isMap() && (!q.AllAttrs || !v.scope.Missing().Failed()):
			p.addEntity(q, v)
		default:
			asked := p.askIfFailed(q.Name)
			if asked {
				p.request = append(p.request, q)
			}
		}
	}
	for _, name := range keysOf(old.Get()) {
		if !slices.Contains(names, name) {
			p.keep(name)
		}
	}
	if len(p.request) > 0 && p.request.ofResources() {
		p.request = old.request.withContextOf(p.request)
	}
	return p
}

// maySend is false for an act. It is also false for a resource that needs a context
// from one that may not be sent.
func (p *refetchPlan) maySend(q Query) bool {
	isAct := func(q Query) bool { return q.hasAct() || slices.Contains(p.old.asked.Acts, q.Name) }
	return !isAct(q) && !slices.ContainsFunc(p.old.request.contextFor(q), func(earlier Query) bool {
		answer := answerOf(p.old.Get(earlier.Name), len(p.records))
		return isAct(earlier) || answer.Failed && !p.hasTemporaryFailure(answer)
	})
}

// addEntity asks for the attributes and links of q's entity v that are worth it.
func (p *refetchPlan) addEntity(q Query, v Value) {
	firstPart, firstAsked := len(p.parts), len(p.asked)
	again := q
	again.AllAttrs, again.Attrs, again.Links = false, []string{}, nil
	for _, name := range unique(slices.Concat(keysOf(v), q.Attrs)) {
		switch {
		case name == gostruct.LinksKey:
		case !q.AllAttrs && !slices.Contains(q.Attrs, name):
			p.keep(q.Name, name)
		default:
			asked := p.askIfFailed(q.Name, name)
			if asked {
				again.Attrs = append(again.Attrs, name)
			}
		}
	}
	firstLink, links := len(p.parts), mergeLinks(q.Links)
	for _, link := range links {
		asked := p.askIfFailed(q.Name, gostruct.LinksKey, link.Name)
		if asked {
			again.Links = append(again.Links, link)
		}
	}
	for _, name := range keysOf(v.Get(gostruct.LinksKey)) {
		if !slices.ContainsFunc(links, func(l Link) bool { return l.Name == name }) {
			p.keep(q.Name, gostruct.LinksKey, name)
		}
	}
	switch {
	case len(p.asked) == firstAsked: // the entity stays whole
		p.parts = p.parts[:firstPart]
		p.keep(q.Name)
		return
	case again.Links == nil && (len(links) > 0 || slices.Contains(keysOf(v), gostruct.LinksKey)): // its links stay whole
		p.parts = p.parts[:firstLink]
		p.keep(q.Name, gostruct.LinksKey)
	}
	p.request = append(p.request, again)
}

// keep adds a part that is not asked for again.
func (p *refetchPlan) keep(path ...string) {
	p.parts = append(p.parts, mend.Part{Path: path, Old: answerOf(p.old.Get(anys(path)...), len(p.records))})
}

// askIfFailed adds a part, and asks for it again if it has a failure that may be
// temporary. It reports whether it did ask.
func (p *refetchPlan) askIfFailed(path ...string) bool {
	p.keep(path...)
	last := len(p.parts) - 1
	asked := p.hasTemporaryFailure(p.parts[last].Old)
	if asked {
		p.asked = append(p.asked, last)
	}
	return asked
}

// hasTemporaryFailure reports whether any failure in an old answer may not happen again.
func (p *refetchPlan) hasTemporaryFailure(old mend.Answer) bool {
	var ofStatus reply.Kinds
	if !p.old.hasData() {
		ofStatus = reply.KindsOfStatus(p.old.StatusCode, hasRetryAfter(p.old.Header))
	}
	return slices.ContainsFunc(old.Errors, func(position int) bool {
		// An error's own kinds are more exact: some services send 400 with every error.
		kinds := cmp.Or(p.records[position].Kinds, ofStatus)
		return kinds&(reply.NotFound|reply.Forbidden|reply.BadInput) == 0 || (kinds|ofStatus)&reply.RateLimited != 0
	})
}

// failedContextResource returns a resource that was sent only to fill the context of the
// named query, and gave no answer this time. The query's own answer is then worthless.
func (p *refetchPlan) failedContextResource(name string, fresh *Result) string {
	if !p.request.ofResources() {
		return ""
	}
	q := p.request[slices.IndexFunc(p.request, func(q Query) bool { return q.Name == name })]
	for _, earlier := range p.request.contextFor(q) {
		asked := slices.ContainsFunc(p.asked, func(i int) bool { return p.parts[i].Path[0] == earlier.Name })
		if state := fresh.Get(earlier.Name).state; !asked && (state == Failed || state == Absent) {
			return earlier.Name
		}
	}
	return ""
}

func (p *refetchPlan) join(fresh *Result) (*Result, error) {
	for _, i := range p.asked {
		// A null around the part, as for an entity that is gone, is no answer for it.
		if path := anys(p.parts[i].Path); fresh.Get(path[:len(path)-1]...).state != Null {
			p.parts[i].New = answerOf(fresh.Get(path...), 0)
		}
		if earlier := p.failedContextResource(p.parts[i].Path[0], fresh); earlier != "" {
			p.parts[i].New = answerOf(fresh.Get(earlier), 0)
		}
	}
	tree, err := jsontree.Parse(mend.Data(p.parts))
	if err != nil {
		return p.old, &CallError{outcomes: judge.Protocol, cause: err, safe: true}
	}
	records, acts := mend.Errors(p.parts, p.records, fresh.records, p.old.acts)
	// The maps are the caller's to change, so the two Results share none.
	for i, e := range records {
		records[i].Meta, records[i].Extra = reply.CloneMeta(e.Meta), reply.CloneMeta(e.Extra)
	}
	meta := map[string]any{}
	maps.Copy(meta, p.old.Meta)
	maps.Copy(meta, fresh.Meta)
	if len(meta) == 0 {
		meta = nil
	}
	res := newResult(&reply.Reply{Tree: tree, Data: jsontree.Root, Errors: records, Meta: reply.CloneMeta(meta)}, p.old.asked, acts)
	res.StatusCode, res.Header, res.request = fresh.StatusCode, fresh.Header, p.old.request
	return res, nil
}

// answerOf describes v for joining. A result without data has failed by all of its
// errors, and errorCount is how many those are.
func answerOf(v Value, errorCount int) mend.Answer {
	answer := mend.Answer{Failed: v.state == Failed, Ambiguous: v.Ambiguous()}
	switch v.state {
	case Present:
		answer.Text, answer.HasNull = v.res.tree.Raw(v.node), v.res.tree.HasNull(v.node)
	case Null, Failed:
		answer.Text, answer.HasNull = []byte("null"), v.state == Null
	}
	if !v.res.hasData() {
		for position := range errorCount {
			answer.Errors = append(answer.Errors, position)
		}
		return answer
	}
	found, seenLists := map[int]bool{}, map[*int]bool{}
	v.visitCauses(func(cause locate.Cause) {
		// Many values may share one long list.
		if positions, cached := cause.Errors(); len(positions) > 0 && !seenLists[&positions[0]] {
			if cached {
				seenLists[&positions[0]] = true
			}
			for _, position := range positions {
				found[position] = true
			}
		}
	})
	answer.Errors = slices.Sorted(maps.Keys(found))
	return answer
}

// visitCauses visits the cause of every failure at or beneath v, and some that are empty.
func (v Value) visitCauses(visit func(locate.Cause)) {
	switch {
	case v.state != Present:
		visit(v.cause)
	case v.scope == nil:
	case v.kind() < jsontree.List:
		visit(v.scope.Lost())
	default:
		visit(v.scope.Missing())
		for _, member := range v.Entries() {
			member.visitCauses(visit)
		}
		for _, item := range v.Items() {
			item.visitCauses(visit)
		}
	}
}

// keysOf returns the keys of a map, with those that errors say were left out of it.
// A key from a path that has lost its way is none of them.
func keysOf(v Value) (keys []string) {
	for name, member := range v.Entries() {
		lost := member.step != nil && slices.ContainsFunc(member.Errors(), func(e *Error) bool { return e.Path != nil })
		if !lost {
			keys = append(keys, name)
		}
	}
	return keys
}

// contextFor returns the queries before q that share its context.
func (d Document) contextFor(q Query) (earlier Document) {
	for _, other := range d {
		if q.Share == "" || other.Name == q.Name {
			break
		}
		if other.Share == q.Share {
			earlier = append(earlier, other)
		}
	}
	return earlier
}

// withContextOf returns some of d's resources, with those that fill their contexts.
// One that ran after a query which is left out runs after what that query ran after.
func (d Document) withContextOf(some Document) (sent Document) {
	needed := map[string]bool{}
	for _, q := range some {
		for _, other := range append(d.contextFor(q), q) {
			needed[other.Name] = true
		}
	}
	runAfter := map[string]string{} // what to run after, in place of each query
	for _, q := range d {
		q.After = runAfter[q.After]
		if !needed[q.Name] {
			runAfter[q.Name] = q.After
			continue
		}
		runAfter[q.Name] = q.Name
		sent = append(sent, q)
	}
	return sent
}
