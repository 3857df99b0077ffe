// Package stored writes a result as a response, and reads it back.
//
// The response is an ordinary one, which any Sage or GraphQL reader can use. What
// an ordinary response cannot say stands in its extensions, under "@sage": the
// format's version, what was asked for, and what became of each act. Users store
// these texts, so the format may only grow; docs/results.md describes it.
package stored

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/judge"
	"github.com/sage/sage/internal/reply"
)

const (
	key     = "@sage"
	version = 1
)

// Facts are what a result knows beside its response.
type Facts struct {
	Asked *reply.Asked // nil if the request is not known
	Acts  judge.Acts
}

// An annex is the entry under key.
type annex struct {
	Version    int                `json:"version"`
	Request    *request           `json:"request,omitzero"`
	Acts       map[string]outcome `json:"acts,omitzero"`
	OtherActs  outcome            `json:"otherActs,omitzero"` // of any act that Acts lacks; its errors bear on every act
	ErrorNotes map[int]errorNote  `json:"errors,omitempty"`   // by position
}

type request struct {
	Queries  []string `json:"queries,omitempty"`
	Acts     []string `json:"acts,omitempty"`
	Mutation bool     `json:"mutation,omitzero"`
}

// The zero outcome is that of an act which ran.
type outcome struct {
	Failed  bool  `json:"failed,omitzero"`
	Unknown bool  `json:"unknown,omitzero"`
	Errors  []int `json:"errors,omitempty"` // positions
}

type errorNote struct {
	Names      []string `json:"names,omitempty"`
	Kinds      []string `json:"kinds,omitempty"` // as codes; only those that the error's own code lacks
	FromClient bool     `json:"fromClient,omitzero"`
	Harmless   bool     `json:"harmless,omitzero"`
}

// Write returns the text of a result. Data is nil if the response had none.
func Write(data []byte, errs []reply.Record, meta map[string]any, facts Facts) ([]byte, error) {
	response := struct {
		Errors     []map[string]any `json:"errors,omitempty"`
		Data       jsonv1.Raw       `json:"data,omitempty"`
		Extensions map[string]any   `json:"extensions"`
	}{Data: data, Extensions: withoutDebugging(meta)}
	for i := range errs {
		response.Errors = append(response.Errors, Entry(&errs[i]))
	}
	response.Extensions[key] = newAnnex(errs, facts)
	return jsonv1.Append(nil, response)
}

func newAnnex(errs []reply.Record, facts Facts) annex {
	a := annex{Version: version, OtherActs: newOutcome(facts.Acts.Default, facts.Acts.AtRoot), ErrorNotes: map[int]errorNote{}}
	if asked := facts.Asked; asked != nil {
		a.Request = &request{asked.Queries, asked.Acts, asked.Mutation}
	}
	if facts.Acts.ByQuery != nil {
		a.Acts = map[string]outcome{}
	}
	for query, act := range facts.Acts.ByQuery {
		a.Acts[query] = newOutcome(act.Outcomes, act.Errors)
	}
	for i, e := range errs {
		note := errorNote{e.Names, (e.Kinds &^ reply.KindOf(e.Code)).Codes(), e.FromClient, e.Harmless}
		if len(note.Names)+len(note.Kinds) > 0 || note.FromClient || note.Harmless {
			a.ErrorNotes[i] = note
		}
	}
	return a
}

func newOutcome(outcomes judge.Outcomes, positions []int) outcome {
	return outcome{outcomes&judge.ActFailed != 0, outcomes&judge.Unknown != 0, positions}
}

func (o outcome) act() (act judge.Act) {
	if act.Errors = o.Errors; o.Failed {
		act.Outcomes |= judge.ActFailed
	}
	if o.Unknown {
		act.Outcomes |= judge.Unknown
	}
	return act
}

// Restore completes a well-formed reply that [Write] wrote, and returns its facts.
// For any other reply it returns nil, and changes nothing.
func Restore(r *reply.Reply) (*Facts, error) {
	n := r.Tree.Member(r.Tree.Member(jsontree.Root, "extensions"), key)
	if n == jsontree.None {
		return nil, nil
	}
	*r = *r.Unbounded() // what was stored must open whole
	a, err := readAnnex(r.Tree.Raw(n), len(r.Errors))
	if err != nil {
		return nil, fmt.Errorf("the stored result cannot be read: %w", err)
	}
	if delete(r.Meta, key); len(r.Meta) == 0 {
		r.Meta = nil
	}
	for i := range r.Errors {
		e, note := &r.Errors[i], a.ErrorNotes[i]
		e.Names, e.Kinds, e.FromClient, e.Harmless = note.Names, reply.KindOf(e.Code), note.FromClient, note.Harmless
		for _, code := range note.Kinds {
			e.Kinds |= reply.KindOf(code)
		}
	}
	return a.facts(), nil
}

func readAnnex(text []byte, errorCount int) (*annex, error) {
	var a annex
	switch err := json.Unmarshal(text, &a); {
	case a.Version > version:
		return nil, fmt.Errorf("it has version %d, and this release reads up to version %d", a.Version, version)
	case err != nil:
		return nil, err
	case a.Version < 1:
		return nil, errors.New("it has no version")
	}
	positions := slices.AppendSeq(slices.Clone(a.OtherActs.Errors), maps.Keys(a.ErrorNotes))
	for _, act := range a.Acts {
		positions = append(positions, act.Errors...)
	}
	if slices.ContainsFunc(positions, func(i int) bool { return i < 0 || i >= errorCount }) {
		return nil, errors.New("it refers to an error that it does not have")
	}
	return &a, nil
}

func (a *annex) facts() *Facts {
	facts := &Facts{Acts: judge.Acts{Default: a.OtherActs.act().Outcomes, AtRoot: a.OtherActs.Errors}}
	if a.Request != nil {
		facts.Asked = &reply.Asked{Queries: a.Request.Queries, Acts: a.Request.Acts, Mutation: a.Request.Mutation}
	}
	if a.Acts != nil {
		facts.Acts.ByQuery = map[string]judge.Act{}
	}
	for query, outcome := range a.Acts {
		facts.Acts.ByQuery[query] = outcome.act()
	}
	return facts
}
