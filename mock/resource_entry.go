package mock

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
)

// A resourceOutcome is how one call of a resource ended.
type resourceOutcome struct {
	entry    jsonv1.Raw // nil if the query has no key in the response
	truthy   bool       // the queries that wait for it can run
	panicked bool
}

// outcomeOf takes a resource's result, which is its data or its error.
func (x *execution) outcomeOf(call resourceCall, result any) resourceOutcome {
	encoded, err := x.encodeResult(result)
	if err == nil && len(encoded) == 0 { // an Absent Field, which stands for undefined
		return resourceOutcome{}
	}
	var tree *jsontree.Tree
	if err == nil {
		tree, err = jsontree.Parse(encoded)
	}
	if err != nil {
		err = fmt.Errorf("the data of resource %q cannot be encoded: %w", call.resource, err)
		x.report(err)
		return x.outcomeOf(call, &sage.Error{Message: err.Error(), Code: "INTERNAL"})
	}
	whole, _ := result.(unwrapped)
	number, _ := whole.data.(float64) // an infinity is truthy, although it is sent as null
	return resourceOutcome{entry: encoded, truthy: tree.Truthy(jsontree.Root) || math.IsInf(number, 0)}
}

func (x *execution) encodeResult(result any) ([]byte, error) {
	if err, failed := result.(error); failed {
		return MapForm.write(nil, object{{"error", x.resourceError(err)}}), nil
	}
	var sent any = Record{"data": result}
	if u, ok := result.(unwrapped); ok {
		sent = u.data
	}
	encoded, err := encode(sent, func(f float64) bool { return math.IsNaN(f) || math.IsInf(f, 0) })
	if err != nil {
		return nil, err
	}
	if inside := errorsIn(sent); inside != nil { // the protocol cannot fail a part of the data
		return x.encodeResult(errors.Join(inside...))
	}
	return encoded, nil
}

// errorsIn returns the errors that stand in the lists and maps of a value.
func errorsIn(value any) (found []error) {
	switch v := value.(type) {
	case error:
		return []error{v}
	case []any:
		for _, item := range v {
			found = append(found, errorsIn(item)...)
		}
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(v)) {
			found = append(found, errorsIn(v[name])...)
		}
	case Record:
		return errorsIn(map[string]any(v))
	case []Record:
		return errorsIn(anys(v))
	case []map[string]any:
		return errorsIn(anys(v))
	}
	return found
}

// resourceError returns the e of {"error": e}, which is always truthy.
func (x *execution) resourceError(err error) any {
	var list []any
	errs := x.errorsOf(err)
	for _, e := range errs {
		meta, _ := x.metaOf(e)
		code := textOf(meta["code"], "")
		if len(errs) == 1 && len(meta) == 1 && code != "" && (e.Message == "" || e.Message == code) {
			if n, _ := strconv.Atoi(code); n != 0 && strconv.Itoa(n) == code {
				return n
			}
			return code
		}
		list = append(list, KeyedForm.entry(e, meta, place{}))
	}
	if len(list) == 1 {
		return list[0]
	}
	return list
}
