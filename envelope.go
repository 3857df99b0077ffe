package sage

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/locate"
	"github.com/sage/sage/internal/text"
)

// readEnvelope reads a response and keeps body. Its error says why body is not
// a Sage response.
func readEnvelope(body []byte, charset string) (*Result, error) {
	src, err := text.UTF8(body, charset)
	if err != nil {
		return nil, orMarkup(body, err)
	}
	tree, err := jsontree.Parse(src)
	if errors.Is(err, jsontree.ErrEmpty) {
		return nil, errors.New("the body is empty")
	} else if err != nil {
		return nil, orMarkup(src, err)
	}
	if kind := tree.Kind(jsontree.Root); kind != jsontree.Object {
		return nil, foreignError(`the body is ` + kind.String() + `, not a map with "data" or "errors"`)
	}
	data, errs, meta, extensions := jsontree.None, jsontree.None, jsontree.None, jsontree.None
	for member := range tree.Children(jsontree.Root) {
		earlier := jsontree.None
		switch string(tree.Name(member)) {
		case "data":
			earlier, data = data, member
		case "errors":
			earlier, errs = errs, member
		case "meta":
			meta = member
		case "extensions":
			extensions = member
		}
		if earlier != jsontree.None { // to choose one could hide a failure
			return nil, fmt.Errorf("the body has %q twice", tree.Name(member))
		}
	}
	r := &Result{tree: tree, data: data, Errors: readErrors(tree, errs, data), Meta: readMeta(tree, meta, extensions)}
	switch kind := tree.Kind(data); {
	case kind == jsontree.Missing && len(r.Errors) == 0:
		return nil, foreignError(`the body has no "data" and no "errors"`)
	case kind > jsontree.Null && !tree.IsMap(data):
		return nil, foreignError(`"data" is ` + kind.String() + `, not a map`)
	}
	r.locate()
	return r, nil
}

// A foreignError is a body that was read whole, and is plainly something else.
type foreignError string

func (e foreignError) Error() string { return string(e) }

var envelopeKey = regexp.MustCompile(`"(data|errors)"\s*:`)

// mayBeDamaged reports whether body, which readEnvelope refused with err, may be
// a Sage response all the same.
func mayBeDamaged(body []byte, err error) bool {
	_, foreign := errors.AsType[foreignError](err)
	return !foreign && (errors.Is(err, jsontree.ErrCut) || envelopeKey.Match(body))
}

func orMarkup(body []byte, err error) error {
	switch body = bytes.TrimSpace(body); {
	case bytes.HasPrefix(body, []byte("<?xml")):
		return errors.New("the body is an XML or HTML page, not JSON")
	case bytes.HasPrefix(body, []byte("<")):
		return errors.New("the body is an HTML page, not JSON")
	}
	return err
}

// locate walks r.Errors through the data, and settles their severities.
func (r *Result) locate() {
	if len(r.Errors) == 0 {
		return
	}
	r.errors = slices.Clone(r.Errors)
	var table *locate.Table
	if r.hasData() {
		table = locate.New(r.tree, r.data, locationsOf(r.errors), len(r.errors))
		r.scope, r.index = table.Root(r.tree, r.data), &errorIndex{all: r.errors}
	}
	for i, e := range r.errors {
		failed := table == nil || table.Failed(i)
		e.advice = e.declared == SeverityWarn && !failed
		switch {
		case e.declared != "":
			e.Severity = e.declared
		case table == nil:
			e.Severity = SeverityFatal
		case failed:
			e.Severity = SeverityDataLoss
		default:
			e.Severity = SeverityWarn
		}
	}
}

func locationsOf(errs Errors) []locate.Location {
	all := make([]locate.Location, 0, len(errs))
	steps := make([]locate.Step, 0, 3*len(errs)) // one allocation for the usual paths
	for i, e := range errs {
		add := func(start int) {
			path := steps[start:len(steps):len(steps)]
			all = append(all, locate.Location{Error: i, Path: path, Warn: e.declared == SeverityWarn, Loss: e.declared == SeverityDataLoss})
		}
		for _, l := range e.Locations {
			start := len(steps)
			for _, name := range l.path() {
				steps = append(steps, locate.Key(name.(string)))
			}
			add(start)
		}
		if len(e.Path) > 0 || len(e.Locations) == 0 {
			start := len(steps)
			for _, segment := range e.Path {
				steps = append(steps, locate.Segment(segment))
			}
			add(start)
		}
	}
	return all
}
