// Package judge decides, from plain evidence, whether a request is sent again and
// what became of each of its acts. Its functions are pure.
//
// This file follows the tables in docs/retries.md, in their order.
package judge

import (
	"slices"

	"github.com/sage/sage/internal/reply"
	"github.com/sage/sage/transport"
)

// Evidence is all that is known of a call's last attempt.
type Evidence struct {
	Delivery Delivery
	Repeated bool // an earlier attempt may have run
	Status   int

	Shape   reply.Shape
	Damaged bool
	Errors  []reply.Record
	Entries map[string]Entry // of the data, by query name; needed only for acts
}

// A Delivery is how far an attempt got.
type Delivery uint8

// The deliveries.
const (
	Answered   Delivery = iota // a complete reply came
	NotSent                    // no attempt can have arrived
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

func (e *Evidence) class() int { return e.Status / 100 }

func (e *Evidence) anyError(test func(*reply.Record) bool) bool {
	for i := range e.Errors {
		if test(&e.Errors[i]) {
			return true
		}
	}
	return false
}

// Retry says whether a complete reply calls for another attempt.
func Retry(e *Evidence) transport.Verdict {
	mayBeLocated := func(r *reply.Record) bool {
		return len(r.Places) > 0 || r.Extra["path"] != nil || r.Extra["location"] != nil
	}
	switch {
	case e.Shape == reply.Data, e.Shape == reply.TooDeep, e.class() == 3:
		return transport.Final
	case slices.Contains([]int{408, 500, 502, 503, 504}, e.Status):
		return transport.Transient
	case e.Status != 429 && !reply.AnyIs(e.Errors, reply.RateLimited):
		return transport.Final
	case e.class() == 5, e.Damaged, e.Shape == reply.NullData, e.anyError(mayBeLocated):
		return transport.Transient // the limit may have struck halfway
	}
	return transport.Refused
}

// provesNotRun reports whether the last attempt certainly ran no act.
func provesNotRun(e *Evidence) bool {
	if e.Delivery != Answered {
		return e.Delivery == NotSent
	}
	begun := e.Shape >= reply.NullData || e.anyError(func(r *reply.Record) bool { return len(r.Places) > 0 && !r.Is(reply.BadInput) })
	return !begun && !suspect(e) && !e.Damaged && (e.class() > 2 || e.Shape == reply.NoData) && Retry(e) != transport.Transient
}

func suspect(e *Evidence) bool {
	return e.Status >= 301 && e.Status <= 303 || e.Status == 408 || e.class() >= 5
}

// A Verdict is what became of a call.
type Verdict struct {
	Outcomes Outcomes
	Safe     bool // no act can have run
	Acts     Acts
}

// Call judges a call by its last attempt.
func Call(e *Evidence, asked *reply.Asked) Verdict {
	v := Verdict{Outcomes: callOutcome(e)}
	switch {
	case !asked.HasActs():
		v.Safe = true
	case provesNotRun(e) && !e.Repeated:
		v.Safe, v.Acts.Default = true, ActFailed
	case e.Delivery != Answered, e.Shape != reply.Data, v.Outcomes == HTTP && suspect(e):
		v.Outcomes, v.Acts.Default = v.Outcomes&^Rejected|Unknown, Unknown
	default:
		v.Acts = judgeActs(e, asked)
		for _, act := range v.Acts.ByQuery {
			v.Outcomes |= act.Outcomes
		}
	}
	return v
}

// callOutcome leaves the acts aside.
func callOutcome(e *Evidence) Outcomes {
	switch {
	case e.Delivery == NotSent, e.Delivery == Unanswered:
		return Network
	case e.class() == 3, e.class() != 2 && (e.Delivery == TooLarge || len(e.Errors) == 0):
		return HTTP
	case e.Delivery == TooLarge, e.Shape < reply.NoData:
		return Protocol
	case e.Shape == reply.NoData:
		return Rejected
	case e.Shape == reply.NullData:
		return Aborted
	case e.anyError(func(r *reply.Record) bool { return r.Severity == reply.Fatal }):
		return Fatal
	}
	return 0
}

// Acts is what became of each act of a call.
type Acts struct {
	ByQuery map[string]Act
	Default Outcomes // of an act that ByQuery does not have
	// AtRoot has the positions of the errors that put every act in doubt.
	AtRoot []int
}

// An Act is what became of one act.
type Act struct {
	Outcomes Outcomes // none if it ran
	Errors   []int    // the positions of those on the act, or on its whole query
}

// judgeActs judges each act by a reply that has data.
func judgeActs(e *Evidence, asked *reply.Asked) Acts {
	acts := Acts{ByQuery: map[string]Act{}, Default: Unknown}
	reports := map[string][]report{}
	for i := range e.Errors {
		r := &e.Errors[i]
		atRoot := len(r.Places) == 0
		for _, place := range r.Places {
			query := place.QueryName()
			switch inside := len(place.Path) > 1 || place.Name != "" && (place.Field == "atr" || place.Field == "lnk"); {
			case query == "":
				atRoot = true
			case !inside:
				reports[query] = append(reports[query], report{r, i, place.Field})
			case reports[query] == nil:
				reports[query] = []report{}
			}
		}
		if atRoot && r.Severity != reply.Warn {
			acts.AtRoot = append(acts.AtRoot, i)
		}
	}
	queries := actNames(e, asked)
	if asked == nil || asked.Mutation {
		for query := range reports {
			queries = append(queries, query)
		}
		if len(queries) == 0 && len(e.Errors) > 0 {
			queries = []string{unnamedAct}
		}
	}
	for _, query := range queries {
		acts.ByQuery[query] = judgeAct(e, e.Entries[query], reports[query], len(acts.AtRoot) > 0)
	}
	return acts
}

// unnamedAct stands for the acts of a mutation whose text and data name none.
const unnamedAct = ""

// actNames returns the queries that have an act. In a mutation, or a request that
// is not known, each key of the data counts as one.
func actNames(e *Evidence, asked *reply.Asked) []string {
	var names []string
	if asked != nil {
		if !asked.Mutation {
			return asked.Acts
		}
		names = slices.Clone(asked.Queries)
	}
	for name := range e.Entries {
		if name != "__typename" {
			names = append(names, name)
		}
	}
	return names
}

// A report is an error on an act, or on its whole query.
type report struct {
	*reply.Record
	position int
	field    string
}

func judgeAct(e *Evidence, entry Entry, reports []report, doubtAtRoot bool) Act {
	var act Act
	failed, doubted := false, doubtAtRoot || entry == Missing
	for _, r := range reports {
		act.Errors = append(act.Errors, r.position)
		serious := r.Severity != reply.Warn
		failed = failed || r.field == "act" && serious || entry != Value && r.field != "atr" && r.field != "lnk" && !r.Ambiguous
		doubted = doubted || serious
	}
	switch {
	case failed && !e.Repeated:
		act.Outcomes = ActFailed
	case failed, doubted:
		act.Outcomes = Unknown
	}
	return act
}
