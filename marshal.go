package sage

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"

	jsonv2 "github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/reply"
	"github.com/sage/sage/internal/stored"
)

// Marshal writes v as a GraphQL response, {"errors": […], "data": v}, so that a
// front end gets the good part of v and knows about the rest. [ParseResult] reads
// the same states back. It follows the rules of [encoding/json.Marshal], except for
// a [Field] or a [Value]:
//
//   - A Failed one is a null, and has an entry in "errors" with its path.
//   - An Absent one is left out of its object. In a list it is a null.
//
// An entry has the message, code and id of the error, and none of its meta. A
// [*Result] is written as its data. A type with its own MarshalJSON still fails if
// it holds a Failed Field, since Marshal cannot see inside it.
func Marshal(v any) ([]byte, error) {
	w := responseWriter{noted: map[*Error]bool{}}
	data, err := jsonv1.Marshal(v, w.write)
	if err != nil {
		return nil, fmt.Errorf(prefix+"%w", err)
	}
	return json.Marshal(struct {
		Errors []map[string]any `json:"errors,omitempty"`
		Data   json.RawMessage  `json:"data"`
	}{w.errors, data})
}

// A responseWriter writes values that have a state, and collects their errors.
type responseWriter struct {
	errors []map[string]any
	noted  map[*Error]bool // written for a Present value; it may point at many
}

// A partial is a pointer to something that may hold a failure.
type partial interface {
	writeTo(w *responseWriter, enc *jsontext.Encoder, outer partial) error
}

func (w *responseWriter) write(enc *jsontext.Encoder, p partial) error { return p.writeTo(w, enc, p) }

// marshalsItself reports whether outer is a type that embeds inner, and may be left
// to a MarshalJSON of its own. That would refuse if inner holds a failure.
func marshalsItself(outer partial, inner json.Marshaler) bool {
	if reflect.TypeOf(outer) == reflect.TypeOf(inner) {
		return false
	}
	_, err := inner.MarshalJSON()
	return err == nil
}

// isScalar reports whether v is a boolean, a number or a string, or points to one.
func isScalar(v any) bool {
	kind := reflect.Indirect(reflect.ValueOf(v)).Kind()
	return kind <= reflect.Float64 || kind == reflect.String
}

func (f *Field[T]) writeTo(w *responseWriter, enc *jsontext.Encoder, outer partial) error {
	switch state := f.State(); {
	case state == Failed:
		return w.writeFailed(enc, f.status.Err(), f.status.Ambiguous())
	case state == Absent:
		return jsonv1.WriteAbsent(enc)
	case state == Null, isScalar(f.value), marshalsItself(outer, f):
		return errors.ErrUnsupported // falls through to MarshalJSON
	}
	return jsonv2.MarshalEncode(enc, &f.value)
}

func (v *Value) writeTo(w *responseWriter, enc *jsontext.Encoder, outer partial) error {
	switch {
	case v.state == Absent:
		return jsonv1.WriteAbsent(enc)
	case marshalsItself(outer, v):
		return errors.ErrUnsupported
	}
	err := w.writeValue(enc, *v)
	if above := v.scope.Missing(); err == nil && v.kind() >= jsontree.List && above.Failed() && !v.scope.Lost().Failed() {
		w.report(enc, causes{v.res.index, above}, reply.Record{Severity: reply.DataLoss})
	}
	return err
}

func (r *Result) writeTo(w *responseWriter, enc *jsontext.Encoder, _ partial) error {
	return w.writeValue(enc, r.Get())
}

func (w *responseWriter) writeValue(enc *jsontext.Encoder, v Value) (err error) {
	switch {
	case v.state == Failed:
		return w.writeFailed(enc, v.Err(), v.Ambiguous())
	case v.state != Present:
		return enc.WriteToken(jsontext.Null)
	case v.scope == nil || v.kind() < jsontree.List:
		err = enc.WriteValue(v.res.tree.Raw(v.node))
	case v.isMap():
		err = enc.WriteToken(jsontext.BeginObject)
		for name, member := range v.Entries() {
			err = cmp.Or(err, enc.WriteToken(jsontext.String(name)), w.writeValue(enc, member))
		}
		err = cmp.Or(err, enc.WriteToken(jsontext.EndObject))
	default:
		err = enc.WriteToken(jsontext.BeginArray)
		for _, item := range v.Items() {
			err = cmp.Or(err, w.writeValue(enc, item))
		}
		err = cmp.Or(err, enc.WriteToken(jsontext.EndArray))
	}
	if err == nil {
		w.reportNotes(enc, v)
	}
	return err
}

// reportNotes adds the errors that point at the Present value v, and that no null
// beneath it stands for. Advice is left out.
func (w *responseWriter) reportNotes(enc *jsontext.Encoder, v Value) {
	if lost := v.scope.Lost(); lost.Failed() {
		w.report(enc, causes{v.res.index, lost}, reply.Record{Severity: reply.DataLoss})
	}
	positions, _ := v.scope.Notes().Errors()
	for _, position := range positions {
		e, record := v.res.errors[position], v.res.records[position]
		if e.advice || e.Severity == SeverityDataLoss && !record.Harmless || w.noted[e] {
			continue
		}
		if w.noted[e] = true; record.Harmless && v.res.tree.HasNull(v.node) {
			record.Severity = reply.Warn // any other would put those nulls in doubt
		}
		w.report(enc, e, reply.Record{Severity: record.Severity})
	}
}

func (w *responseWriter) writeFailed(enc *jsontext.Encoder, failure error, ambiguous bool) error {
	if err := enc.WriteToken(jsontext.Null); err != nil {
		return err
	}
	w.report(enc, failure, reply.Record{Ambiguous: ambiguous})
	return nil
}

// maxCodes keeps many errors that fit many nulls from multiplying.
const maxCodes = 8

// report adds errors like e for the value that enc wrote last: one for each code
// among the reasons for its failure.
func (w *responseWriter) report(enc *jsontext.Encoder, failure error, e reply.Record) {
	if path := jsonv1.Path(enc); path != nil {
		e.Places = []reply.Place{{Path: path}}
	}
	var codes []Code
	for _, reason := range reasonsFor(failure) {
		if len(codes) == maxCodes || slices.Contains(codes, reason.Code) {
			continue
		}
		codes, e.Message, e.Code, e.ID = append(codes, reason.Code), reason.Message, string(reason.Code), reason.ID
		e.Meta = nil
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
