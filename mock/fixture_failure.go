package mock

import (
	"errors"

	"github.com/sage/sage"
)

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
	if err := s.failResource(f.Resource, f.err(), f.where()...); err != nil {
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
