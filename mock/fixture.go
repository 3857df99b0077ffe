package mock

import (
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/userfile"
)

const fixtureVersion = 1

// The format of a fixture; docs/fixtures.md describes it.
type (
	fixture struct {
		Version     int                 `json:"version"`
		Form        Form                `json:"form"`
		Meta        map[string]any      `json:"meta"`
		Entities    []fixtureEntity     `json:"entities"`
		Collections []fixtureCollection `json:"collections"`
		Resources   []fixtureResource   `json:"resources"`
		Failures    []fixtureFailure    `json:"failures"`
	}
	fixtureName struct {
		Name              string `json:"name"`
		Description       string `json:"description"`
		Deprecated        bool   `json:"deprecated"`
		DeprecationReason string `json:"deprecationReason"`
	}
	fixtureConstraint struct {
		Type    Type               `json:"type"`
		NonNull bool               `json:"nonNull"`
		Items   *fixtureConstraint `json:"items"`
	}
	fixtureEntity struct {
		fixtureName
		Key   []string `json:"key"`
		Attrs []struct {
			fixtureName
			fixtureConstraint
			AutoIncrement bool `json:"autoIncrement"`
		} `json:"attributes"`
		Acts  []fixtureAct `json:"acts"`
		Links []struct {
			fixtureName
			Type    string `json:"type"`
			From    string `json:"from"`
			To      string `json:"to"`
			NonNull bool   `json:"nonNull"`
		} `json:"links"`
		Records []map[string]any `json:"records"`
		Payload *struct {
			Flag string `json:"flag"`
			List string `json:"list"`
		} `json:"payload"`
	}
	fixtureAct struct {
		fixtureName
		Effect string         `json:"effect"`
		Set    map[string]any `json:"set"`
	}
	fixtureCollection struct {
		fixtureName
		Of      string         `json:"of"`
		NonNull bool           `json:"nonNull"`
		Paging  *fixturePaging `json:"paging"`
	}
	fixturePaging struct {
		Offset     string `json:"offset"`
		Cursor     string `json:"cursor"`
		CursorAttr string `json:"cursorAttribute"`
		Limit      string `json:"limit"`
		Size       int    `json:"size"`
	}
	fixtureResource struct {
		Name      string `json:"name"`
		Data      any    `json:"data"`
		Unwrapped bool   `json:"unwrapped"`
	}
)

// Fixture loads types, records, resources and failures from a JSON file, in UTF-8 or UTF-16.
// A mistake in it is named with its line, column and path. Other options can add
// further types.
func Fixture(path string) Option {
	return optionFunc(func(c *config) error {
		content, err := userfile.ReadFile(path)
		if err != nil {
			return err
		}
		var f fixture
		file, err := userfile.Decode(content, fixtureVersion, &f)
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		return f.apply(c, func(err error, at ...any) error { return fmt.Errorf("%s: %w", path, file.Place(err, at...)) })
	})
}

type placer func(err error, path ...any) error

func (p placer) in(steps ...any) placer {
	return func(err error, path ...any) error {
		return p(err, append(steps[:len(steps):len(steps)], path...)...)
	}
}

func (f *fixture) apply(c *config, place placer) error {
	if f.Form != "" {
		err := WithForm(f.Form).apply(c)
		if err != nil {
			return place(err, "form")
		}
	}
	if f.Meta != nil {
		err := WithMeta(f.Meta).apply(c)
		if err != nil {
			return place(err, "meta")
		}
	}
	for i, e := range f.Entities {
		d, err := e.definition(c, place.in("entities", i))
		if err != nil {
			return err
		}
		c.definitions = append(c.definitions, d)
	}
	for i, l := range f.Collections {
		d := definition{name: l.Name, of: l.Of, collection: true, traits: l.traits(), place: place.in("collections", i)}
		d.nonNull, d.paging = l.NonNull, (*Paging)(l.Paging)
		c.definitions = append(c.definitions, d)
	}
	for i, r := range f.Resources {
		data, _ := plain(r.Data) // it was read from JSON
		if r.Unwrapped {
			data = Unwrapped(data)
		}
		err := Resource(r.Name, data).apply(c)
		if err != nil {
			return place(err, "resources", i, "name")
		}
	}
	for i, failure := range f.Failures {
		c.setups = append(c.setups, func(s *Server) error { return failure.addTo(s, place.in("failures", i)) })
	}
	return nil
}

func (n fixtureName) traits() traits {
	return traits{description: n.Description, deprecated: n.Deprecated || n.DeprecationReason != "", reason: n.DeprecationReason}
}

func (c *fixtureConstraint) on(t traits) traits {
	t.kind, t.nonNull = c.Type, c.NonNull
	if c.Items != nil {
		t.items = new(c.Items.on(traits{}))
	}
	return t
}

func (e *fixtureEntity) definition(c *config, place placer) (definition, error) {
	d := definition{name: e.Name, traits: e.traits(), key: e.Key, place: place}
	if e.Records != nil {
		d.records = []Record{}
	}
	for i, r := range e.Records {
		if r == nil {
			return d, place(errors.New("want a map, not null"), "records", i)
		}
		d.records = append(d.records, plainMap(r))
	}
	for _, a := range e.Attrs {
		m := memberDef{name: a.Name, traits: a.on(a.traits())}
		m.autoIncrement = a.AutoIncrement
		d.members[attrs] = append(d.members[attrs], m)
	}
	for _, l := range e.Links {
		m := memberDef{name: l.Name, traits: l.traits(), target: l.Type}
		m.from, m.to, m.nonNull = l.From, l.To, l.NonNull
		d.members[links] = append(d.members[links], m)
	}
	for i, a := range e.Acts {
		m, err := a.member(c, e.Name, place.in("acts", i))
		if err != nil {
			return d, err
		}
		d.members[acts] = append(d.members[acts], m)
	}
	if e.Payload != nil {
		d = EntityType{d}.Payload(e.Payload.Flag, e.Payload.List).def
	}
	return d, nil
}

func (a fixtureAct) member(c *config, typeName string, place placer) (memberDef, error) {
	var t *schemaType // once the schema stands
	c.setups = append(c.setups, func(s *Server) error {
		t = s.types[typeName]
		for name := range a.Set {
			if _, err := t.member(attrs, name); err != nil {
				return place(err, "set", name)
			}
		}
		return nil
	})
	update := func(_ context.Context, r Record, args Args) error {
		for name, value := range args {
			if m := t.find(attrs, name); m != nil && m.isStored() {
				r[name] = value
			}
		}
		maps.Copy(r, plainMap(a.Set))
		return nil
	}
	m := memberDef{name: a.Name, traits: a.traits()}
	switch a.Effect {
	case "", "update":
		m.change = update
	case "create":
		m.create = func(ctx context.Context, args Args) (Record, error) {
			r := Record{}
			return r, update(ctx, r, args)
		}
	case "delete":
		m.change = func(_ context.Context, r Record, _ Args) error {
			clear(r)
			return nil
		}
	default:
		return m, place(fmt.Errorf(`there is no effect %q; the effects are "update", "create" and "delete"`, a.Effect), "effect")
	}
	return m, nil
}

// A fixtureFailure is an item of a fixture's "failures".
type fixtureFailure struct {
	Resource string         `json:"resource"`
	Type     string         `json:"type"`
	Attr     string         `json:"attribute"`
	Act      string         `json:"act"`
	Link     string         `json:"link"`
	Where    map[string]any `json:"where"`
	Input    []any          `json:"input"`
	Warning  bool           `json:"warning"`
	Message  string         `json:"message"`
	Code     any            `json:"code"`
	Severity sage.Severity  `json:"severity"`
	Status   int            `json:"status"`
	Meta     map[string]any `json:"meta"`
}

func (f fixtureFailure) addTo(s *Server, place placer) error {
	switch {
	case f.Status != 0 && !validStatus(f.Status):
		return place(errors.New("a status is from 200 to 599"), "status")
	case f.Severity != "" && f.Severity != sage.SeverityWarn && f.Severity != sage.SeverityDataLoss && f.Severity != sage.SeverityFatal:
		return place(errors.New(`the severities are "warn", "dataloss" and "fatal"`), "severity")
	case f.Resource != "":
		return f.addToResource(s, place)
	}
	return f.addToType(s, place)
}

func (f fixtureFailure) addToResource(s *Server, place placer) error {
	switch {
	case f.Type+f.Attr+f.Act+f.Link != "" || f.Warning || f.Input != nil || f.Status != 0:
		return place(errors.New("the failure of a resource has no type, attribute, act, link, warning, input or status"))
	case f.Message == "" && textOf(f.Code, "") == "":
		return place(errors.New(`it needs a "code" or a "message"`))
	}
	err := s.failResource(f.Resource, f.err(), f.where()...)
	if err != nil {
		return place(err, "resource")
	}
	return nil
}

func (f fixtureFailure) addToType(s *Server, place placer) error {
	of, name, key := wholeQuery, "", "type"
	for i, member := range [memberKinds]string{f.Attr, f.Act, f.Link} {
		if member != "" && name != "" {
			return place(errors.New(`a failure has at most one of "attribute", "act" and "link"`))
		} else if member != "" {
			of, name, key = memberKind(i), member, memberKind(i).String()
		}
	}
	t := s.types[f.Type]
	switch {
	case f.Message == "":
		return place(errors.New(`"message" is missing`))
	case f.Warning && of != attrs:
		return place(errors.New("only an attribute can have a warning"), "warning")
	case f.Input != nil && (of != acts || t != nil && t.def.payload == nil):
		return place(errors.New(`an input error needs an "act", of an entity that has a "payload"`), "input")
	case f.Input != nil && (f.Severity != "" || f.Status != 0 || f.Meta != nil):
		return place(errors.New("an input error has no severity, status or meta"), "input")
	}
	err := s.addFailure(failure{typeName: f.Type, warning: f.Warning, err: f.err(), where: f.where()}, of, name)
	switch {
	case err == nil:
		return nil
	case t == nil:
		key = "type"
	case of == wholeQuery || t.find(of, name) != nil:
		key = "where"
	}
	return place(err, key)
}

// err returns the error that the failure describes.
func (f fixtureFailure) err() error {
	if f.Input != nil {
		path, _ := plain(f.Input) // it was read from JSON
		return &sage.UserError{Message: f.Message, Code: sage.Code(textOf(f.Code, "")), Path: path.([]any)}
	}
	e := &sage.Error{Message: f.Message, Severity: f.Severity, Meta: plainMap(f.Meta)}
	if f.Code != nil {
		e.Meta["code"] = f.Code
	}
	if f.Status != 0 {
		e.Meta["status"] = f.Status
	}
	return e
}

func (f fixtureFailure) where() []Record {
	if f.Where == nil {
		return nil
	}
	return []Record{plainMap(f.Where)}
}
