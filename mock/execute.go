package mock

import (
	"context"
	"fmt"
	"net/http"
	"runtime/debug"
	"slices"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/gostruct"
)

// An execution answers one valid request.
type execution struct {
	*Server
	ctx      context.Context
	failures []failure // as they were at its start
	problems []problem
}

// A place is where a value stands, in both of the ways that an error can say it.
type place struct {
	sage.Location
	path sage.Path
}

// in returns the place of an item or entry.
func (p place) in(steps ...any) place {
	p.path = append(slices.Clip(p.path), steps...)
	return p
}

// on narrows the location, unless it is in a link: locations do not nest.
func (p place) on(field, name string) place {
	if p.Field == "" {
		p.Field, p.Name = field, name
	}
	return p
}

func (s *Server) newExecution(ctx context.Context) *execution {
	s.mu.Lock()
	defer s.mu.Unlock()
	return &execution{Server: s, ctx: ctx, failures: s.failures}
}

func (s *Server) runDocument(ctx context.Context, doc sage.Document) (status int, body []byte) {
	if problems := s.validate(doc); problems != nil {
		return s.refuse(s.config.form, http.StatusBadRequest, problems...)
	}
	x := s.newExecution(ctx)
	var data object
	for _, q := range doc {
		data = append(data, entry{q.Name, x.query(q)})
	}
	return s.respond(s.config.form, http.StatusOK, object{{"data", data}}, x.problems)
}

// fail records an error, and returns the null that stands for the value.
func (x *execution) fail(at place, err error) any {
	x.problems = append(x.problems, problem{place: at, err: err})
	return nil
}

// catchPanic runs a test's function. A panic in it fails the value and the test.
func (x *execution) catchPanic(path sage.Path, f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			x.report(fmt.Errorf("the function for %v panicked: %v\n%s", path, cause, debug.Stack()))
			err = &sage.Error{Message: fmt.Sprint("panic: ", cause), Code: "INTERNAL"}
		}
	}()
	return f()
}

func (x *execution) query(q sage.Query) any {
	t, _ := x.queryType(q.Type)
	at := place{Location: sage.Location{Query: q.Name}, path: sage.Path{q.Name}}
	args := Args(plainMap(q.Args))
	if onlyIntrospects(q) {
		return x.read(t, t, nil, q, args, at)
	}
	if q.Act != "" {
		return x.queryWithAct(t, q, args, at)
	}
	found, err := x.pick(t, args, at)
	if err != nil {
		return x.fail(at, err)
	}
	return x.readEach(t, found.records, q, args, at)
}

// readEach reads records that may yet fail one by one.
func (x *execution) readEach(t *schemaType, records []Record, q sage.Query, args Args, at place) any {
	return x.shape(t, records, at, func(r Record, at place) (any, bool) {
		switch err := x.failureFor(t, nil, r, false); {
		case err != nil:
			return x.fail(at, err), false
		case r == nil && t.nonNull:
			return x.fail(at, errNull), false
		case r == nil:
			return nil, true
		}
		return x.read(t, t.itemType, r, q, args, at), true
	})
}

// shape makes the value of an entity, or of a collection.
func (x *execution) shape(t *schemaType, records []Record, at place, value func(Record, place) (any, bool)) any {
	if !t.collection {
		v, _ := value(records[0], at)
		return v
	}
	items := make([]any, len(records))
	for i, r := range records {
		var ok bool
		if items[i], ok = value(r, at.in(i)); !ok && t.nonNull {
			return nil
		}
	}
	return items
}

// read returns what q selects from a record of t, which describes itself as self.
func (x *execution) read(t, self *schemaType, r Record, q sage.Query, args Args, at place) object {
	return selection(self, t.selected(q), q.Links, func(name string) any {
		return x.attribute(t, t.find(attrs, name), r, args, at.on("atr", name).in(name))
	}, func(link sage.Link) any {
		return x.link(t, link, r, args, at.on("lnk", link.Name).in(gostruct.LinksKey, link.Name))
	})
}

// selected returns the names of the attributes that q asks for.
func (e *entity) selected(q sage.Query) []string {
	if q.AllAttrs {
		return e.names(attrs)
	}
	return q.Attrs
}

// selection lays out an entity. The functions give its own attributes and links,
// and self gives those of introspection.
func selection(self *schemaType, names []string, asked []sage.Link, attribute func(string) any, follow func(sage.Link) any) object {
	var out, linked object
	for _, name := range names {
		if reserved(name) {
			out = append(out, entry{name, self.about(name)})
		} else {
			out = append(out, entry{name, attribute(name)})
		}
	}
	for _, link := range asked {
		if reserved(link.Name) {
			linked = append(linked, entry{link.Name, self.membersAbout(link)})
		} else {
			linked = append(linked, entry{link.Name, follow(link)})
		}
	}
	if linked != nil {
		out = append(out, entry{gostruct.LinksKey, linked})
	}
	return out
}

func (x *execution) attribute(t *schemaType, m *member, r Record, args Args, at place) any {
	if err := x.failureFor(t, m, r, false); err != nil {
		return x.fail(at, err)
	}
	value, _ := x.complete(x.valueOf(m, r, args, at), m.traits, at)
	if err := x.failureFor(t, m, r, true); err != nil && value != nil {
		x.problems = append(x.problems, problem{place: at, err: err, warning: true})
	}
	return value
}

// valueOf returns an attribute as the test gave it, which may be an error.
func (x *execution) valueOf(m *member, r Record, args Args, at place) (value any) {
	if m.compute == nil {
		return r[m.name]
	}
	if err := x.catchPanic(at.path, func() (err error) {
		value, err = m.compute(x.ctx, r.clone(), args)
		return err
	}); err != nil {
		return err
	}
	return value
}

func (x *execution) link(t *schemaType, link sage.Link, r Record, args Args, at place) any {
	m, before := t.find(links, link.Name), len(x.problems)
	value := x.followLink(t, m, link.Attrs, r, args, at)
	if value == nil && m.nonNull && len(x.problems) == before {
		return x.fail(at, errNull)
	}
	return value
}

func (x *execution) followLink(t *schemaType, m *member, selected []string, r Record, args Args, at place) any {
	if err := x.failureFor(t, m, r, false); err != nil {
		return x.fail(at, err)
	}
	target, queries := x.types[m.target], []Args{{}}
	if m.from != "" {
		key := x.valueOf(t.find(attrs, m.from), r, args, at)
		err, failed := key.(error)
		if !failed {
			key, err = plain(key)
		}
		if err != nil {
			return x.fail(at, err)
		}
		keys, many := key.([]any)
		switch {
		case key == nil && !target.collection:
			return nil
		case key != nil && (!many || !target.collection):
			keys = []any{key}
		}
		queries = nil
		for _, key := range keys {
			queries = append(queries, Args{m.to: key})
		}
	}
	var records []Record
	for _, query := range queries {
		found, err := x.resolve(target, Record(query), query, at)
		if err != nil {
			return x.fail(at, err)
		}
		records = append(records, found.records...)
	}
	return x.readEach(target, records, sage.Query{Attrs: selected}, Args{}, at)
}
