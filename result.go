package sage

import (
	"bytes"
	"errors"
	"log/slog"
	"maps"
	"net/http"
	"slices"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/judge"
	"github.com/sage/sage/internal/locate"
	"github.com/sage/sage/internal/reply"
	"github.com/sage/sage/internal/stored"
	"github.com/sage/sage/transport"
)

// A Result is a response, with each error tied to the values that it failed. It
// is safe for concurrent use. A nil Result can be read: all its values are Failed.
type Result struct {
	Errors     Errors         // all of them, in the order of the response
	Meta       map[string]any // the response's meta or extensions
	StatusCode int            // zero from [ParseResult]
	Header     http.Header    `json:"-"` // nil from [ParseResult]

	tree    *jsontree.Tree
	data    jsontree.Node
	records []reply.Record
	errors  Errors // the records as located, whatever the caller does to Errors
	scope   *locate.Scope
	index   *errorIndex

	asked   *reply.Asked // nil if the request is not known
	acts    judge.Acts
	actsRan bool     // acts.AllRan, and none was refused as data
	request Document // the queries that Refetch may send again; nil unless a Client sent a Document
}

// newResult ties the errors of a reply to its values, if it has any.
func newResult(rep *reply.Reply, asked *reply.Asked, acts judge.Acts) *Result {
	r := &Result{Meta: rep.Meta, tree: rep.Tree, data: rep.Data, records: rep.Errors, asked: asked, acts: acts, actsRan: acts.AllRan()}
	switch {
	case len(rep.Errors) == 0:
	case r.hasData():
		table := locate.New(r.tree, r.data, rep.Errors, asked)
		r.errors = newErrors(rep.Errors, table.Failed)
		r.scope, r.index = table.Root(r.tree, r.data), &errorIndex{all: r.errors}
	default:
		r.errors = newErrors(rep.Errors, nil)
	}
	r.Errors = slices.Clone(r.errors)
	if r.actsRan && r.hasRefusedAct() {
		r.actsRan = false
	}
	return r
}

// hasRefusedAct reports whether the value of any act is a payload that says no.
func (r *Result) hasRefusedAct() bool {
	if r.asked == nil || !r.asked.HasActs() {
		return false
	}
	for name, value := range r.Get().Entries() {
		if (r.asked.Mutation || slices.Contains(r.asked.Acts, name)) && isRefusedPayload(value) {
			return true
		}
	}
	return false
}

// ParseResult reads a Sage or GraphQL response that came some other way than
// through a [Client], or a Result that was stored with [Result.MarshalJSON]. It
// keeps a copy of body.
//
// It fails, with [ErrProtocol], only if body is neither. A response without data is
// no failure here; [Result.Err] reports it.
func ParseResult(body []byte) (*Result, error) {
	d := &delivery{resp: &transport.Response{Body: bytes.Clone(body)}}
	d.reply = reply.Read(d.resp, nil, nil)
	var facts *stored.Facts
	err := d.reply.Err
	if err == nil {
		facts, err = stored.Restore(d.reply)
	}
	switch {
	case err != nil:
		return nil, &CallError{Excerpt: excerpt(body), outcomes: judge.Protocol, server: newErrors(d.reply.Errors, nil), cause: err, quote: true}
	case facts != nil:
		return newResult(d.reply, facts.Asked, facts.Acts), nil
	}
	d.addErrorsFromExtensions()
	d.addImpliedKinds()
	return newResult(d.reply, nil, d.verdict().Acts), nil
}

// MarshalJSON writes r as a response, for storing it. [ParseResult] reads that back
// with the same states, errors and outcomes of acts, in this and every later release.
//
// The status and the headers are left out. So is debugging detail, such as a stack
// trace, in the meta of the response and of its errors. If you have changed an error's
// Message, Code or ID, it is written as it is now.
func (r Result) MarshalJSON() ([]byte, error) {
	if r.tree == nil {
		return nil, errNoResult
	}
	var data []byte
	if r.data != jsontree.None {
		data = r.tree.Raw(r.data)
	}
	records := slices.Clone(r.records)
	for i, e := range r.errors {
		record := &records[i]
		if record.ID != "" && e.ID == "" { // or it would come back from the meta
			record.Meta, record.Extra = maps.Clone(record.Meta), maps.Clone(record.Extra)
			delete(record.Meta, "id")
			delete(record.Extra, "id")
		}
		record.Message, record.ID = e.Message, e.ID
		if e.Code != CodeUnknown || record.Code != "" {
			record.Code = string(e.Code)
		}
	}
	return stored.Write(data, records, r.Meta, stored.Facts{Asked: r.asked, Acts: r.acts, DroppedKeys: r.scope.HasDroppedKeys()})
}

// UnmarshalJSON is [ParseResult].
func (r *Result) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		return nil
	}
	parsed, err := ParseResult(text)
	if err == nil {
		*r = *parsed
	}
	return err
}

// Get returns the value at a path of names and list indexes. The first name is
// that of a query. With no path, it returns all the data. A path that leads nowhere
// gives an [Absent] value.
func (r *Result) Get(path ...any) Value {
	if !r.hasData() {
		return Value{res: r, state: Failed}
	}
	return r.value(r.data, r.scope).Get(path...)
}

// Decode fills dst from all the data, as [Value.Decode] does. So dst needs a field
// for each query; to decode one query, use r.Get(name).Decode.
//
// It also fails, with [ErrAbsent], if a query that was asked for is missing and dst
// has a field for it.
func (r *Result) Decode(dst any) error { return r.Get().Decode(dst) }

// Err returns the response's errors, or nil. It is for callers that want all of the
// data or none. It leaves out advice: an error that declares itself a warning, and
// failed no value. Null data with no errors gives [ErrAborted].
func (r *Result) Err() error {
	switch {
	case r == nil || r.tree == nil && len(r.Errors) == 0:
		return errNoResult
	case len(r.Errors) == 0 && !r.hasData():
		return ErrAborted
	}
	return r.Errors.Err()
}

var errNoResult = errors.New(prefix + "there is no result; see the error of the call")

// ActErr returns nil if the act of the named query ran. For a GraphQL mutation, name
// a root field.
//
// Otherwise the error matches [ErrActFailed], [ErrOutcomeUnknown] or both. It also
// matches the service's errors about that act. An act in a rejected request counts
// as failed. If the call gave no Result, ask [SafeToResend] instead.
//
// A name that had no act in the request gives ErrOutcomeUnknown, so that a slip
// cannot pass for success. If [ParseResult] read a service's response, the request
// is not known, and every query is taken to have had an act.
func (r *Result) ActErr(query string) error {
	unexplained := func(outcomes judge.Outcomes, why string) error {
		return &CallError{outcomes: outcomes, cause: &FieldError{Path: Path{query}, Err: errors.New(why)}}
	}
	const noSign = "the response does not show that the act ran"
	switch {
	case r == nil || r.tree == nil:
		return unexplained(judge.Unknown, noSign)
	case r.asked != nil && !r.asked.Mutation && !slices.Contains(r.asked.Acts, query):
		return unexplained(judge.Unknown, "the request has no query of that name with an act")
	}
	act, judged := r.acts.ByQuery[query]
	if !judged {
		act.Outcomes = r.acts.Default
	}
	e := &CallError{outcomes: act.Outcomes}
	if r.acts.ByQuery == nil { // the call failed as a whole
		e.server = r.errors
	}
	for _, i := range slices.Concat(act.Errors, r.acts.AtRoot) {
		e.server = append(e.server, r.errors[i])
	}
	switch {
	case act.Outcomes == 0:
		return nil
	case len(e.server) == 0:
		return unexplained(act.Outcomes, noSign)
	}
	return e
}

// LogValue returns a group of the status, whether there is data, and the errors. It
// has no header, meta or data.
func (r *Result) LogValue() slog.Value {
	if r == nil {
		r = &Result{}
	}
	attrs := []slog.Attr{slog.Int("status", r.StatusCode), slog.Bool("hasData", r.hasData())}
	if len(r.Errors) > 0 {
		attrs = append(attrs, slog.Any("errors", r.Errors))
	}
	return slog.GroupValue(attrs...)
}

func (r *Result) hasData() bool {
	return r != nil && r.tree != nil && r.tree.Kind(r.data) > jsontree.Null
}

func (r *Result) failedAt(path Path, cause locate.Cause) *FieldError {
	return &FieldError{Path: path, Err: causes{r.index, cause}, Ambiguous: cause.Ambiguous, actsRan: r.actsRan}
}
