package sage

import (
	"bytes"
	"fmt"
	"iter"
	"log/slog"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/sage/sage/internal/gostruct"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/locate"
	"github.com/sage/sage/internal/text"
)

// State says what a response holds at some place.
type State uint8

// The states. Whatever lies beneath a value that is not Present shares its state.
const (
	Absent  State = iota // not in the response
	Present              // a value
	Null                 // the service means "none"
	Failed               // an error accounts for it, or may
)

// String returns "absent", "present", "null" or "failed".
func (s State) String() string {
	if s > Failed {
		return fmt.Sprintf("State(%d)", uint8(s))
	}
	return [...]string{"absent", "present", "null", "failed"}[s]
}

// A Value is one place in a [Result]. The zero Value is Absent.
type Value struct {
	res   *Result
	node  jsontree.Node // the value, or the one that lacks it
	step  any           // the name or index that node lacks; nil if it is the value
	scope *locate.Scope
	cause locate.Cause
	state State
}

func (r *Result) value(n jsontree.Node, scope *locate.Scope) Value {
	v := Value{res: r, node: n, scope: scope, state: Present}
	if r.tree.Kind(n) == jsontree.Null {
		v.state, v.cause = Null, scope.Null()
		if v.cause.Failed() {
			v.state = Failed
		}
	}
	return v
}

func (v Value) child(n jsontree.Node) Value { return v.res.value(n, v.scope.Enter(v.res.tree, n)) }

func (v Value) lacking(step any, cause locate.Cause) Value {
	missing := Value{res: v.res, node: v.node, step: step, cause: cause}
	if cause.Failed() {
		missing.state = Failed
	}
	return missing
}

// State returns the value's state.
func (v Value) State() State { return v.state }

// Ambiguous reports whether a Failed value may be an intentional null after all.
// That is so if the service's errors do not point at this value alone.
func (v Value) Ambiguous() bool { return v.cause.Ambiguous }

// Err returns a [*FieldError] if the value is Failed, and otherwise nil. It
// says nothing of the values beneath a Present one; [Value.Decode] does.
func (v Value) Err() error {
	if v.state != Failed {
		return nil
	}
	return v.failure()
}

// Errors returns the errors that failed the value or, if it is Present, those
// that point at it. Other values may share the list, so do not change it.
func (v Value) Errors() Errors {
	switch {
	case v.res == nil:
		return nil
	case !v.res.hasData():
		return slices.Clip(v.res.errors)
	case v.state == Present:
		return causes{v.res.index, v.scope.Notes()}.list().errors
	}
	return causes{v.res.index, v.cause}.list().errors
}

// strayErrors returns the errors that point at a Present value and failed nothing,
// apart from advice. Some services put an empty list or a false in place of a null.
func (v Value) strayErrors() error {
	if errs := v.Errors().keep(func(e *Error) bool { return !e.advice && e.Severity != SeverityDataLoss }); v.state == Present && len(errs) > 0 {
		return errs
	}
	return nil
}

// Get returns the value at a path of names and list indexes beneath v.
func (v Value) Get(path ...any) Value {
	for _, step := range path {
		if v.state != Present {
			break
		}
		switch s := reflect.ValueOf(step); {
		case s.Kind() == reflect.String:
			v = v.member(s.String())
		case s.Kind() == reflect.Slice && s.Type() == reflect.TypeFor[Path]():
			v = v.Get(step.(Path)...)
		case s.CanInt() && int64(int(s.Int())) == s.Int():
			v = v.item(int(s.Int()))
		case s.CanUint() && s.Uint() < 1<<31:
			v = v.item(int(s.Uint()))
		default:
			v = v.lacking("?", locate.Cause{})
		}
	}
	return v
}

func (v Value) member(name string) Value {
	if n := v.res.tree.Member(v.node, name); n != jsontree.None {
		return v.child(n)
	}
	return v.lacking(name, v.scope.Key(name))
}

func (v Value) item(index int) Value {
	if n := v.res.tree.Item(v.node, index); n != jsontree.None {
		return v.child(n)
	}
	return v.lacking(index, v.scope.Missing())
}

// Link returns the entity's link of that name. It is Get("$links", name).
func (v Value) Link(name string) Value { return v.Get(gostruct.LinksKey, name) }

// Items yields the items of a list with their indexes. Anything else has none,
// so check [Value.State] to tell an empty list from a failed one.
func (v Value) Items() iter.Seq2[int, Value] {
	return func(yield func(int, Value) bool) {
		if v.kind() != jsontree.List {
			return
		}
		index := 0
		for n := range v.res.tree.Children(v.node) {
			if !yield(index, v.child(n)) {
				return
			}
			index++
		}
	}
}

// Entries yields the entries of a map in the order of the response, and then
// any that an error names and the map lacks, as Failed. Anything else has none.
func (v Value) Entries() iter.Seq2[string, Value] {
	return func(yield func(string, Value) bool) {
		if !v.isMap() {
			return
		}
		for n := range v.res.tree.Values(v.node) {
			if !yield(string(v.res.tree.Name(n)), v.child(n)) {
				return
			}
		}
		for name := range v.scope.MissingKeys(v.res.tree) {
			if !yield(name, v.member(name)) {
				return
			}
		}
	}
}

// MarshalJSON writes the value as it came, or null if it is Null or Absent. It
// refuses if anything in it failed: as null, that would come back as intentional.
// Use [Marshal] to write it with its errors.
func (v Value) MarshalJSON() ([]byte, error) {
	raw := jsonv1.Raw("null")
	if v.state == Absent {
		return raw, nil
	}
	err := v.Decode(&raw)
	if err != nil {
		return nil, err
	}
	return raw, nil
}

// UnmarshalJSON reads plain JSON, as MarshalJSON wrote it. There are no errors to
// consult, so [Value.Decode] treats a Value like any other custom unmarshaler: a
// failure in it is an error of Decode.
func (v *Value) UnmarshalJSON(text []byte) error {
	parsed, err := parseValue(bytes.Clone(text))
	if err == nil {
		*v = parsed
	}
	return err
}

// parseValue reads JSON that is not a response, and so has no errors. It keeps text.
func parseValue(text []byte) (Value, error) {
	tree, err := jsontree.Parse(text)
	if err != nil {
		return Value{}, err
	}
	return (&Result{tree: tree}).value(jsontree.Root, nil), nil
}

// String is for printing: a Present value as it came, with its failures still
// written as null, and otherwise the name of the state.
func (v Value) String() string {
	if v.state != Present {
		return v.state.String()
	}
	return string(v.res.tree.Raw(v.node))
}

// LogValue returns a group of the state and any error, without the data.
func (v Value) LogValue() slog.Value { return logState(v.state, v.Err()) }

func logState(state State, err error) slog.Value {
	attrs := []slog.Attr{slog.String("state", state.String())}
	if err != nil {
		attrs = append(attrs, slog.Any("error", err))
	}
	return slog.GroupValue(attrs...)
}

func (v Value) kind() jsontree.Kind {
	if v.state != Present {
		return jsontree.Missing
	}
	return v.res.tree.Kind(v.node)
}

func (v Value) isMap() bool {
	return v.state == Present && locate.SurelyMap(v.res.tree, v.res.data, v.node)
}

func (v Value) path() Path {
	if !v.res.hasData() {
		return nil
	}
	path := v.res.tree.Path(v.res.data, v.node)
	if v.step != nil {
		path = append(path, v.step)
	}
	return path
}

// failure returns the error of a Failed value.
func (v Value) failure() *FieldError {
	if !v.res.hasData() {
		return &FieldError{Err: v.res.Err()}
	}
	return v.failedBy(v.cause)
}

func (v Value) failedBy(cause locate.Cause) *FieldError { return v.res.failedAt(v.path(), cause) }

// requiredKeys returns the queries that were asked for, if v is all of the data.
func (v Value) requiredKeys() []string {
	if v.node != v.res.data {
		return nil
	}
	return v.res.asked.RequiredKeys()
}

// fieldError returns an error about v that is not the service's.
func (v Value) fieldError(err error) *FieldError {
	return &FieldError{Path: v.path(), Err: err, actsRan: v.res != nil && v.res.actsRan}
}

// A Path is the way to a value: names as strings and list indexes as ints. It
// can be passed to [Result.Get].
type Path []any

// String writes the path for people, as in shelf[2].pages. A name that could be
// misread is quoted, as in dune["cover.url"].
func (p Path) String() string {
	var out strings.Builder
	for _, step := range p {
		if out.Len() > messageLimit {
			out.WriteString("…")
			break
		}
		switch name, isName := step.(string); {
		case !isName:
			out.WriteString("[" + text.Line(fmt.Sprint(step), nameLimit) + "]")
		case len(name) > nameLimit:
			out.WriteString("[" + strconv.Quote(name[:nameLimit]) + "…]")
		case name == "" || strings.ContainsFunc(name, needsQuotes):
			out.WriteString("[" + strconv.Quote(name) + "]")
		case out.Len() > 0:
			out.WriteString("." + name)
		default:
			out.WriteString(name)
		}
	}
	return out.String()
}

func needsQuotes(r rune) bool {
	return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_-$@", r)
}
