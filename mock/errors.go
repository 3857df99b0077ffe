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
)

// A problem is a test's error and the place where it arose. The place is zero if
// the error is about the whole request.
type problem struct {
	place
	err     error
	warning bool
}

var joinType = reflect.TypeOf(errors.Join(errNull))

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

var kindCodes = []struct {
	kind error
	code sage.Code
}{
	{sage.ErrBadInput, "BAD_USER_INPUT"}, {sage.ErrUnauthenticated, "UNAUTHENTICATED"}, {sage.ErrForbidden, "FORBIDDEN"},
	{sage.ErrNotFound, "NOT_FOUND"}, {sage.ErrRateLimited, "RATE_LIMITED"}, {sage.ErrUnavailable, "UNAVAILABLE"}, {sage.ErrInternal, "INTERNAL"},
}

// serviceError returns a single error as a service would state it.
func serviceError(err error) *sage.Error {
	if e, ok := errors.AsType[*sage.Error](err); ok {
		return e
	}
	if e, ok := errors.AsType[*sage.UserError](err); ok {
		return &sage.Error{Message: strings.TrimPrefix(err.Error(), "sage: "), Code: e.Code}
	}
	e := &sage.Error{Message: strings.TrimPrefix(err.Error(), "sage: ")}
	e.Code, _ = errors.AsType[sage.Code](err)
	for _, k := range kindCodes {
		if e.Code == "" && errors.Is(err, k.kind) {
			e.Code = k.code
		}
	}
	return e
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
	if delete(meta, "status"); !validStatus(status) {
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
		if steps[i] = step; reflect.TypeOf(step) != reflect.TypeFor[int]() {
			steps[i] = fmt.Sprint(step)
		}
	}
	return steps
}
