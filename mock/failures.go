package mock

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/text"
)

// A failure is one that a test asked for, in a type, a resource or a GraphQL
// operation.
type failure struct {
	err error

	typeName string
	member   *member // nil for a whole query
	warning  bool
	where    []Record
	// unproven says that no stored record has shown that where can match.
	unproven bool

	graphType *ast.Definition
	field     string // empty for a whole object

	resource *resource

	operation *operation
	path      sage.Path
}

// FailAttr makes the attribute null with a located error, until [Server.Heal].
// If where is given, it fails only in the records that match one of those, such as
// Record{"id": 2}. An entity type's failures also hold in its collections and in links.
// A where that can never match, such as "1" for the id 1, fails the test.
//
// It also fails a field of the [GraphQLSchema], as do the methods for links and acts.
// There, where names fields of the object, or arguments of the field.
//
// These rules say how an error is sent. They also hold for an error from a test's
// function, or in a [Record].
//   - The error's text is the message.
//   - A [sage.Code], or a kind such as [sage.ErrForbidden], gives a code.
//   - A [*sage.Error] gives its message, code, severity, id and meta. A "status" in
//     the meta is not sent, but sets the HTTP status. The largest status wins.
//   - A *sage.Error that has Locations or a Path keeps them, in place of the
//     location where it arose. A location with no Query is in the current query.
//   - Each error of an [errors.Join] or a [sage.Errors] is sent on its own.
func (s *Server) FailAttr(typeName, attr string, err error, where ...Record) {
	s.reportIf(s.addFailure(failure{typeName: typeName, err: err, where: where}, attrs, attr))
}

// WarnAttr is [Server.FailAttr] for advice: the attribute keeps its value, and
// the error declares itself a warning. A null gets none.
func (s *Server) WarnAttr(typeName, attr string, err error, where ...Record) {
	s.reportIf(s.addFailure(failure{typeName: typeName, err: err, where: where, warning: true}, attrs, attr))
}

// FailLink is [Server.FailAttr] for a link.
func (s *Server) FailLink(typeName, link string, err error, where ...Record) {
	s.reportIf(s.addFailure(failure{typeName: typeName, err: err, where: where}, links, link))
}

// FailAct is [Server.FailAttr] for an act. The act does not run, and its query
// is null. For an act that creates a record, where must match the arguments.
func (s *Server) FailAct(typeName, act string, err error, where ...Record) {
	s.reportIf(s.addFailure(failure{typeName: typeName, err: err, where: where}, acts, act))
}

// FailQuery is [Server.FailAttr] for a whole entity or collection, whose act then
// does not run. With where, a collection loses only those items. For a type of the
// [GraphQLSchema], each object of that type fails.
func (s *Server) FailQuery(typeName string, err error, where ...Record) {
	s.reportIf(s.addFailure(failure{typeName: typeName, err: err, where: where}, wholeQuery, ""))
}

// Heal removes every failure and warning.
func (s *Server) Heal() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.failures = nil
}

const wholeQuery memberKind = -1

func (s *Server) addFailure(f failure, of memberKind, name string) error {
	if s.isGraphType(f.typeName) {
		return s.addFieldFailure(f, of, name)
	}
	t, err := s.typeNamed(f.typeName)
	if err == nil && of != wholeQuery {
		f.member, err = t.member(of, name)
	}
	if err != nil {
		return err
	}
	for _, where := range f.where {
		for _, attr := range slices.Sorted(maps.Keys(where)) {
			if _, err := t.member(attrs, attr); err != nil {
				return err
			}
		}
		if f.member == nil || f.member.create == nil { // which matches arguments, not records
			s.reportIf(t.checkWhere(where)) // and not returned, so that a stored fixture still loads
		}
		f.unproven = f.unproven || !slices.ContainsFunc(t.stored(), func(r Record) bool { return r.has(where) })
	}
	return s.keepFailure(f)
}

// checkWhere returns an error if no record could match. A record that merely is not there
// is no mistake: an act may add it, or the test may show that the others are spared.
func (t *schemaType) checkWhere(where Record) error {
	stored := t.stored()
	if slices.ContainsFunc(stored, func(r Record) bool { return r.has(where) }) {
		return nil
	}
	if i := slices.IndexFunc(stored, func(r Record) bool { return r.resembles(where) }); i >= 0 {
		return t.nearMiss(where, stored[i])
	}
	for _, name := range slices.Sorted(maps.Keys(where)) {
		held := map[jsontree.Kind]bool{}
		for _, r := range stored {
			held[kindOf(r[name])] = true
		}
		delete(held, jsontree.Null)
		m, wanted := t.find(attrs, name), kindOf(where[name])
		switch {
		case wanted == jsontree.Null || held[wanted]:
		case len(held) > 0:
			return fmt.Errorf("%s: where %s can never match, since no record's %s is %v", t.name, excerpt(where), name, wanted)
		case !m.isStored() && t.def.resolve == nil:
			return fmt.Errorf("%s: where %s can never match, since %s is computed", t.name, excerpt(where), name)
		case m.kind != "" && wanted != jsonKinds[m.kind]:
			return fmt.Errorf("%s: where %s can never match, since %s is of the type %s", t.name, excerpt(where), name, m.kind)
		}
	}
	return nil
}

var jsonKinds = map[Type]jsontree.Kind{
	Integer: jsontree.Number, Float: jsontree.Number, String: jsontree.String, Boolean: jsontree.Bool, Object: jsontree.Object, List: jsontree.List,
}

// kindOf takes an error, or a value that cannot be encoded, for the null that it is sent as.
func kindOf(value any) jsontree.Kind {
	tree, err := treeOf(value)
	if _, failed := value.(error); failed || err != nil {
		return jsontree.Null
	}
	return tree.Kind(jsontree.Root)
}

// nearMiss is the error for a where that differs from a record only by quotes.
func (t *schemaType) nearMiss(where, r Record) error {
	held := Record{}
	for name := range where {
		held[name] = r[name]
	}
	return fmt.Errorf("%s: where %s does not match the record with %s, since a string never equals a number", t.name, excerpt(where), excerpt(held))
}

// isGraphType reports whether a name is to be looked up in the GraphQL schema.
func (s *Server) isGraphType(name string) bool {
	g := s.config.graph
	return g.Schema != nil && s.types[name] == nil && (g.Types[name] != nil || text.Hint(name, s.names) == "")
}

func (s *Server) addFieldFailure(f failure, of memberKind, name string) (err error) {
	g := &s.config.graph
	var field *ast.FieldDefinition
	if of == wholeQuery {
		f.graphType, err = g.outputType(f.typeName)
	} else {
		f.graphType, field, err = g.fieldNamed(f.typeName, name)
	}
	if err != nil {
		return err
	}
	f.field = name
	f.where, err = g.coerceWhere(f.graphType, field, f.where)
	if err != nil {
		return err
	}
	return s.keepFailure(f)
}

func (s *Server) keepFailure(f failure) error {
	if f.err == nil {
		return errors.New("a failure needs an error, not nil")
	}
	f.where = slices.Clone(f.where)
	for i, where := range f.where {
		f.where[i] = maps.Clone(where)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.failures = append(s.failures, f)
	return nil
}

// failureFor returns the latest failure, or warning, for a member of a record. A nil
// record gets only those that are for all records.
func (x *execution) failureFor(t *schemaType, m *member, r Record, warning bool) error {
	for _, f := range slices.Backward(x.failures) {
		if f.graphType != nil || f.member != m || f.warning != warning || f.typeName != t.name && f.typeName != t.def.name {
			continue
		}
		if len(f.where) == 0 || r != nil && slices.ContainsFunc(f.where, r.has) {
			return f.err
		}
		if !f.unproven || r == nil {
			continue
		}
		if i := slices.IndexFunc(f.where, r.resembles); i >= 0 {
			x.report(t.nearMiss(f.where[i], r))
		}
	}
	return nil
}

// An execution answers one valid request.
type execution struct {
	*Server
	ctx      context.Context
	failures []failure // as they were at its start
	problems []problem
}

func (s *Server) newExecution(ctx context.Context) *execution {
	return &execution{Server: s, ctx: ctx, failures: s.currentFailures()}
}

func (s *Server) currentFailures() []failure {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.failures
}

// fail records an error, and returns the null that stands for the value.
func (x *execution) fail(at place, err error) any {
	x.problems = append(x.problems, problem{place: at, err: err})
	return nil
}
