package sage

import (
	"bytes"
	"errors"
	"net/http"

	"github.com/sage/sage/internal/decode"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/locate"
)

// A Result is a response, with each error tied to the values that it failed. It
// is safe for concurrent use. The methods of a nil Result report failure.
type Result struct {
	Errors     Errors         // all of them, in the order of the response
	Meta       map[string]any // the response's meta or extensions
	StatusCode int            // zero from [ParseResult]
	Header     http.Header

	tree   *jsontree.Tree
	data   jsontree.Node
	errors Errors // as located, whatever the caller does to Errors
	scope  *locate.Scope
	index  *errorIndex

	intent *intent // nil from ParseResult
	fate   fate
	blamed blame
}

// ParseResult reads a Sage or GraphQL response that came some other way than
// through a [Client]. It fails, with [ErrProtocol], only if body is not such a
// response; see [Result.Err] for one without data. It keeps a copy of body.
func ParseResult(body []byte) (*Result, error) {
	r, err := readEnvelope(bytes.Clone(body), "")
	if err != nil {
		return nil, &CallError{Excerpt: excerpt(body), outcomes: []error{ErrProtocol}, cause: err, quote: true}
	}
	if !r.hasData() && !r.mayHaveBegun() {
		r.fate = notRun
	}
	return r, nil
}

// Get returns the value at a path of names and list indexes. The first name is
// that of a query, and no path gives all the data. A path that leads nowhere
// gives an [Absent] value.
func (r *Result) Get(path ...any) Value {
	if !r.hasData() {
		return Value{res: r, state: Failed}
	}
	return r.value(r.data, r.scope).Get(path...)
}

// Decode fills dst from all the data, as [Value.Decode] does. It also fails,
// with [ErrAbsent], if a query that was asked for is missing and dst has room
// for it.
func (r *Result) Decode(dst any) error { return r.Get().Decode(dst) }

// Err returns every error but advice, or nil. It is for callers that want all
// of the data or none. Null data with no errors gives [ErrAborted].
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

// dataKind is Missing if the response has no data entry.
func (r *Result) dataKind() jsontree.Kind {
	if r == nil || r.tree == nil {
		return jsontree.Missing
	}
	return r.tree.Kind(r.data)
}

func (r *Result) hasData() bool { return r.dataKind() > jsontree.Null }

// plainResult has all of a text for its data, and no errors.
func plainResult(tree *jsontree.Tree) *Result { return &Result{tree: tree} }

func (r *Result) source() decode.Source {
	return decode.Source{Host: decodeHost{r}, Tree: r.tree, Data: r.data, Errors: len(r.errors)}
}

func (r *Result) failedAt(path Path, cause locate.Cause) *FieldError {
	return &FieldError{Path: path, Err: causes{r.index, cause}, Ambiguous: cause.Ambiguous}
}
