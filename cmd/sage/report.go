package main

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/sage/sage"
)

// The parts of what --json prints. docs/cli.md describes them.
type (
	reportError struct {
		Message   string           `json:"message"`
		Code      sage.Code        `json:"code"`
		Severity  sage.Severity    `json:"severity"`
		ID        string           `json:"id,omitempty"`
		Locations []reportLocation `json:"locations,omitempty"`
		Path      sage.Path        `json:"path,omitempty"`
		Positions []reportPosition `json:"positions,omitempty"`
		Meta      map[string]any   `json:"meta,omitempty"`
	}
	reportLocation struct {
		Query string `json:"query"`
		Field string `json:"field,omitempty"`
		Name  string `json:"name,omitempty"`
	}
	reportPosition struct {
		Line   int `json:"line"`
		Column int `json:"column"`
	}
	reportNull struct {
		Path      sage.Path `json:"path"`
		State     string    `json:"state"`
		Ambiguous bool      `json:"ambiguous,omitempty"`
		Errors    []int     `json:"errors,omitempty"`
	}
	reportRefusal struct {
		Path    sage.Path `json:"path"`
		Message string    `json:"message"`
		Code    sage.Code `json:"code"`
		Input   sage.Path `json:"input,omitempty"`
	}
	reportFailure struct {
		Message  string   `json:"message"`
		Outcomes []string `json:"outcomes"`
		Status   int      `json:"status,omitempty"`
		Attempts int      `json:"attempts"`
	}
)

var outcomes = map[string]error{
	"network": sage.ErrNetwork, "http": sage.ErrHTTP, "protocol": sage.ErrProtocol, "rejected": sage.ErrRejected,
	"aborted": sage.ErrAborted, "fatal": sage.ErrFatal, "act_failed": sage.ErrActFailed, "outcome_unknown": sage.ErrOutcomeUnknown,
}

// printReport prints an outcome for scripts.
func printReport(p *jsonPrinter, o outcome) error {
	res := cmp.Or(o.res, &sage.Result{})
	data := res.Get()
	p.token(jsontext.BeginObject)

	p.name("data")
	if data.State() == sage.Present {
		p.copy(data.String())
	} else {
		p.token(jsontext.Null)
	}

	p.name("errors")
	p.token(jsontext.BeginArray)
	indexes := make(map[*sage.Error]int, len(res.Errors))
	for i, e := range res.Errors {
		p.value(errorOf(e))
		indexes[e] = i
	}
	p.token(jsontext.EndArray)

	p.name("nulls")
	p.token(jsontext.BeginArray)
	walk(data, nil, func(v sage.Value, path sage.Path) {
		if v.State() != sage.Present && len(path) > 0 {
			p.value(nullOf(v, path, indexes))
		}
	})
	for _, name := range o.missing {
		p.value(reportNull{Path: sage.Path{name}, State: sage.Absent.String()})
	}
	p.token(jsontext.EndArray)

	if refusals := refusalsOf(o.refusals); len(refusals) > 0 {
		p.name("refusals")
		p.value(refusals)
	}
	if meta := withoutDebugging(res.Meta); len(meta) > 0 {
		p.name("meta")
		p.value(meta)
	}
	if failure := failureOf(o.err); failure != nil {
		p.name("failure")
		p.value(failure)
	}
	p.token(jsontext.EndObject)
	return p.flush()
}

func nullOf(v sage.Value, path sage.Path, indexes map[*sage.Error]int) reportNull {
	null := reportNull{Path: path, State: v.State().String(), Ambiguous: v.Ambiguous()}
	errs := v.Errors()
	for _, e := range errs[:min(len(errs), 10)] { // a thousand nulls may share a thousand
		null.Errors = append(null.Errors, indexes[e])
	}
	return null
}

func errorOf(e *sage.Error) reportError {
	out := reportError{Message: e.Message, Code: e.Code, Severity: e.Severity, ID: e.ID, Path: e.Path, Meta: withoutDebugging(e.Meta)}
	for _, l := range e.Locations {
		out.Locations = append(out.Locations, reportLocation(l))
	}
	for _, p := range e.Positions {
		out.Positions = append(out.Positions, reportPosition(p))
	}
	return out
}

func withoutDebugging(meta map[string]any) map[string]any {
	meta = maps.Clone(meta)
	delete(meta, "stacktrace")
	delete(meta, "exception")
	return meta
}

func refusalsOf(refusals []refusal) (out []reportRefusal) {
	for _, r := range refusals {
		for _, reason := range r.reasons {
			out = append(out, reportRefusal{r.path, reason.Message, reason.Code, reason.Path})
		}
	}
	return out
}

func failureOf(err error) *reportFailure {
	e, ok := errors.AsType[*sage.CallError](err)
	if !ok {
		return nil
	}
	failure := &reportFailure{Message: bare(e.Error()), Status: e.StatusCode, Attempts: e.Attempts}
	for _, name := range slices.Sorted(maps.Keys(outcomes)) {
		if errors.Is(e, outcomes[name]) {
			failure.Outcomes = append(failure.Outcomes, name)
		}
	}
	return failure
}
