package mock

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/reply"
)

// A place is where a value stands, in both of the ways that an error can say it.
type place struct {
	sage.Location
	path      sage.Path
	positions []sage.Position // of a field in a GraphQL operation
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

// A problem is a test's error and the place where it arose. The place is zero if
// the error is about the whole request.
type problem struct {
	place
	err     error
	warning bool
}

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
			} else if meta["severity"] == string(sage.SeverityWarn) && !p.namedExactlyIn(form) {
				delete(meta, "severity") // as a warning on the value around it, the null would pass for intentional
			}
			written := form.errorObject(e, meta, p.place)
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

// namedExactlyIn reports whether the form can name the very value at p.
func (p place) namedExactlyIn(form Form) bool {
	if form == GraphQLForm || len(p.path) <= 1 {
		return true
	}
	below := p.path[1:]
	if _, inCollection := below[0].(int); inCollection {
		below = below[1:]
	}
	return form != KeyedForm && (p.Field == "atr" && len(below) == 1 || p.Field == "lnk" && len(below) == 2)
}

// errorObject returns one error as the form writes it.
func (f Form) errorObject(e *sage.Error, meta map[string]any, at place) object {
	out, metaKey := object{{"message", e.Message}}, "meta"
	if code, ok := meta["code"]; ok && f == KeyedForm {
		out = append(out, entry{"code", numberIfDigits(code)})
		delete(meta, "code")
	}
	out = append(out, f.placeEntries(e, at)...)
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

// placeEntries returns the entries that say where e belongs. That is where it arose,
// unless the test gave it a path or locations of its own.
func (f Form) placeEntries(e *sage.Error, at place) (out object) {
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

	if len(e.Positions) > 0 {
		at.positions = e.Positions
	}
	var positions []any
	for _, p := range at.positions {
		positions = append(positions, object{{"line", p.Line}, {"column", p.Column}})
	}
	if f == PHPForm { // which keeps its locations under the same key
		positions = append(f.locationList(locations), positions...)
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
	return f.locationList(locations)
}

func (f Form) locationList(locations []sage.Location) (list []any) {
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

var joinType = reflect.TypeOf(errors.Join(errors.ErrUnsupported))

// split returns the single errors in err. It opens an errors.Join, a sage.Errors
// and a sage.UserErrors, even inside a wrapper. It leaves a fmt.Errorf with
// several %w whole, since that is one message.
func split(err error) (singles []error) {
	for inner := err; inner != nil; inner = errors.Unwrap(inner) {
		switch reflect.TypeOf(inner) {
		case reflect.TypeFor[*sage.Error](), reflect.TypeFor[*sage.UserError]():
			if reflect.ValueOf(inner).IsNil() {
				return nil
			}
		case joinType, reflect.TypeFor[sage.Errors](), reflect.TypeFor[sage.UserErrors]():
			for _, part := range inner.(interface{ Unwrap() []error }).Unwrap() {
				singles = append(singles, split(part)...)
			}
			if reflect.TypeOf(inner) == joinType && len(singles) > 0 {
				lead, _, _ := strings.Cut(err.Error(), inner.Error()) // what the wrappers wrote
				for i, single := range singles {
					singles[i] = fmt.Errorf("%s%w", lead, single)
				}
			}
			return singles
		}
	}
	return []error{err}
}

// errorsOf returns the errors to send for err, of which there is at least one.
func (s *Server) errorsOf(err error) (sent []*sage.Error) {
	singles := split(err)
	if len(singles) == 0 {
		empty := fmt.Errorf("an empty %T is still an error; use nil for a success", err)
		s.report(empty)
		singles = []error{empty}
	}
	for _, single := range singles {
		sent = append(sent, serviceError(single))
	}
	return sent
}

// codeInternal is the code of a failure of the service itself.
const codeInternal sage.Code = "INTERNAL"

// codeOfKind returns the usual code of err's kind, or "" if it has none.
func codeOfKind(err error) sage.Code {
	// These are in the order of the bits of reply.Kinds.
	for bit, kind := range []error{sage.ErrBadInput, sage.ErrUnauthenticated, sage.ErrForbidden, sage.ErrNotFound, sage.ErrRateLimited, sage.ErrUnavailable} {
		if errors.Is(err, kind) {
			return sage.Code(reply.Kinds(1 << bit).Codes()[0])
		}
	}
	if errors.Is(err, sage.ErrInternal) {
		return codeInternal
	}
	return ""
}

// serviceError returns a single error as a service would state it.
func serviceError(err error) *sage.Error {
	if e, ok := errors.AsType[*sage.Error](err); ok {
		return e
	}
	if e, ok := errors.AsType[*sage.UserError](err); ok {
		return &sage.Error{Message: strings.TrimPrefix(err.Error(), "sage: "), Code: e.Code}
	}
	code, _ := errors.AsType[sage.Code](err)
	return &sage.Error{Message: strings.TrimPrefix(err.Error(), "sage: "), Code: cmp.Or(code, codeOfKind(err))}
}

// metaOf returns the meta to send for e, and the HTTP status that e asks for or zero.
func (s *Server) metaOf(e *sage.Error) (meta map[string]any, status int) {
	meta = map[string]any{}
	maps.Copy(meta, e.Meta)
	for name, value := range map[string]string{"code": string(e.Code), "id": e.ID, "severity": string(e.Severity)} {
		if value != "" {
			meta[name] = value
		}
	}
	status, _ = strconv.Atoi(fmt.Sprint(meta["status"]))
	delete(meta, "status")
	if !validStatus(status) {
		status = 0
	}
	if _, err := jsonv1.Append(nil, meta); err != nil {
		s.report(fmt.Errorf("the meta of error %q cannot be encoded: %w", e.Message, err))
		clear(meta)
	}
	return meta, status
}

func validStatus(status int) bool { return status >= 200 && status <= 599 }

// ownLocations returns the locations that a test gave e. One that names no query
// is in the query where the error arose.
func ownLocations(e *sage.Error, at place) []sage.Location {
	own := slices.Clone(e.Locations)
	for i := range own {
		own[i].Query = cmp.Or(own[i].Query, at.Query)
	}
	return own
}

// pathSteps returns a test's path with steps that are sure to encode.
func pathSteps(path sage.Path) []any {
	steps := make([]any, len(path))
	for i, step := range path {
		steps[i] = step
		if reflect.TypeOf(step) != reflect.TypeFor[int]() {
			steps[i] = fmt.Sprint(step)
		}
	}
	return steps
}

// An object is a map that keeps its order.
type (
	object []entry
	entry  struct {
		name  string
		value any
	}
)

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
