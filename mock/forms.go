package mock

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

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

// A problem is an error of a response. Its place is zero if it has none.
type problem struct {
	place
	err     error
	warning bool
}

// An object is a map that keeps its order.
type (
	object []entry
	entry  struct {
		name  string
		value any
	}
)

// respond writes a response, without a data entry if data is nil. It also returns
// the largest status that an error asks for, or zero.
func (s *Server) respond(data object, problems []problem) (body []byte, status int) {
	form := s.config.form
	var list []any
	var keyed object
	for _, p := range problems {
		message, meta := p.describe(form)
		asked, _ := strconv.Atoi(fmt.Sprint(meta["status"]))
		if delete(meta, "status"); validStatus(asked) {
			status = max(status, asked)
		}
		if _, err := jsonv1.Append(nil, meta); err != nil {
			s.report(fmt.Errorf("the meta of error %q cannot be encoded: %w", message, err))
			meta = nil
		}
		e := form.entry(message, meta, p.place)
		if form != KeyedForm {
			list = append(list, e)
			continue
		}
		key := cmp.Or(p.Query, "$document")
		i := slices.IndexFunc(keyed, func(e entry) bool { return e.name == key })
		if i < 0 {
			i, keyed = len(keyed), append(keyed, entry{key, []any{}})
		}
		keyed[i].value = append(keyed[i].value.([]any), e)
	}

	var response object
	if keyed != nil {
		response = object{{"errors", keyed}}
	} else if list != nil {
		response = object{{"errors", list}}
	}
	if data != nil {
		response = append(response, entry{"data", data})
	}
	if s.config.meta != nil && (form == PHPForm || form == GraphQLForm) {
		response = append(response, entry{"extensions", jsonv1.Raw(s.config.meta)})
	} else if s.config.meta != nil {
		response = append(response, entry{"meta", jsonv1.Raw(s.config.meta)})
	}
	return form.write(nil, response), status
}

func validStatus(status int) bool { return status >= 200 && status <= 599 }

var kindCodes = []struct {
	kind error
	code sage.Code
}{
	{sage.ErrBadInput, "BAD_USER_INPUT"}, {sage.ErrUnauthenticated, "UNAUTHENTICATED"}, {sage.ErrForbidden, "FORBIDDEN"},
	{sage.ErrNotFound, "NOT_FOUND"}, {sage.ErrRateLimited, "RATE_LIMITED"}, {sage.ErrUnavailable, "UNAVAILABLE"}, {sage.ErrInternal, "INTERNAL"},
}

func (p problem) describe(form Form) (message string, meta map[string]any) {
	e, ok := errors.AsType[*sage.Error](p.err)
	if !ok {
		e = &sage.Error{Message: strings.TrimPrefix(p.err.Error(), "sage: ")}
		e.Code, _ = errors.AsType[sage.Code](p.err)
		for _, k := range kindCodes {
			if e.Code == "" && errors.Is(p.err, k.kind) {
				e.Code = k.code
			}
		}
	}
	meta = map[string]any{}
	maps.Copy(meta, e.Meta)
	for name, value := range map[string]string{"code": string(e.Code), "id": e.ID, "severity": string(e.Severity)} {
		if value != "" {
			meta[name] = value
		}
	}
	if p.warning {
		meta["severity"] = string(sage.SeverityWarn)
	} else if meta["severity"] == string(sage.SeverityWarn) && !p.reaches(form) {
		delete(meta, "severity") // as a warning on the value around it, the null would pass for intentional
	}
	return e.Message, meta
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

var longFields = map[string]string{"atr": "attribute", "act": "act", "lnk": "link"}

func (f Form) entry(message string, meta map[string]any, at place) object {
	e, metaKey := object{{"message", message}}, "meta"
	switch {
	case f == KeyedForm:
		if code, ok := meta["code"]; ok {
			if number, err := strconv.Atoi(fmt.Sprint(code)); err == nil {
				code = number
			}
			e = append(e, entry{"code", code})
			delete(meta, "code")
		}
	case f == GraphQLForm:
		if metaKey = "extensions"; at.Query != "" {
			e = append(e, entry{"path", []any(at.path)})
		}
	case at.Query == "":
	case f == MapForm:
		location := object{{"query", at.Query}}
		if field, ok := longFields[at.Field]; ok {
			location = append(location, entry{field, at.Name})
		}
		e = append(e, entry{"location", location})
	case f == ListForm && at.Field == "":
		e = append(e, entry{"location", []any{object{{"query", at.Query}}}})
	case f == ListForm:
		e = append(e, entry{"location", []any{object{{"query", at.Query}, {"field", at.Field}, {"meta", object{{"value", at.Name}}}}}})
	case longFields[at.Field] == "":
		e = append(e, entry{"locations", []any{object{{"query", at.Query}, {"field", nil}, {"meta", nil}}}})
	default:
		e = append(e, entry{"locations", []any{object{{"query", at.Query}, {"field", longFields[at.Field]}, {"meta", object{{"value", at.Name}}}}}})
	}
	if len(meta) > 0 {
		e = append(e, entry{metaKey, meta})
	}
	return e
}

// write appends a value whose leaves are known to encode.
func (f Form) write(out []byte, value any) []byte {
	switch v := value.(type) {
	case object:
		if len(v) == 0 && f == PHPForm {
			return append(out, "[]"...)
		}
		out = append(out, '{')
		for _, e := range v {
			out = f.write(jsonv1.AppendName(out, e.name), e.value)
		}
		return append(out, '}')
	case []any:
		out = append(out, '[')
		for _, item := range v {
			out = f.write(jsonv1.AppendComma(out), item)
		}
		return append(out, ']')
	case jsonv1.Raw:
		return append(out, v...)
	}
	out, _ = jsonv1.Append(out, value)
	return out
}
