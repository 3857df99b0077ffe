package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/text"
)

// A report is a result for scripts. docs/cli.md describes it.
type (
	report struct {
		Data    jsonv1.Raw     `json:"data"`
		Errors  []reportError  `json:"errors"`
		Nulls   []reportNull   `json:"nulls"`
		Meta    map[string]any `json:"meta,omitempty"`
		Failure *reportFailure `json:"failure,omitempty"`
	}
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

func printReport(out io.Writer, res *sage.Result, missing []string, callErr error) error {
	r := report{Errors: []reportError{}, Nulls: []reportNull{}, Failure: failureOf(callErr)}
	positions := map[*sage.Error]int{}
	if res != nil {
		r.Meta = withoutDebugging(res.Meta)
		for i, e := range res.Errors {
			r.Errors, positions[e] = append(r.Errors, errorOf(e)), i
		}
	}
	if data := res.Get(); data.State() == sage.Present {
		r.Data = jsonv1.Raw(data.String())
		walk(data, nil, func(v sage.Value, path sage.Path) {
			if v.State() != sage.Present {
				r.Nulls = append(r.Nulls, nullOf(v, path, positions))
			}
		})
	}
	for _, name := range missing {
		r.Nulls = append(r.Nulls, reportNull{Path: sage.Path{name}, State: sage.Absent.String()})
	}
	return printJSON(out, r)
}

func nullOf(v sage.Value, path sage.Path, positions map[*sage.Error]int) reportNull {
	null := reportNull{Path: slices.Clone(path), State: v.State().String(), Ambiguous: v.Ambiguous()}
	errs := v.Errors()
	for _, e := range errs[:min(len(errs), 10)] { // a thousand nulls may share a thousand
		null.Errors = append(null.Errors, positions[e])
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

// printJSON indents, and also escapes what JSON allows but a terminal obeys.
func printJSON(out io.Writer, v any) error {
	encoded, err := jsonv1.Append(nil, v)
	if err != nil {
		return err
	}
	indented := jsontext.Value(encoded)
	if err := indented.Indent(jsontext.WithIndent("  ")); err != nil {
		return err
	}
	var safe strings.Builder
	for _, r := range string(indented) {
		if r != '\n' && text.Unsafe(r) {
			fmt.Fprintf(&safe, `\u%04x`, r)
		} else {
			safe.WriteRune(r)
		}
	}
	_, err = fmt.Fprintln(out, safe.String())
	return err
}
