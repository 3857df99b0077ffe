package mock

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/sage/sage"
)

// A failure is one that a test asked for, in a type, a resource or a GraphQL
// operation.
type failure struct {
	err error

	typeName string
	member   *member // nil for a whole query
	warning  bool
	where    []Record

	resource *resource

	operation *operation
	path      sage.Path
}

// FailAttr makes the attribute null with a located error, until [Server.Heal].
// If where is given, it fails only in the records that match one of those, such as
// Record{"id": 2}. An entity type's failures also hold in its collections and in links.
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
// does not run. With where, a collection loses only those items.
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
		if f.member != m || f.warning != warning || f.typeName != t.name && f.typeName != t.def.name {
			continue
		}
		if len(f.where) == 0 || r != nil && slices.ContainsFunc(f.where, r.has) {
			return f.err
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
	s.mu.Lock()
	defer s.mu.Unlock()
	return &execution{Server: s, ctx: ctx, failures: s.failures}
}

// fail records an error, and returns the null that stands for the value.
func (x *execution) fail(at place, err error) any {
	x.problems = append(x.problems, problem{place: at, err: err})
	return nil
}
