package mock

import (
	"fmt"
	"maps"
	"net/http"
	"reflect"
	"slices"
	"sync/atomic"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/text"
)

// The limits of one answer. A few lists inside each other can stand for billions of values.
const (
	maxValues      = 1_000_000
	maxAnswerBytes = 64 << 20
)

var errTooLarge = fmt.Errorf("the answer is too large: the mock's limit is %d values, or %d MiB; ask for less", maxValues, maxAnswerBytes>>20)

// A graphExecution writes the answer to one plan, by the section "Execution" of the
// GraphQL specification. A method that writes a value reports false if the value failed.
// The nearest caller whose type is nullable then writes a null over it.
type graphExecution struct {
	*execution
	*plan
	out  []byte
	path sage.Path // of the value that is being written

	// These count towards the limits.
	values      int
	overwritten int // bytes that gave way to a null
}

// A graphObject is a value of an object type.
type graphObject struct {
	def      *ast.Definition
	record   Record
	isSample bool
}

// runPlan returns the response. An event is the root of a subscription, with the value
// of its one field.
func (x *execution) runPlan(p *plan, event Record) (status int, body []byte) {
	if p.op.Operation == ast.Mutation {
		x.acting.Lock()
		defer x.acting.Unlock()
	}
	x.noteExecuted(p.op.Name)
	g := graphExecution{execution: x, plan: p}
	ok := g.writeObject(p.root, graphObject{def: p.Root(p.op.Operation), record: event})
	if g.tooLarge() {
		x.problems = []problem{{err: errTooLarge}}
	}
	var data any
	if ok && !g.tooLarge() {
		data = jsonv1.Raw(g.out)
	}
	return x.respond(GraphQLForm, http.StatusOK, object{{"data", data}}, x.problems)
}

// runsOf returns the count of the times that a field of an object type was resolved.
func (s *Server) runsOf(def *ast.Definition, field string) *atomic.Int64 {
	count, _ := s.fieldRuns.LoadOrStore(def.Name+"."+field, new(atomic.Int64))
	return count.(*atomic.Int64)
}

// noteExecuted notes that an operation's name, if FailPath was given it, is a real one.
func (s *Server) noteExecuted(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.unmetNames, name)
}

func (x *graphExecution) tooLarge() bool {
	return x.values > maxValues || len(x.out)+x.overwritten > maxAnswerBytes
}

// addError records an error at the current path.
func (x *graphExecution) addError(f *plannedField, err error, warning bool) {
	at := place{path: slices.Clone(x.path)}
	for _, node := range f.nodes {
		at.positions = append(at.positions, positionOf(node.Position))
	}
	x.values += 5 + len(at.path) + 3*len(at.positions) // about as many as the error is written with
	x.problems = append(x.problems, problem{place: at, err: err, warning: warning})
}

// failed records an error, and returns what a method returns for a value that failed.
func (x *graphExecution) failed(f *plannedField, err error) (ok bool) {
	x.addError(f, err, false)
	return false
}

func (x *graphExecution) writeObject(f *plannedField, o graphObject) (ok bool) {
	fields, err := x.selection(f, o.def)
	if err == nil {
		err = x.pathFailure(fields)
	}
	if err == nil {
		err = x.fieldFailure(o, nil, false)
	}
	if err != nil {
		return x.failed(f, err)
	}
	x.out = append(x.out, '{')
	for _, field := range fields {
		x.out = jsonv1.AppendName(x.out, field.key)
		x.path = append(x.path, field.key)
		ok := x.writeField(field, o)
		x.path = x.path[:len(x.path)-1]
		if !ok { // the fields after it do not run, not even those of a mutation
			return false
		}
	}
	x.out = append(x.out, '}')
	return true
}

// obstacle returns the error that keeps a field from being resolved, or nil.
func (x *graphExecution) obstacle(f *plannedField, o graphObject) error {
	if f.badArgs != nil {
		return f.badArgs
	}
	if err := x.fieldFailure(o, f, false); err != nil {
		return err
	}
	return x.pathFailure(nil)
}

func (x *graphExecution) writeField(f *plannedField, o graphObject) (ok bool) {
	err := x.obstacle(f, o)
	if err != nil {
		return x.writeValue(f, f.def.Type, err)
	}
	value := x.resolveField(f, o)
	if _, failed := value.(error); !failed {
		if f.runs == nil {
			f.runs = x.runsOf(f.owner, f.def.Name)
		}
		f.runs.Add(1)
	}
	start := len(x.out)
	ok = x.writeValue(f, f.def.Type, value)
	if warning := x.fieldFailure(o, f, true); warning != nil && string(x.out[start:]) != "null" {
		x.addError(f, warning, true)
	}
	return ok
}

// resolveField returns a field's value as the test gave it, which may be an error.
func (x *graphExecution) resolveField(f *plannedField, o graphObject) any {
	name := f.def.Name
	value, hasKey := o.record[name]
	switch {
	case f.def == typenameField:
		return o.def.Name
	case name == "__schema" || name == "__type":
		return x.introspect(name, f.args)
	case o.def == x.Subscription && hasKey: // an event
		return value
	case f.resolver != nil && f.resolver.run == nil:
		return f.resolver.value
	case f.resolver != nil:
		parent := Record{}
		maps.Copy(parent, o.record)
		err := x.catchPanic(x.path, func() (err error) {
			value, err = f.resolver.run(x.ctx, parent, Args(Record(f.args).clone()))
			return err
		})
		if err != nil {
			return err
		}
	case !hasKey && (o.isSample || f.def.Type.NonNull || x.isRoot(o.def)):
		if f.sample == nil {
			f.sample = x.sampleOf(o.def, f.def)
		}
		return f.sample
	}
	if describe, isLazy := value.(lazy); isLazy {
		return describe(f.args)
	}
	return value
}

// writeValue writes a field's value, or an item of it. Only a non-null one can fail its caller.
func (x *graphExecution) writeValue(f *plannedField, t *ast.Type, value any) (ok bool) {
	x.values++
	if x.tooLarge() {
		return false
	}
	start := len(x.out)
	ok = x.writeResult(f, t, value)
	if ok && t.NonNull && string(x.out[start:]) == "null" {
		ok = x.failed(f, sentencef("Cannot return null for non-nullable field %s.%s.", f.owner.Name, f.def.Name))
	}
	if !ok && !x.tooLarge() {
		x.overwritten += len(x.out) - start
		x.out = append(x.out[:start], "null"...)
		return !t.NonNull
	}
	return ok
}

func (x *graphExecution) writeResult(f *plannedField, t *ast.Type, value any) (ok bool) {
	def := x.Types[t.Name()]
	if _, isSample := value.(sampleObject); isSample {
		if def.IsAbstractType() {
			def = x.memberForSample(f, def)
		}
		return x.writeObject(f, graphObject{def: def, isSample: true})
	}
	if err, failed := value.(error); failed {
		return x.failed(f, err)
	}

	var result any
	isLeaf := t.Elem == nil && def.IsLeafType()
	err := x.catchPanic(x.path, func() (err error) { // a MarshalJSON is a test's function too
		result, err = resultOf(value)
		if err == nil && result != nil && isLeaf {
			x.out, err = appendLeaf(x.out, def, value)
		}
		return err
	})
	items, isList := result.([]any)
	record, isRecord := result.(Record)
	switch {
	case err != nil:
		return x.failed(f, err)
	case t.Elem != nil && (isList || result == nil && t.NonNull && reflect.ValueOf(value).Kind() == reflect.Slice):
		return x.writeList(f, t.Elem, items)
	case result == nil:
		x.out = append(x.out, "null"...)
		return true
	case isLeaf:
		return true
	case t.Elem != nil:
		return x.failed(f, sentencef(`Expected Iterable, but did not find one for field "%s.%s".`, f.owner.Name, f.def.Name))
	case !isRecord:
		return x.failed(f, fmt.Errorf("%s.%s needs an object, not %s", f.owner.Name, f.def.Name, excerpt(value)))
	}
	def, err = x.typeOfRecord(def, record)
	if err != nil {
		return x.failed(f, err)
	}
	return x.writeObject(f, graphObject{def: def, record: record})
}

func (x *graphExecution) writeList(f *plannedField, itemType *ast.Type, items []any) (ok bool) {
	x.out = append(x.out, '[')
	for i, item := range items {
		x.out = jsonv1.AppendComma(x.out)
		x.path = append(x.path, i)
		if err := x.pathFailure(nil); err != nil {
			item = err
		}
		ok := x.writeValue(f, itemType, item)
		x.path = x.path[:len(x.path)-1]
		if !ok {
			return false
		}
	}
	x.out = append(x.out, ']')
	return true
}

// typeOfRecord returns the object type of a record that stands where def is declared.
func (x *graphExecution) typeOfRecord(def *ast.Definition, r Record) (*ast.Definition, error) {
	if !def.IsAbstractType() {
		return def, nil
	}
	members, name := x.PossibleTypes[def.Name], textOf(r["__typename"], "")
	if name == "" && len(members) == 1 {
		return members[0], nil
	}
	var names []string
	for _, member := range members {
		if member.Name == name {
			return member, nil
		}
		names = append(names, member.Name)
	}
	if name == "" {
		return nil, fmt.Errorf(`a value of %s needs a "__typename" that names its object type`, def.Name)
	}
	return nil, fmt.Errorf("%q is not a possible type for %s%s", name, def.Name, text.Hint(name, names))
}

// fieldFailure returns the latest failure, or warning, for a field of an object. With a
// nil field, it returns that for the whole object.
func (x *graphExecution) fieldFailure(o graphObject, f *plannedField, warning bool) error {
	name, args := "", Args(nil)
	if f != nil {
		name, args = f.def.Name, f.args
	}
	for _, planted := range slices.Backward(x.failures) {
		if planted.graphType == nil || planted.field != name || planted.warning != warning || !x.Is(o.def, planted.graphType.Name) {
			continue
		}
		matches := func(where Record) bool { return x.objectMatches(o, args, planted.graphType, where) }
		if len(planted.where) == 0 || slices.ContainsFunc(planted.where, matches) {
			return planted.err
		}
	}
	return nil
}

// objectMatches reports whether an object and the arguments of its field have all that
// a failure of the type def asks for.
func (x *graphExecution) objectMatches(o graphObject, args Args, def *ast.Definition, where Record) bool {
	for key, wanted := range where {
		value := args[key]
		if field := x.fieldInWhere(def, key); field != nil {
			var known bool
			value, known = o.record[key]
			// A function's own value is asked for only if there is no other, since it may have an effect.
			if planned := x.planField(o.def, field, nil); !known || planned.resolver != nil && planned.resolver.run == nil {
				value = x.resolveField(planned, o)
			}
		}
		if !alike(value, wanted) {
			return false
		}
	}
	return true
}

// pathFailure returns the latest error that [Server.FailPath] gave for the current path.
// At an object, it also reports a path that goes on with none of the object's fields.
func (x *graphExecution) pathFailure(fields []*plannedField) error {
	for _, planted := range slices.Backward(x.failures) {
		if planted.operation == nil || planted.operation.answer != nil || planted.operation.name != x.op.Name {
			continue
		}
		depth := len(x.path)
		if slices.Equal(planted.path, x.path) {
			return planted.err
		}
		if fields == nil || len(planted.path) <= depth || !slices.Equal(planted.path[:depth], x.path) {
			continue
		}
		var keys []string
		for _, f := range fields {
			keys = append(keys, f.key)
		}
		if key := fmt.Sprint(planted.path[depth]); !slices.Contains(keys, key) {
			x.report(fmt.Errorf("%v cannot fail in the answer to operation %q: there is no key %q%s", planted.path, x.op.Name, key, text.Hint(key, keys)))
		}
	}
	return nil
}
