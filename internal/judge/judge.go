// Package judge decides, from plain evidence, whether a request is sent again and
// what became of each of its acts. Its functions are pure.
//
// This file follows docs/retries.md: what is sent again, the proof that an act
// did not run, and the outcome of each act.
package judge

import (
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/sage/sage/internal/graphql"
	"github.com/sage/sage/internal/reply"
	"github.com/sage/sage/transport"
)

// Evidence is a request, and all that is known of its last attempt.
type Evidence struct {
	Asked    *reply.Asked // nil if the request is not known
	Delivery Delivery
	Repeated bool // an earlier attempt may have run

	Status     int
	RetryAfter bool // the reply has that header
	Shape      reply.Shape
	Damaged    bool
	Errors     []reply.Record

	// These are needed only to judge acts by a reply that has data.
	Entries    map[string]Entry      // of the data, by query name
	HasValueAt func(path []any) bool // the data has something other than null there
}

// A Delivery is how far an attempt got.
type Delivery uint8

// The deliveries.
const (
	Answered   Delivery = iota // a complete reply came
	NotSent                    // the transport proves that no attempt arrived
	Unanswered                 // it may have arrived, and no complete reply came
	TooLarge                   // the reply passed the size limit
)

// An Entry is what the data holds under a query's name.
type Entry uint8

// The entries.
const (
	Missing Entry = iota
	Null
	Value
)

// Outcomes is a set of the ways in which a call or an act can fail. The empty
// set is success.
type Outcomes uint16

// The outcomes. Package sage has an error for each.
const (
	InvalidRequest Outcomes = 1 << iota
	Network
	HTTP
	Protocol
	Rejected
	Aborted
	Fatal
	ActFailed
	Unknown
)

// crash are the kinds of error that may strike halfway through an act.
const crash = reply.Internal | reply.Unavailable

func (e *Evidence) class() int { return e.Status / 100 }

func (e *Evidence) anyError(test func(reply.Record) bool) bool {
	return slices.ContainsFunc(e.Errors, test)
}

func (e *Evidence) everyError(test func(reply.Record) bool) bool {
	return len(e.Errors) > 0 && !e.anyError(func(r reply.Record) bool { return !test(r) })
}

// What is sent again.

var temporaryStatuses = []int{408, 500, 502, 503, 504, 520, 521, 522, 523, 524}

// Retry says whether a complete reply calls for another attempt. The transport
// decides that for an attempt without one.
func (e *Evidence) Retry() transport.Verdict {
	rateLimited := reply.KindsOfStatus(e.Status, e.RetryAfter)&reply.RateLimited != 0 || reply.AnyIs(e.Errors, reply.RateLimited)
	switch {
	case e.Shape == reply.Data, e.Shape == reply.TooDeep, e.class() == 3:
		return transport.Final
	case e.Status == http.StatusConflict && e.Repeated && e.Asked.HasActs():
		return transport.Transient // an earlier attempt with the same idempotency key is still running
	case rateLimited && e.provesNotRun():
		return transport.Refused
	case rateLimited, slices.Contains(temporaryStatuses, e.Status):
		return transport.Transient
	}
	return transport.Final
}

// Proof that an act did not run.

var refusingStatuses = []int{307, 308, 400, 401, 402, 403, 404, 405, 407, 410, 411, 413, 414, 415, 421, 422, 429, 431}

// provesNotRun reports whether the last attempt certainly ran no act.
func (e *Evidence) provesNotRun() bool {
	switch {
	case e.Delivery != Answered:
		return e.Delivery == NotSent
	case e.showsExecution():
		return false
	case e.class() == 2:
		return e.everyError(e.isRefusal)
	}
	return slices.Contains(refusingStatuses, e.Status)
}

func (e *Evidence) isRefusal(r reply.Record) bool {
	return e.isEarly(r) || r.Is(reply.BadInput|reply.Unauthenticated|reply.Forbidden|reply.RateLimited)
}

// showsExecution reports whether the reply has any sign of execution.
func (e *Evidence) showsExecution() bool {
	return e.Shape == reply.Data || e.Shape == reply.NullData && !e.everyError(e.isEarly) ||
		reply.AnyIs(e.Errors, crash) ||
		e.anyError(func(r reply.Record) bool { return !e.isEarly(r) && hasPlace(r) }) ||
		e.Damaged
}

func hasPlace(r reply.Record) bool {
	return r.Path() != nil || r.OtherPath || (len(r.Places) > 0 || r.OtherLocation) && !r.Is(reply.BadInput)
}

// These codes are folded.
var (
	// A gate refuses with these before it looks at the operation.
	gateCodes = []string{"invalidjwt", persistedMiss}
	// Resolvers and gateways use these too, after work has been done.
	validationCodes = []string{
		"parsefailure", "missingoperation", "validation", "graphqlparsefailed", "graphqlvalidationfailed", "validationfailed",
	}
)

const persistedMiss = "persistedquerynotfound"

// isEarly reports whether an error comes from before execution.
func (e *Evidence) isEarly(r reply.Record) bool {
	code := reply.Fold(r.Code)
	switch {
	case e.startsAtRootField(r):
		return false
	case slices.Contains(gateCodes, code), code == "" && reply.Fold(r.Message) == persistedMiss:
		return true
	case !slices.Contains(validationCodes, code):
		return r.LineAndColumn && !r.Is(crash) && !r.OtherPath && !r.OtherLocation &&
			!slices.ContainsFunc(r.Places, func(p reply.Place) bool { return !isInText(p) })
	case e.Shape != reply.NullData || e.class() != 2:
		return true
	case r.Path() == nil: // null data says that execution began, so the code needs support
		return r.LineAndColumn
	}
	path := reply.Place{Path: r.Path()}
	return isInText(path) || path.QueryName() == "variable" || path.QueryName() == "variables"
}

// startsAtRootField reports whether an error has a path that starts at a root field or at
// a Sage query, or may do so. Only execution gives such a path.
func (e *Evidence) startsAtRootField(r reply.Record) bool {
	if path := r.Path(); path != nil {
		return e.Asked.MayHaveRootField(reply.Place{Path: path}.QueryName())
	}
	return slices.ContainsFunc(r.OtherPathStarts(), e.Asked.MayHaveRootField)
}

// isInText reports a path into an operation's text, such as ["mutation Pay", "pay", "nope"].
func isInText(p reply.Place) bool {
	keyword, _, _ := strings.Cut(p.QueryName(), " ")
	return p.Path != nil && slices.Contains([]string{"query", "mutation", "subscription", "fragment"}, keyword)
}

// ImpliedKinds returns the kinds that an error has from the reply around it.
// Without data, an early error of no other kind is bad input.
func (e *Evidence) ImpliedKinds(r reply.Record) reply.Kinds {
	if e.Shape != reply.Data && r.Kinds == 0 && e.isEarly(r) {
		return reply.BadInput
	}
	return 0
}

// The outcome of the call, and of each act.

// A Verdict is what became of a call.
type Verdict struct {
	Outcomes Outcomes
	Safe     bool // no act can have run
	Acts     Acts
}

// Acts is what became of each act of a call.
type Acts struct {
	ByQuery map[string]Act // nil if the call failed as a whole
	Default Outcomes       // of an act that ByQuery does not have
	AtRoot  []int          // the positions of the errors that put every act in doubt
}

// AllRan reports whether there were acts, and each is known to have run.
func (a Acts) AllRan() bool {
	for _, act := range a.ByQuery {
		if act.Outcomes != 0 {
			return false
		}
	}
	return len(a.ByQuery) > 0
}

// An Act is what became of one act.
type Act struct {
	Outcomes Outcomes // none if it ran
	Errors   []int    // the positions of those on the act, or on its whole query
}

// Verdict judges the call.
func (e *Evidence) Verdict() Verdict {
	v := Verdict{Outcomes: e.callOutcome()}
	fromGateway := e.Status >= 301 && e.Status <= 303 || e.Status == 408 || e.class() >= 5
	switch {
	case !e.Asked.HasActs():
		v.Safe = true
	case e.provesNotRun() && !e.Repeated:
		v.Safe, v.Acts.Default = true, ActFailed
	case e.onlyActWasRefused():
		v.Outcomes, v.Acts.Default = v.Outcomes|ActFailed, ActFailed
	case e.Shape != reply.Data, v.Outcomes == HTTP && (fromGateway || e.Damaged):
		v.Outcomes, v.Acts.Default = v.Outcomes&^Rejected|Unknown, Unknown
	default:
		v.Acts = e.judgeActs()
		for _, act := range v.Acts.ByQuery {
			v.Outcomes |= act.Outcomes
		}
	}
	return v
}

// onlyActWasRefused reports null data that is how a non-null field says no: its null has
// moved up to the root. With several acts, the others may have run before it.
func (e *Evidence) onlyActWasRefused() bool {
	act, isOnly := e.Asked.OnlyAct()
	if !isOnly || e.Shape != reply.NullData || e.Repeated || e.Damaged || e.class() == 3 {
		return false
	}
	const refusing = reply.BadInput | reply.Unauthenticated | reply.Forbidden | reply.NotFound
	return e.everyError(func(r reply.Record) bool {
		refuses := func(p reply.Place) bool {
			exactly := len(p.Path) <= 1 && (p.Field == "" || p.Field == "act")
			return p.QueryName() == act && (exactly && r.Is(refusing) || e.targetOf(p) == theArguments)
		}
		return len(r.Places) > 0 && !r.Is(crash) && !slices.ContainsFunc(r.Places, func(p reply.Place) bool { return !refuses(p) })
	})
}

// callOutcome leaves the acts aside.
func (e *Evidence) callOutcome() Outcomes {
	explainsStatus := e.anyError(func(r reply.Record) bool { return !r.FromClient }) && (e.Shape == reply.Data || !e.Damaged)
	switch {
	case e.Delivery == NotSent, e.Delivery == Unanswered:
		return Network
	case e.class() == 3, e.class() != 2 && !explainsStatus:
		return HTTP
	case e.Shape < reply.NoData:
		return Protocol
	case e.Shape == reply.NoData, e.Shape == reply.NullData && e.everyError(e.isEarly):
		return Rejected
	case e.Shape == reply.NullData:
		return Aborted
	case e.anyError(func(r reply.Record) bool { return r.Severity == reply.Fatal }):
		return Fatal
	}
	return 0
}

// A target is the part of an act's query that an error points at.
type target uint8

const (
	aValue          target = iota // which is read after the act has run
	theAct                        // by a Sage location
	theQuery                      // as a whole, which in GraphQL is the root field
	theArguments                  // of a root field, which are read before it runs
	argumentOrValue               // the path names an argument, and a selected key as well
	maybeAWrite                   // a child of a root field that may only group writes
)

func (e *Evidence) targetOf(p reply.Place) target {
	switch {
	case p.Field == "act":
		return theAct
	case p.Field == "atr", p.Field == "lnk":
		return aValue
	case len(p.Path) <= 1:
		return theQuery
	}
	root := e.Asked.Root().Field(p.QueryName())
	second, _ := p.Path[1].(string)
	if root == nil {
		return aValue
	}
	child := root.Beneath.Field(second)
	switch isArgument := slices.Contains(root.Args, second); {
	case isArgument && child == nil:
		return theArguments
	case isArgument:
		return argumentOrValue
	case child == nil || child.Name == graphql.TypeName || !root.MayBeNamespace():
		return aValue
	case len(p.Path) == 2, slices.ContainsFunc(child.Args, func(arg string) bool { return p.Path[2] == arg }):
		return maybeAWrite
	}
	return aValue
}

// A report is an error that bears on an act.
type report struct {
	position int
	target   target
}

// judgeActs judges each act by a reply that has data.
func (e *Evidence) judgeActs() Acts {
	acts, reports := Acts{ByQuery: map[string]Act{}, Default: Unknown}, map[string][]report{}
	for i, r := range e.Errors {
		atRoot := len(r.Places) == 0
		for _, p := range r.Places {
			query := p.QueryName()
			lost := p.Path != nil && e.Entries[query] == Missing && !e.Asked.HasQuery(query)
			atRoot = atRoot || query == "" || lost
			if target := e.targetOf(p); query != "" && target != aValue && !r.FromClient {
				reports[query] = append(reports[query], report{i, target})
			}
		}
		if atRoot && r.Severity != reply.Warn {
			acts.AtRoot = append(acts.AtRoot, i)
		}
	}
	for _, query := range e.actQueries(reports) {
		acts.ByQuery[query] = e.judgeAct(e.Entries[query], reports[query], len(acts.AtRoot) > 0)
	}
	return acts
}

func (e *Evidence) judgeAct(entry Entry, reports []report, doubtAtRoot bool) Act {
	var act Act
	failed, crashed, doubted := false, false, doubtAtRoot || entry == Missing
	for _, report := range reports {
		act.Errors = append(act.Errors, report.position)
		r := e.Errors[report.position]
		serious := r.Severity != reply.Warn
		explainsNull := entry != Value && !r.Ambiguous
		switch report.target {
		case theAct, theArguments:
			failed = failed || serious || explainsNull
		case theQuery:
			failed = failed || explainsNull
		default:
			doubted = doubted || !e.HasValueAt(r.Path()[:2])
		}
		crashed = crashed || r.Is(crash)
		doubted = doubted || serious
	}
	switch {
	case failed && !e.Repeated && crashed:
		act.Outcomes = ActFailed | Unknown
	case failed && !e.Repeated:
		act.Outcomes = ActFailed
	case failed, doubted:
		act.Outcomes = Unknown
	}
	return act
}

// unnamedAct stands for the acts of a mutation whose text and data name none.
const unnamedAct = ""

// actQueries returns the queries that have an act. In a mutation, each key of the
// data is one. If the request is not known, so is each query that has a report.
func (e *Evidence) actQueries(reports map[string][]report) (queries []string) {
	switch {
	case e.Asked == nil:
		queries = slices.Collect(maps.Keys(reports))
	case e.Asked.Mutation:
		queries = slices.Clone(e.Asked.Queries)
	default:
		return e.Asked.Acts
	}
	for name := range e.Entries {
		if name != graphql.TypeName {
			queries = append(queries, name)
		}
	}
	if len(queries) == 0 && len(e.Errors) > 0 {
		return []string{unnamedAct}
	}
	return queries
}
