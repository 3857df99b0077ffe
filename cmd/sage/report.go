package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/reply"
	"github.com/sage/sage/internal/text"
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
	if meta := reply.WithoutDebugging(res.Meta); len(meta) > 0 {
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
	out := reportError{Message: e.Message, Code: e.Code, Severity: e.Severity, ID: e.ID, Path: e.Path, Meta: reply.WithoutDebugging(e.Meta)}
	for _, l := range e.Locations {
		out.Locations = append(out.Locations, reportLocation(l))
	}
	for _, p := range e.Positions {
		out.Positions = append(out.Positions, reportPosition(p))
	}
	return out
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

// asItCame lets a service's JSON pass through unchanged, even where it is faulty.
var asItCame = []jsontext.Options{jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true), jsontext.PreserveRawStrings(true)}

// A jsonPrinter writes one JSON value piece by piece, so that it never
// holds the whole output. It keeps the first error for flush.
type jsonPrinter struct {
	out *bufio.Writer
	enc *jsontext.Encoder
	err error
}

func newJSONPrinter(out io.Writer) *jsonPrinter {
	return newJSONLinePrinter(out, jsontext.WithIndent("  "))
}

// newJSONLinePrinter returns a printer that writes its value on one line, unless an option says otherwise.
func newJSONLinePrinter(out io.Writer, options ...jsontext.Options) *jsonPrinter {
	buffered := bufio.NewWriter(out)
	options = append(options, asItCame...)
	return &jsonPrinter{out: buffered, enc: jsontext.NewEncoder(escapingWriter{buffered}, options...)}
}

func printJSON(out io.Writer, v any) error {
	p := newJSONPrinter(out)
	p.value(v)
	return p.flush()
}

func (p *jsonPrinter) token(t jsontext.Token) {
	if p.err == nil {
		p.err = p.enc.WriteToken(t)
	}
}

func (p *jsonPrinter) name(name string) { p.token(jsontext.String(name)) }

// value writes a Go value in one piece.
func (p *jsonPrinter) value(v any) {
	var encoded []byte
	if p.err == nil {
		encoded, p.err = jsonv1.Append(nil, v)
	}
	if p.err == nil {
		p.err = p.enc.WriteValue(encoded)
	}
}

// copy writes a JSON text of any size, one token at a time.
func (p *jsonPrinter) copy(source string) {
	tokens := jsontext.NewDecoder(strings.NewReader(source), asItCame...)
	for p.err == nil {
		t, err := tokens.ReadToken()
		if errors.Is(err, io.EOF) {
			return
		}
		p.err = err
		p.token(t)
	}
}

func (p *jsonPrinter) flush() error { return cmp.Or(p.out.Flush(), p.err) }

// An escapingWriter escapes the characters that JSON allows but a terminal obeys.
// Each write must end with a whole character, as an Encoder's do.
type escapingWriter struct{ out *bufio.Writer }

func (w escapingWriter) Write(json []byte) (_ int, err error) {
	for _, r := range string(json) {
		if r != '\n' && text.Unsafe(r) {
			_, err = fmt.Fprintf(w.out, `\u%04x`, r)
		} else {
			_, err = w.out.WriteRune(r)
		}
	}
	return len(json), err // a bufio.Writer repeats its first error
}
