package sage

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/reply"
	"github.com/sage/sage/internal/stored"
)

// Marshal writes v as a GraphQL response, {"errors": […], "data": v}, so that a
// front end gets the good part of v and knows about the rest. If v is written as a map,
// [ParseResult] reads the same states back. A list or a scalar is not valid as a
// response's data, so put it in a struct or a map first.
//
// Marshal follows the rules of [encoding/json.Marshal], but gives a struct's fields the
// keys that [Value.Decode] reads, and writes a [Field] or a [Value] by its state:
//
//   - A Failed one is a null, and has an entry in "errors" with its path.
//   - An Absent one is left out of its object. In a list it is a null.
//
// An entry has the message, code and id of the error, and none of its meta. A [Result]
// is written as its data. If it has none, its errors keep their own paths.
//
// A fragment is written under its field's name. If it is embedded, or tagged
// json:",embed", its members stand among those of the struct around it. So do those of a
// fragment that "sage gen" wrote, where a key such as __isMove may be added to show that
// it applies.
//
// A type's own MarshalJSON is called even if the type embeds a Field, a Value or a Result,
// unless that is Absent or Failed as a whole. Marshal cannot see inside the method, so
// a failed value that the method writes is an error.
func Marshal(v any) ([]byte, error) {
	w := responseWriter{reported: map[*Error]bool{}}
	data, err := jsonv1.Rules{Response: true, AppendHolder: w.appendHolder}.Append(nil, v)
	if err != nil {
		return nil, fmt.Errorf(prefix+"%w", err)
	}
	if len(data) == 0 {
		data = appendNull(nil)
	}
	return json.Marshal(struct {
		Errors []map[string]any `json:"errors,omitempty"`
		Data   json.RawMessage  `json:"data"`
	}{w.errors, data})
}

// A responseWriter writes values that have a state, and collects their errors.
type responseWriter struct {
	errors   []map[string]any
	reported map[*Error]bool // written on their own account, which is done once
}

// A valueHolder is a pointer to a Value or a Result, or to a struct that embeds one.
type valueHolder interface{ heldValue() Value }

func (v *Value) heldValue() Value  { return *v }
func (r *Result) heldValue() Value { return r.Get() }

// appendHolder is [jsonv1.Rules.AppendHolder].
func (w *responseWriter) appendHolder(dst []byte, h jsonv1.Holder) (_ []byte, done bool) {
	if h.IsField {
		_, status := h.Pointer.(anyField).open()
		if status.Err() == nil {
			return dst, false
		}
		w.report(h.Path, status.Err(), reply.Record{Ambiguous: status.Ambiguous()})
		return appendNull(dst), true
	}
	v := h.Pointer.(valueHolder).heldValue()
	switch {
	case v.state == Absent:
		return dst, true
	case h.Custom && v.state != Failed:
		return dst, false
	}
	dst = w.appendValue(dst, h.Path, v)
	// A loss above v is its loss too, and the value above is not written.
	if above := v.scope.Missing(); v.kind() >= jsontree.List && above.Failed() && !v.scope.Lost().Failed() {
		w.report(h.Path, causes{v.res.index, above}, reply.Record{Severity: reply.DataLoss})
	}
	return dst, true
}

func appendNull(dst []byte) []byte { return append(dst, "null"...) }

func (w *responseWriter) appendValue(dst []byte, path Path, v Value) []byte {
	switch {
	case v.state == Failed:
		w.reportFailure(path, v)
		return appendNull(dst)
	case v.state != Present:
		return appendNull(dst)
	case v.scope == nil || v.kind() < jsontree.List:
		dst = append(dst, v.res.tree.Raw(v.node)...)
	case v.isMap():
		dst = append(dst, '{')
		for name, member := range v.Entries() {
			dst = w.appendValue(jsonv1.AppendName(dst, name), append(path, name), member)
		}
		dst = append(dst, '}')
	default:
		dst = append(dst, '[')
		for i, item := range v.Items() {
			dst = w.appendValue(jsonv1.AppendComma(dst), append(path, i), item)
		}
		dst = append(dst, ']')
	}
	w.reportNotes(path, v)
	return dst
}

// reportFailure adds the errors of the Failed value v. If its result has no data, only
// the errors' own paths say where it went wrong, so each is continued from path.
func (w *responseWriter) reportFailure(path Path, v Value) {
	before := len(w.errors)
	if v.res != nil && !v.res.hasData() {
		for i, e := range v.res.errors {
			if w.reported[e] {
				continue
			}
			w.reported[e] = true
			var beneath Path
			if places := v.res.records[i].Places; len(places) > 0 {
				beneath = places[0].Steps()
			}
			w.report(slices.Concat(path, beneath), e, reply.Record{})
		}
	}
	if len(w.errors) == before {
		w.report(path, v.Err(), reply.Record{Ambiguous: v.Ambiguous()})
	}
}

// reportNotes adds the errors that point at the Present value v, and that no null
// beneath it stands for. Advice is left out.
func (w *responseWriter) reportNotes(path Path, v Value) {
	if lost := v.scope.Lost(); lost.Failed() {
		w.report(path, causes{v.res.index, lost}, reply.Record{Severity: reply.DataLoss})
	}
	positions, _ := v.scope.Notes().Errors()
	for _, position := range positions {
		e, record := v.res.errors[position], v.res.records[position]
		if e.advice || e.Severity == SeverityDataLoss && !record.Harmless || w.reported[e] {
			continue
		}
		w.reported[e] = true
		if record.Harmless && v.res.tree.HasNull(v.node) {
			record.Severity = reply.Warn // any other would put those nulls in doubt
		}
		w.report(path, e, reply.Record{Severity: record.Severity})
	}
}

// maxCodes keeps many errors that fit many nulls from multiplying.
const maxCodes = 8

// report adds errors like e for the value at path: one for each code among the
// reasons for its failure.
func (w *responseWriter) report(path Path, failure error, e reply.Record) {
	if len(path) > 0 {
		e.Places = []reply.Place{{Path: slices.Clone(path)}}
	}
	var codes []Code
	for _, reason := range reasonsFor(failure) {
		if len(codes) == maxCodes || slices.Contains(codes, reason.Code) {
			continue
		}
		codes = append(codes, reason.Code)
		e.Message, e.Code, e.ID, e.Meta = reason.Message, string(reason.Code), reason.ID, nil
		if unnamed := reason.kinds &^ reply.KindOf(e.Code); unnamed != 0 { // the code does not tell its kind
			e.Meta = map[string]any{"classification": unnamed.Codes()[0]}
		}
		w.errors = append(w.errors, stored.Entry(&e))
	}
}

// reasonsFor returns the service's errors in err. If there are none, it returns one
// that stands for err.
func reasonsFor(err error) []*Error {
	if found := errorsOfType[*Error](nil, err); len(found) > 0 {
		return found
	}
	reason := &Error{Message: withoutData(err)}
	for _, kind := range kindErrors {
		if errors.Is(err, kind) {
			reason.kinds |= kindOf(kind)
		}
	}
	if code, ok := errors.AsType[Code](err); ok {
		reason.Code = code
	} else if reason.kinds != 0 {
		reason.Code = Code(reason.kinds.Codes()[0])
	}
	return []*Error{reason}
}
