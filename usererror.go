package sage

import (
	"cmp"
	"errors"
	"log/slog"
	"slices"

	"github.com/sage/sage/internal/gostruct"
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
//   - a flag: didSucceed, succeeded, success or ok;
//   - a list of errors: errors, inputErrors, or a name that ends in userErrors. If there
//     is no other marker, or only a false flag, any list whose name ends in Errors or
//     _errors is one.
//
// If a flag is false or a list is not empty, the error is [UserErrors], and the T
// holds what could be decoded. An entry with a list of messages gives an error for each.
//
// A payload is never a success if it is null, if one of its markers failed, or if it has
// no marker that is not null. So make sure that the query selects one.
func Payload[T any](v Value) (T, error) {
	var payload T
	if !v.isReadableMap() {
		return payload, checkPayload(v, nil)
	}
	decodeErr := v.Decode(&payload)
	return payload, cmp.Or(checkPayload(v, nil), decodeErr)
}

// checkPayload returns nil if the payload says that it succeeded. The check is nil for
// [Payload].
func checkPayload(v Value, check *RefusalCheck) error {
	if !v.isReadableMap() {
		return withoutEvidence(v.notAMap())
	}
	var cases []ErrorCase
	if check != nil {
		cases = check.Cases
	}
	switch m := readMarkers(v, cases); {
	case len(m.refusals) > 0:
		return join(append([]error{m.refusals}, m.doubts...))
	case len(m.doubts) > 0:
		return withoutEvidence(join(m.doubts))
	case m.found, check != nil && hasResultBesideNullErrors(v):
		return nil
	}
	const advice = "select its didSucceed, success or ok, or its userErrors, inputErrors or errors, and one must not be null"
	return withoutEvidence(v.fieldError(errors.New("the payload does not say how it went; " + advice)))
}

// hasResultBesideNullErrors reports a success as Hot Chocolate writes it: the payload has no
// flag, its list of errors is null, and it has some other value. Only a [RefusalCheck] takes
// that for a success, since its schema says that the key is the payload's list of errors.
func hasResultBesideNullErrors(payload Value) bool {
	var nullErrors, result bool
	for key, value := range payload.Entries() {
		switch marker := reply.MarkerOf(key); {
		case marker == reply.Flag:
			return false
		case marker != reply.NoMarker && value.state == Null:
			nullErrors = true
		case value.state == Present && !slices.Contains([]string{gostruct.GraphQLTypeKey, "clientMutationId", "message"}, key):
			result = true
		}
	}
	return nullErrors && result
}

// isRefusedPayload reports whether v is a map with a marker that says no.
func isRefusedPayload(v Value) bool {
	return v.isReadableMap() && len(readMarkers(v, nil).refusals) > 0
}

// withoutEvidence makes [ActRan] false for err, which is newly made. A value that does not
// say how it went may be a refusal.
func withoutEvidence(err error) error {
	for _, e := range errorsOfType[*FieldError](nil, err) {
		e.actsRan = false
	}
	return err
}

// markers are what a payload says of its own success.
type markers struct {
	found    bool // one is not null
	denied   bool // a flag is false
	refusals UserErrors
	doubts   []error // why a marker cannot be read

	cases []ErrorCase // for the entries of a list
}

func readMarkers(payload Value, cases []ErrorCase) markers {
	m := markers{cases: cases}
	var otherLists []Value
	for key, value := range payload.Entries() {
		switch reply.MarkerOf(key) {
		case reply.Flag:
			if isFlag(key, value) {
				m.readFlag(value)
			}
		case reply.ErrorList:
			m.readList(value)
		case reply.OtherErrorList:
			if value.state == Failed || value.kind() == jsontree.List {
				otherLists = append(otherLists, value)
			}
		}
	}
	if !m.found || m.denied && len(m.refusals) == 0 {
		for _, list := range otherLists {
			m.readList(list)
		}
	}
	if lost := payload.scope.Missing(); lost.Failed() { // what was left out may be a marker
		m.doubts = append(m.doubts, payload.failedBy(lost))
	}
	if m.denied && len(m.refusals) == 0 {
		m.refusals = userErrors(payload)
		first := m.refusals[0]
		first.Message = cmp.Or(first.Message, userErrors(payload.Get("error"))[0].Message, "the service says that it did not succeed, but not why")
	}
	return m
}

// isFlag is false where a flag's name stands for data: the results that succeeded, or their count.
func isFlag(key string, value Value) bool {
	switch name := reply.Fold(key); {
	case name == "didsucceed":
		return true
	case name == "succeeded" && value.kind() == jsontree.Number:
		return value.String() == "0" || value.String() == "1"
	}
	return value.kind() < jsontree.List
}

func (m *markers) readFlag(flag Value) {
	if flag.state == Null {
		return
	}
	var succeeded bool
	err := cmp.Or(flag.Decode(&succeeded), flag.strayErrors())
	if err != nil {
		m.doubts = append(m.doubts, err)
		return
	}
	m.found, m.denied = true, m.denied || !succeeded
}

func (m *markers) readList(list Value) {
	m.found = m.found || list.state != Null
	if lost := list.scope.Lost(); list.state == Failed {
		m.doubts = append(m.doubts, list.Err())
	} else if lost.Failed() {
		m.doubts = append(m.doubts, list.failedBy(lost))
	} else if err := list.strayErrors(); err != nil {
		m.doubts = append(m.doubts, err)
	}
	has := func(key string) bool { return list.Get(key).state != Absent || list.Get("__"+key).state != Absent }
	switch kind := list.kind(); {
	case kind == jsontree.Missing:
	case kind == jsontree.Object && !has("message") && !has("messages") && !has("code"):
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
	add := func(entry Value) {
		for _, e := range typedUserErrors(entry, m.cases) {
			if e.Path == nil {
				e.Path = input
			}
			m.refusals = append(m.refusals, e)
		}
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
	decode func(Value) (typed, failure error)
}

// Case makes [Union] decode the member of that type name into an E, which
// [errors.As] then finds.
func Case[E error](typeName string) ErrorCase {
	return ErrorCase{typeName, func(v Value) (typed, failure error) {
		var e E
		failure = v.Decode(&e)
		return e, failure
	}}
}

// Union decodes a value that is one of several types, of which one means success and
// the others are errors. The value's __typename or @type says which it is, so select that.
//
// If that name is success, Union returns the value as a T. Any other name gives
// [UserErrors]. If one of the cases has the name, the error also matches that case's own
// error type, whose text stands in for a missing message.
//
// A value without a type name is never a success, and nor is a null. It gives UserErrors
// only if it has a message.
func Union[T any](v Value, success string, cases ...ErrorCase) (T, error) {
	var value T
	err := checkUnion(v, []string{success}, cases)
	if err == nil {
		err = v.Decode(&value)
	}
	return value, err
}

// checkUnion returns nil if the value is of one of the types that mean success.
func checkUnion(v Value, successes []string, cases []ErrorCase) error {
	if !v.isReadableMap() {
		return withoutEvidence(v.notAMap())
	}
	if name := v.typeName(); name != "" && slices.Contains(successes, name) {
		return nil
	}
	errs := typedUserErrors(v, cases)
	if first := errs[0]; first.Type == "" {
		first.Err = cmp.Or(v.Get(gostruct.GraphQLTypeKey).Err(), v.Get(gostruct.SageTypeKey).Err())
		if first.Message == "" {
			noName := v.fieldError(errors.New("the value has no __typename or @type to tell its type by; select one of the two"))
			return withoutEvidence(cmp.Or[error](first.Err, noName))
		}
	}
	return errs
}

// typedUserErrors is userErrors. If a case has the entry's type name, the first error also
// matches that case's Go type.
func typedUserErrors(v Value, cases []ErrorCase) UserErrors {
	errs := userErrors(v)
	first := errs[0]
	i := slices.IndexFunc(cases, func(c ErrorCase) bool { return c.name == first.Type })
	if first.Type == "" || i < 0 {
		return errs
	}
	typed, failure := cases[i].decode(v)
	first.Err = cmp.Or(failure, typed) // a typed error with a silent zero in it would mislead
	if first.Message == "" && failure == nil {
		first.Message = typed.Error()
	}
	return errs
}

func (v Value) isReadableMap() bool { return v.state == Present && v.res.tree.IsMap(v.node) }

// notAMap returns the error for a payload or union that is anything but a map.
func (v Value) notAMap() *FieldError {
	switch v.state {
	case Failed:
		return v.failure()
	case Absent:
		return v.fieldError(ErrAbsent)
	}
	return v.fieldError(errors.New("the value is " + v.res.tree.Kind(v.node).String() + ", not a map that says how it went"))
}

func (v Value) typeName() string {
	return cmp.Or(v.Get(gostruct.GraphQLTypeKey).scalarText(), v.Get(gostruct.SageTypeKey).scalarText())
}

// userErrors reads one entry: an error for each of its messages, and at least one.
func userErrors(v Value) (errs UserErrors) {
	e := UserError{Type: v.typeName(), Err: v.Err()}
	// "sage gen" selects a field under such an alias if its own name is taken.
	get := func(name string) Value {
		if aliased := v.Get("__" + name); aliased.state != Absent {
			return aliased
		}
		return v.Get(name)
	}
	e.Code = cmp.Or(Code(get("code").scalarText()), Code(e.Type), CodeUnknown)
	for _, input := range [...]Value{get("field"), get("path")} {
		if input.kind() == jsontree.List {
			e.Path = reply.ReadPath(v.res.tree, input.node)
		} else if name := input.scalarText(); name != "" {
			e.Path = Path{name}
		}
	}
	messages := []string{v.scalarText(), get("message").scalarText(), get("messages").scalarText()}
	for _, item := range get("messages").Items() {
		messages = append(messages, cmp.Or(item.scalarText(), item.Get("message").scalarText()))
	}
	for _, message := range unique(messages) {
		if message != "" {
			e.Message = message
			errs = append(errs, new(e))
		}
	}
	if len(errs) == 0 {
		return UserErrors{&e}
	}
	return errs
}

// scalarText returns a string or a number as text, and "" for anything else.
func (v Value) scalarText() string {
	if v.state != Present {
		return ""
	}
	return v.res.tree.Word(v.node)
}
