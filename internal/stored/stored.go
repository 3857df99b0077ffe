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
	"reflect"
	"strconv"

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
	Asked       *reply.Asked // nil if the request is not known
	Acts        judge.Acts
	DroppedKeys bool // the data lacks a key that was selected, and an error has failed it
}

// An annex is the entry under key.
type annex struct {
	Version    int                      `json:"version"`
	Request    *request                 `json:"request,omitzero"`
	Acts       map[string]outcome       `json:"acts,omitzero"`
	OtherActs  outcome                  `json:"otherActs,omitzero"` // of any act that Acts lacks; its errors bear on every act
	ErrorNotes map[errorIndex]errorNote `json:"errors,omitempty"`
}

// An errorIndex is a position in the response's errors.
type errorIndex int

// A kindCode is the usual code of a kind.
type kindCode string

type request struct {
	Queries  []string `json:"queries,omitempty"`
	Acts     []string `json:"acts,omitempty"`
	Mutation bool     `json:"mutation,omitzero"`
	// Selections are those of a GraphQL operation, with the root's first. They are stored
	// only if the states of values, or the filling of fragments, depend on them.
	Selections [][]selected `json:"selections,omitempty"`
}

// The zero outcome is that of an act which ran.
type outcome struct {
	Failed  bool         `json:"failed,omitzero"`
	Unknown bool         `json:"unknown,omitzero"`
	Errors  []errorIndex `json:"errors,omitempty"`
}

type errorNote struct {
	Names      []string   `json:"names,omitempty"`
	Kinds      []kindCode `json:"kinds,omitempty"` // as codes; only those that the error's own code lacks
	FromClient bool       `json:"fromClient,omitzero"`
	Harmless   bool       `json:"harmless,omitzero"`
}

// Write returns the text of a result. Data is nil if the response had none.
func Write(data []byte, errs []reply.Record, meta map[string]any, facts Facts) ([]byte, error) {
	response := struct {
		Errors     []map[string]any `json:"errors,omitempty"`
		Data       jsonv1.Raw       `json:"data,omitempty"`
		Extensions map[string]any   `json:"extensions"`
	}{Data: data, Extensions: reply.WithoutDebugging(meta)}
	for i := range errs {
		response.Errors = append(response.Errors, Entry(&errs[i]))
	}
	response.Extensions[key] = newAnnex(errs, facts)
	return jsonv1.Append(nil, response)
}

func newAnnex(errs []reply.Record, facts Facts) annex {
	a := annex{Version: version, OtherActs: newOutcome(facts.Acts.Default, facts.Acts.AtRoot), ErrorNotes: map[errorIndex]errorNote{}}
	if asked := facts.Asked; asked != nil {
		a.Request = &request{Queries: asked.Queries, Acts: asked.Acts, Mutation: asked.Mutation}
		if root := asked.Selection; root != nil && (root.Conditional || facts.DroppedKeys) {
			a.Request.Selections = flatten(root)
		}
	}
	if facts.Acts.ByQuery != nil {
		a.Acts = map[string]outcome{}
	}
	for query, act := range facts.Acts.ByQuery {
		a.Acts[query] = newOutcome(act.Outcomes, act.Errors)
	}
	for i, e := range errs {
		note := errorNote{Names: e.Names, FromClient: e.FromClient, Harmless: e.Harmless}
		for _, code := range (e.Kinds &^ reply.KindOf(e.Code)).Codes() {
			note.Kinds = append(note.Kinds, kindCode(code))
		}
		if len(note.Names)+len(note.Kinds) > 0 || note.FromClient || note.Harmless {
			a.ErrorNotes[errorIndex(i)] = note
		}
	}
	return a
}

func newOutcome(outcomes judge.Outcomes, positions []int) outcome {
	o := outcome{Failed: outcomes&judge.ActFailed != 0, Unknown: outcomes&judge.Unknown != 0}
	for _, position := range positions {
		o.Errors = append(o.Errors, errorIndex(position))
	}
	return o
}

func (o outcome) act() (act judge.Act) {
	for _, position := range o.Errors {
		act.Errors = append(act.Errors, int(position))
	}
	if o.Failed {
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
	*r = *r.Whole() // what was stored must open whole
	a, err := readAnnex(r.Tree, n, len(r.Errors))
	if err != nil {
		return nil, fmt.Errorf("the stored result cannot be read: %w", err)
	}
	delete(r.Meta, key)
	if len(r.Meta) == 0 {
		r.Meta = nil
	}
	for i := range r.Errors {
		e, note := &r.Errors[i], a.ErrorNotes[errorIndex(i)]
		e.Names, e.Kinds, e.FromClient, e.Harmless = note.Names, reply.KindOf(e.Code), note.FromClient, note.Harmless
		for _, code := range note.Kinds {
			e.Kinds |= reply.KindOf(string(code))
		}
	}
	return a.facts(), nil
}

// readAnnex refuses whatever Write cannot have written. A part that was misread could
// turn an act's failure into a success.
func readAnnex(tree *jsontree.Tree, n jsontree.Node, errorCount int) (*annex, error) {
	if kind := tree.Kind(n); kind != jsontree.Object {
		return nil, fmt.Errorf("%q is %v, not a map", key, kind)
	}
	written := tree.Member(n, "version")
	if written == jsontree.None {
		return nil, errors.New("it has no version")
	}
	switch found, _ := strconv.Atoi(string(tree.Raw(written))); {
	case found > version:
		return nil, fmt.Errorf("it has version %d, and this release reads up to version %d", found, version)
	case found < 1:
		return nil, errors.New("it has no version that can be read")
	}
	c := checker{tree: tree, annex: n, errorCount: errorCount, selectionCount: tree.Len(tree.Member(tree.Member(n, "request"), "selections"))}
	err := c.check(reflect.TypeFor[annex](), n)
	if err != nil {
		return nil, err
	}
	var a annex
	err = json.Unmarshal(tree.Raw(n), &a)
	return &a, err
}

func (a *annex) facts() *Facts {
	facts := &Facts{Acts: judge.Acts{Default: a.OtherActs.act().Outcomes, AtRoot: a.OtherActs.act().Errors}}
	if a.Request != nil {
		facts.Asked = &reply.Asked{Queries: a.Request.Queries, Acts: a.Request.Acts, Mutation: a.Request.Mutation, Selection: unflatten(a.Request.Selections)}
	}
	if a.Acts != nil {
		facts.Acts.ByQuery = map[string]judge.Act{}
	}
	for query, outcome := range a.Acts {
		facts.Acts.ByQuery[query] = outcome.act()
	}
	return facts
}
