package mock

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/jsonv1"
)

// A Form is one of the ways in which real servers write errors.
type Form string

// The forms.
const (
	// MapForm writes "location": {"query": "dune", "attribute": "pages"}.
	MapForm Form = "map"
	// ListForm writes "location": [{"query": "dune", "field": "atr", "meta": {"value": "pages"}}].
	ListForm Form = "list"
	// PHPForm is ListForm under "locations", with "attribute" for "atr",
	// "extensions" for the response's meta, and [] for an empty map.
	PHPForm Form = "php"
	// KeyedForm writes "errors": {"dune": [{"message": "…", "code": "…"}]}.
	KeyedForm Form = "keyed"
	// GraphQLForm writes "path": ["dune", "pages"], and "extensions" for meta.
	GraphQLForm Form = "graphql"
)

var forms = []Form{MapForm, ListForm, PHPForm, KeyedForm, GraphQLForm}

// refuse writes the response to a request that did not run.
func (s *Server) refuse(form Form, status int, problems ...problem) (int, []byte) {
	return s.respond(form, status, nil, problems)
}

// respond writes a response: the errors, the entry for the data if there is one,
// and the meta. The status is the one given, unless an error asks for its own.
func (s *Server) respond(form Form, status int, data object, problems []problem) (int, []byte) {
	var (
		list    []any
		byQuery object
		asked   int
	)
	for _, p := range problems {
		for _, e := range s.errorsOf(p.err) {
			meta, status := s.metaOf(e)
			asked = max(asked, status)
			if p.warning {
				meta["severity"] = string(sage.SeverityWarn)
			} else if meta["severity"] == string(sage.SeverityWarn) && !p.reaches(form) {
				delete(meta, "severity") // as a warning on the value around it, the null would pass for intentional
			}
			written := form.entry(e, meta, p.place)
			if form != KeyedForm {
				list = append(list, written)
				continue
			}
			key := cmp.Or(p.Query, "$document")
			i := slices.IndexFunc(byQuery, func(e entry) bool { return e.name == key })
			if i < 0 {
				i, byQuery = len(byQuery), append(byQuery, entry{key, []any{}})
			}
			byQuery[i].value = append(byQuery[i].value.([]any), written)
		}
	}

	var response object
	if byQuery != nil {
		response = object{{"errors", byQuery}}
	} else if list != nil {
		response = object{{"errors", list}}
	}
	response = append(response, data...)
	if s.config.meta != nil && (form == PHPForm || form == GraphQLForm) {
		response = append(response, entry{"extensions", jsonv1.Raw(s.config.meta)})
	} else if s.config.meta != nil {
		response = append(response, entry{"meta", jsonv1.Raw(s.config.meta)})
	}
	return cmp.Or(asked, status), form.write(nil, response)
}

// reaches reports whether the form can name the very value at p.
func (p place) reaches(form Form) bool {
	if form == GraphQLForm || len(p.path) <= 1 {
		return true
	}
	below := p.path[1:]
	if _, inCollection := below[0].(int); inCollection {
		below = below[1:]
	}
	return form != KeyedForm && (p.Field == "atr" && len(below) == 1 || p.Field == "lnk" && len(below) == 2)
}

// entry writes one error.
func (f Form) entry(e *sage.Error, meta map[string]any, at place) object {
	out, metaKey := object{{"message", e.Message}}, "meta"
	if code, ok := meta["code"]; ok && f == KeyedForm {
		out = append(out, entry{"code", numberIfDigits(code)})
		delete(meta, "code")
	}
	out = append(out, f.locate(e, at)...)
	if f == GraphQLForm {
		metaKey = "extensions"
	}
	if len(meta) > 0 {
		out = append(out, entry{metaKey, meta})
	}
	return out
}

func numberIfDigits(code any) any {
	if number, err := strconv.Atoi(fmt.Sprint(code)); err == nil {
		return number
	}
	return code
}

// locate returns the entries that say where e belongs. That is where it arose,
// unless the test gave it a path or locations of its own.
func (f Form) locate(e *sage.Error, at place) (out object) {
	path, locations := e.Path, ownLocations(e, at)
	switch {
	case len(path)+len(locations) > 0, f == KeyedForm:
	case f == GraphQLForm:
		path = at.path
	case at.Query == "":
	case f != ListForm && longFields[at.Field] == "":
		locations = []sage.Location{{Query: at.Query}}
	default:
		locations = []sage.Location{at.Location}
	}
	if len(path) > 0 {
		out = append(out, entry{"path", pathSteps(path)})
	}

	var positions []any
	for _, p := range e.Positions {
		positions = append(positions, object{{"line", p.Line}, {"column", p.Column}})
	}
	if f == PHPForm { // which keeps its locations under the same key
		positions = append(f.listed(locations), positions...)
	} else if len(locations) > 0 {
		out = append(out, entry{"location", f.location(locations)})
	}
	if len(positions) > 0 {
		out = append(out, entry{"locations", positions})
	}
	return out
}

var longFields = map[string]string{"atr": "attribute", "act": "act", "lnk": "link"}

// location returns the value of "location". It is a list, except in MapForm when
// one map can say it all.
func (f Form) location(locations []sage.Location) any {
	switch l := locations[0]; {
	case f != MapForm || len(locations) > 1:
	case l.Field == "":
		return object{{"query", l.Query}}
	case longFields[l.Field] != "" && l.Name != "":
		return object{{"query", l.Query}, {longFields[l.Field], l.Name}}
	}
	return f.listed(locations)
}

func (f Form) listed(locations []sage.Location) (list []any) {
	for _, l := range locations {
		item := object{{"query", l.Query}}
		if f == PHPForm {
			l.Field = cmp.Or(longFields[l.Field], l.Field)
		}
		if l.Field != "" {
			item = append(item, entry{"field", l.Field}, entry{"meta", object{{"value", l.Name}}})
		} else if f == PHPForm {
			item = append(item, entry{"field", nil}, entry{"meta", nil})
		}
		list = append(list, item)
	}
	return list
}
