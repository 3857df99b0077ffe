// Package judge decides, from plain evidence, whether a request is sent again and
// what became of each of its acts. Its functions are pure.
//
// This file follows docs/retries.md: what is sent again, the proof that an act
// did not run, and the outcome of each act.
package judge

import (
	"maps"
	"slices"
	"strings"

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
	Entries    map[string]Entry // of the data, by query name; needed only to judge acts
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

var passingStatuses = []int{408, 500, 502, 503, 504, 520, 521, 522, 523, 524}

// Retry says whether a complete reply calls for another attempt. The transport
// decides that for an attempt without one.
func (e *Evidence) Retry() transport.Verdict {
	rateLimited := reply.KindsOfStatus(e.Status, e.RetryAfter)&reply.RateLimited != 0 || reply.AnyIs(e.Errors, reply.RateLimited)
	switch {
	case e.Shape == reply.Data, e.Shape == reply.TooDeep, e.class() == 3:
		return transport.Final
	case rateLimited && e.provesNotRun():
		return transport.Refused
	case rateLimited, slices.Contains(passingStatuses, e.Status):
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

// earlyCodes are folded.
var earlyCodes = []string{
	"parsefailure", "missingoperation", "validation", "graphqlparsefailed", "graphqlvalidationfailed", "validationfailed",
	"invalidjwt", "persistedquerynotfound",
}

// isEarly reports whether an error comes from before execution.
func (e *Evidence) isEarly(r reply.Record) bool {
	switch {
	case slices.Contains(earlyCodes, reply.Fold(r.Code)):
		return true
	case !r.LineAndColumn, r.Is(crash), r.OtherPath, r.OtherLocation:
		return false
	}
	return !slices.ContainsFunc(r.Places, func(p reply.Place) bool { return !e.isInRequestText(p) })
}

// isInRequestText reports a path such as ["mutation Pay", "pay", "nope"]. A bare
// keyword counts only if it is known not to be a root field.
func (e *Evidence) isInRequestText(p reply.Place) bool {
	keyword, _, named := strings.Cut(p.QueryName(), " ")
	return p.Path != nil && (keyword == "query" || keyword == "mutation" || keyword == "fragment") &&
		(named && !e.Asked.HasQuery(p.QueryName()) || !e.Asked.MayHaveRootField(keyword) && !named)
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

// A report is an error on an act, or on its whole query.
type report struct {
	position int
	onAct    bool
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
			if afterTheAct := len(p.Path) > 1 || p.Field == "atr" || p.Field == "lnk" || r.FromClient; query != "" && !afterTheAct {
				reports[query] = append(reports[query], report{i, p.Field == "act"})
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
		failed = failed || report.onAct && serious || entry != Value && !r.Ambiguous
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
		if name != "__typename" {
			queries = append(queries, name)
		}
	}
	if len(queries) == 0 && len(e.Errors) > 0 {
		return []string{unnamedAct}
	}
	return queries
}
