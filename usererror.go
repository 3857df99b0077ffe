package sage

import (
	"cmp"
	"errors"
	"log/slog"
	"slices"
	"strings"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/reply"
	"github.com/sage/sage/internal/text"
)

// A UserError is an error that a service returned as data, usually one that an
// end user can fix. [Payload] and [Union] find them. With [errors.Is] it matches
// its Code and that code's kind.
type UserError struct {
	Message string
	Code    Code   // the service's; else Type, or [CodeUnknown]
	Path    Path   // of the input that is at fault, if the service says
	Type    string // its __typename or @type, if it has one
	Err     error  // the caller's own error type, if a [Case] named one
}

// Error returns one line that leads with the input's path.
func (e *UserError) Error() string {
	return prefix + placed(e.Path.String(), describe(e.Message, e.Code, ""))
}

// Unwrap returns e.Code, and e.Err if there is one.
func (e *UserError) Unwrap() []error {
	if e.Err == nil {
		return []error{e.Code}
	}
	return []error{e.Code, e.Err}
}

// LogValue returns a group of the message, code and input path.
func (e *UserError) LogValue() slog.Value {
	return slog.GroupValue(
		slog.String("message", text.Line(e.Message, messageLimit)),
		slog.String("code", e.Code.Error()),
		slog.String("input", e.Path.String()),
	)
}

// UserErrors is the error of a [Payload] or [Union] that did not succeed. Get it,
// or its first [*UserError], with [errors.As].
type UserErrors []*UserError

// Error returns the first few messages on one line, and counts the rest.
func (es UserErrors) Error() string { return summarize(es) }

// Unwrap returns each [*UserError].
func (es UserErrors) Unwrap() []error { return asErrors(es) }

// LogValue returns a group of the count and the first few errors.
func (es UserErrors) LogValue() slog.Value { return logList(es) }

// Payload decodes a value that reports its own success. It looks for two sorts of
// marker among the value's keys, in any letter case and with or without "_":
//
//   - a flag: didSucceed, success or ok;
//   - a list of errors: errors, inputErrors, or a name that ends in userErrors.
//
// If a flag is false or a list is not empty, the error is [UserErrors], and the T
// holds what could be decoded. A payload is never a success if it is null, if one of
// its markers failed, or if it has none. So make sure that the query selects one.
func Payload[T any](v Value) (T, error) {
	var payload T
	if err := v.requireMap(); err != nil {
		return payload, err
	}
	m := readMarkers(v)
	switch err := v.Decode(&payload); {
	case len(m.refusals) > 0:
		return payload, join(append([]error{m.refusals}, m.doubts...))
	case len(m.doubts) > 0:
		return payload, join(m.doubts)
	case !m.found:
		return payload, v.fieldError(errors.New("the payload does not say how it went; select its didSucceed, success or ok, or its userErrors, inputErrors or errors"))
	default:
		return payload, err
	}
}

// markers are what a payload says of its own success.
type markers struct {
	found    bool
	denied   bool // a flag is false
	refusals UserErrors
	doubts   []error // why a marker cannot be read
}

func readMarkers(payload Value) markers {
	var m markers
	for key, value := range payload.Entries() {
		switch name := reply.Fold(key); {
		case name == "didsucceed", (name == "success" || name == "ok") && value.kind() < jsontree.List:
			m.readFlag(value)
		case name == "errors", name == "inputerrors", strings.HasSuffix(name, "usererrors"):
			m.readList(value)
		}
	}
	if lost := payload.scope.Missing(); lost.Failed() { // what was left out may be a marker
		m.doubts = append(m.doubts, payload.failedBy(lost))
	}
	if m.denied && len(m.refusals) == 0 {
		refusal := userError(payload)
		refusal.Message = cmp.Or(refusal.Message, userError(payload.Get("error")).Message, "the service says that it did not succeed, but not why")
		m.refusals = UserErrors{refusal}
	}
	return m
}

func (m *markers) readFlag(flag Value) {
	if flag.state == Null {
		return
	}
	var succeeded bool
	if err := cmp.Or(flag.Decode(&succeeded), flag.strayErrors()); err != nil {
		m.doubts = append(m.doubts, err)
		return
	}
	m.found, m.denied = true, m.denied || !succeeded
}

func (m *markers) readList(list Value) {
	m.found = true
	if lost := list.scope.Lost(); list.state == Failed {
		m.doubts = append(m.doubts, list.Err())
	} else if lost.Failed() {
		m.doubts = append(m.doubts, list.failedBy(lost))
	} else if err := list.strayErrors(); err != nil {
		m.doubts = append(m.doubts, err)
	}
	switch kind := list.kind(); {
	case kind == jsontree.Missing:
	case kind == jsontree.Object && list.Get("message").state == Absent && list.Get("code").state == Absent:
		for input, errs := range list.Entries() { // such as {"email": ["is taken"]}
			m.addRefusals(errs, Path{input})
		}
	case !slices.Contains([]string{`""`, "false", "0"}, list.String()):
		m.addRefusals(list, nil)
	}
}

// addRefusals takes an error or a list of them, which are about input unless they
// say otherwise.
func (m *markers) addRefusals(errs Value, input Path) {
	add := func(v Value) {
		e := userError(v)
		if e.Path == nil {
			e.Path = input
		}
		m.refusals = append(m.refusals, e)
	}
	if errs.state != Null && errs.kind() != jsontree.List {
		add(errs)
	}
	for _, item := range errs.Items() {
		add(item)
	}
}

// An ErrorCase ties a member of a union to an error type; see [Case].
type ErrorCase struct {
	name   string
	decode func(Value) error
}

// Case makes [Union] decode the member of that type name into an E, which
// [errors.As] then finds.
func Case[E error](typeName string) ErrorCase {
	return ErrorCase{typeName, func(v Value) error {
		var typed E
		if err := v.Decode(&typed); err != nil {
			return err // an E with a silent zero in it would mislead
		}
		return typed
	}}
}

// Union decodes a value that is one of several types, of which one means success and
// the others are errors. The value's __typename or @type says which it is.
//
// If that name is success, Union returns the value as a T. Any other name, or none,
// gives [UserErrors] with one error. If one of the cases has the name, the error also
// matches that case's own error type. A null is never a success.
func Union[T any](v Value, success string, cases ...ErrorCase) (T, error) {
	var value T
	if err := v.requireMap(); err != nil {
		return value, err
	}
	e := userError(v)
	switch i := slices.IndexFunc(cases, func(c ErrorCase) bool { return c.name == e.Type }); {
	case e.Type == "":
		e.Message = cmp.Or(e.Message, "the value has no __typename or @type to tell its type by")
		e.Err = cmp.Or(v.Get("__typename").Err(), v.Get("@type").Err())
	case e.Type == success:
		err := v.Decode(&value)
		return value, err
	case i >= 0:
		e.Err = cases[i].decode(v)
	}
	return value, UserErrors{e}
}

func (v Value) requireMap() error {
	switch v.state {
	case Failed:
		return v.failure()
	case Absent:
		return v.fieldError(ErrAbsent)
	}
	if tree := v.res.tree; !tree.IsMap(v.node) {
		return v.fieldError(errors.New("the value is " + tree.Kind(v.node).String() + ", not a map that says how it went"))
	}
	return nil
}

func userError(v Value) *UserError {
	e := &UserError{
		Message: cmp.Or(v.Get("message").scalarText(), v.scalarText()),
		Type:    cmp.Or(v.Get("__typename").scalarText(), v.Get("@type").scalarText()),
		Err:     v.Err(),
	}
	e.Code = cmp.Or(Code(v.Get("code").scalarText()), Code(e.Type), CodeUnknown)
	for _, input := range [...]Value{v.Get("field"), v.Get("path")} {
		if input.kind() == jsontree.List {
			e.Path = reply.ReadPath(v.res.tree, input.node)
		} else if name := input.scalarText(); name != "" {
			e.Path = Path{name}
		}
	}
	return e
}

// scalarText returns a string or a number as text, and "" for anything else.
func (v Value) scalarText() string {
	if v.state != Present {
		return ""
	}
	return v.res.tree.Word(v.node)
}
