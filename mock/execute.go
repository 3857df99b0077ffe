package mock

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/gostruct"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/text"
)

func (s *Server) runDocument(ctx context.Context, doc sage.Document) (status int, body []byte) {
	problems := s.validate(doc)
	if problems != nil {
		return s.refuse(s.config.form, http.StatusBadRequest, problems...)
	}
	x := s.newExecution(ctx)
	var data object
	for _, q := range doc {
		data = append(data, entry{q.Name, x.query(q)})
	}
	return s.respond(s.config.form, http.StatusOK, object{{"data", data}}, x.problems)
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

// pick returns the records of a query: those that resolve finds, or one page of
// them.
func (x *execution) pick(t *schemaType, args Args, at place) (match, error) {
	if t.paging != nil {
		return x.page(t, args, at)
	}
	return x.resolve(t, t.filter(args), args, at)
}

// queryWithAct runs a query's act, and returns the query's value.
func (x *execution) queryWithAct(t *schemaType, q sage.Query, args Args, at place) any {
	records, failed := x.act(t, t.find(acts, q.Act), args, at)
	if failed == nil {
		return x.oneOrEach(t, records, at, func(r Record, at place) (any, bool) {
			return x.read(t, t.itemType, t.def.payload.withSuccess(r), q, args, at), true
		})
	}
	refusal := t.def.payload.refusal(failed.err)
	if refusal == nil {
		return x.fail(failed.place, failed.err)
	}
	return x.oneOrEach(t, []Record{refusal}, at, func(r Record, at place) (any, bool) {
		return selection(t.itemType, t.selected(q), q.Links, func(name string) any {
			if _, reports := r[name]; !reports {
				return nil
			}
			return x.attribute(t, t.find(attrs, name), r, args, at.on("atr", name).in(name))
		}, func(sage.Link) any { return nil }), true
	})
}

// act returns the records to read afterwards. If it fails, nothing has changed.
func (x *execution) act(t *schemaType, m *member, args Args, at place) (records []Record, failed *problem) {
	x.acting.Lock()
	defer x.acting.Unlock()
	onAct := at.on("act", m.name)

	found := match{records: []Record{Record(args)}} // stands for the record to be created
	var err error
	if m.create == nil {
		found, err = x.pick(t, args, at)
	} else {
		err = x.failureFor(t, nil, nil, false)
	}
	for _, r := range found.records {
		if err == nil && r == nil {
			err = t.notFound(nil)
		} else if err == nil {
			err = x.failureFor(t, nil, r, false)
		}
	}
	if err != nil {
		return nil, &problem{place: at, err: err}
	}
	for _, r := range append([]Record{nil}, found.records...) {
		err := x.failureFor(t, m, r, false)
		if err != nil {
			return nil, &problem{place: onAct, err: err}
		}
	}

	err = x.catchPanic(onAct.path, func() (err error) {
		if m.create != nil {
			records, err = x.create(t, m, args)
		} else {
			records, err = x.change(t, m, found, args)
		}
		return err
	})
	if err != nil {
		return nil, &problem{place: onAct, err: err}
	}
	t.noteNumbers(records...)
	m.runs.Add(1)
	return records, nil
}

// readEach reads records that may yet fail one by one.
func (x *execution) readEach(t *schemaType, records []Record, q sage.Query, args Args, at place) any {
	return x.oneOrEach(t, records, at, func(r Record, at place) (any, bool) {
		err := x.failureFor(t, nil, r, false)
		switch {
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

// oneOrEach returns the value of an entity's one record, or a list with that of each
// record of a collection.
func (x *execution) oneOrEach(t *schemaType, records []Record, at place, value func(Record, place) (any, bool)) any {
	if !t.collection {
		v, _ := value(records[0], at)
		return v
	}
	items := make([]any, len(records))
	for i, r := range records {
		var ok bool
		items[i], ok = value(r, at.in(i))
		if !ok && t.nonNull {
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
			out = append(out, entry{name, self.introspectAttr(name)})
		} else {
			out = append(out, entry{name, attribute(name)})
		}
	}
	for _, link := range asked {
		if reserved(link.Name) {
			linked = append(linked, entry{link.Name, self.introspectLink(link)})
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
	err := x.failureFor(t, m, r, false)
	if err != nil {
		return x.fail(at, err)
	}
	value, _ := x.complete(x.valueOf(m, r, args, at), m.traits, at)
	warning := x.failureFor(t, m, r, true)
	if warning != nil && value != nil {
		x.problems = append(x.problems, problem{place: at, err: warning, warning: true})
	}
	return value
}

// valueOf returns an attribute as the test gave it, which may be an error.
func (x *execution) valueOf(m *member, r Record, args Args, at place) (value any) {
	if m.compute == nil {
		return r[m.name]
	}
	err := x.catchPanic(at.path, func() (err error) {
		value, err = m.compute(x.ctx, r.clone(), args)
		return err
	})
	if err != nil {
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
	err := x.failureFor(t, m, r, false)
	if err != nil {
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

var errNull = &sage.Error{Message: "the value is null, but is declared non-null", Code: sage.CodeTypeError}

// complete holds a value against its constraints, and returns it ready to write.
// If it fails, it is null and there is an error.
func (x *execution) complete(value any, c traits, at place) (_ any, ok bool) {
	switch v := value.(type) {
	case error:
		return x.fail(at, v), false
	case []any:
		if v != nil && (c.kind == "" || c.kind == List) {
			return x.completeList(v, c, at)
		}
	case []Record:
		return x.complete(anys(v), c, at)
	case []map[string]any:
		return x.complete(anys(v), c, at)
	case Record:
		return x.complete(map[string]any(v), c, at)
	case map[string]any:
		if v != nil && (c.kind == "" || c.kind == Object) {
			var out object
			for _, name := range slices.Sorted(maps.Keys(v)) {
				member, _ := x.complete(v[name], traits{}, at.in(name))
				out = append(out, entry{name, member})
			}
			return out, true
		}
	}

	var tree *jsontree.Tree
	err := x.catchPanic(at.path, func() (err error) { // a MarshalJSON is a test's function too
		tree, err = treeOf(value)
		return err
	})
	if err != nil {
		return x.fail(at, fmt.Errorf("the value cannot be encoded: %w", err)), false
	}
	switch kind := tree.Kind(jsontree.Root); {
	case kind == jsontree.Null && c.nonNull:
		return x.fail(at, errNull), false
	case kind == jsontree.Null:
		return nil, true
	case kind == jsontree.List && c.kind == List:
		items := []any{}
		for item := range tree.Children(jsontree.Root) {
			items = append(items, jsonv1.Raw(tree.Raw(item)))
		}
		return x.completeList(items, c, at)
	}
	if coerced := coerce(tree, c.kind); coerced != nil {
		return coerced, true
	}
	message := fmt.Sprintf("%s is not a valid %s", text.Line(string(tree.Raw(jsontree.Root)), 40), c.kind)
	return x.fail(at, &sage.Error{Message: message, Code: sage.CodeTypeError}), false
}

func (x *execution) completeList(values []any, c traits, at place) (_ any, ok bool) {
	var item traits
	if c.items != nil {
		item = *c.items
	}
	items := make([]any, len(values))
	for i, value := range values {
		items[i], ok = x.complete(value, item, at.in(i))
		if !ok && item.nonNull {
			return nil, false
		}
	}
	return items, true
}
