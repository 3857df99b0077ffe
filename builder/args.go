package builder

import (
	"bytes"
	"fmt"
	"maps"
	"slices"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
)

type arg struct {
	name  string
	value any // cannot change: a scalar, or a jsonv1.Raw that is empty if absent
}

// Arg sets an argument, and replaces any earlier one of that name. The value is
// encoded now, by the rules of encoding/json, so it may change afterwards. Nil
// is null, and an Absent [sage.Field] leaves the argument out. A file or any other
// [io.Reader] is refused, unless it has a marshaler of its own. So is a struct whose
// fields are all unexported.
func (b Builder) Arg(name string, value any) Builder {
	frozen, err := freeze(name, value)
	if err != nil {
		return b.fail(err)
	}
	b.args = extended(b.args, frozen)
	return b
}

// Args is [Builder.Arg] for each entry of a map or field of a struct, as
// encoding/json would write them. Nil sets none. A struct whose fields are all
// unexported is refused: with no arguments, an act might run on everything.
//
// Give the fields json tags. Without one, a field's name is sent as it is, so ID
// is "ID". [Builder.Select] differs: it would ask for "id".
func (b Builder) Args(values any) Builder {
	if values == nil {
		return b
	}
	more, err := argsOf(values)
	if err != nil {
		return b.fail(err)
	}
	b.args = extended(b.args, more...)
	return b
}

func argsOf(values any) ([]arg, error) {
	entries, isMap := values.(map[string]any)
	if !isMap {
		return membersOf(values)
	}
	var args []arg
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		frozen, err := freeze(name, entries[name])
		if err != nil {
			return nil, err
		}
		args = append(args, frozen)
	}
	return args, nil
}

func freeze(name string, value any) (arg, error) {
	frozen, err := jsonv1.Freeze(value)
	if err != nil {
		return arg{}, fmt.Errorf("argument %q cannot be encoded: %w", name, err)
	}
	return arg{name, frozen}, nil
}

func membersOf(values any) ([]arg, error) {
	encoded, err := jsonv1.Append(nil, values)
	if err == nil && (len(encoded) == 0 || string(encoded) == "null") {
		return nil, nil
	}
	var tree *jsontree.Tree
	if err == nil {
		tree, err = jsontree.Parse(encoded)
	}
	if err != nil {
		return nil, fmt.Errorf("the arguments cannot be encoded: %w", err)
	}
	if tree.Kind(jsontree.Root) != jsontree.Object {
		return nil, fmt.Errorf("arguments come from a map or a struct, not %T", values)
	}
	var args []arg
	for member := range tree.Children(jsontree.Root) {
		args = append(args, arg{string(tree.Name(member)), jsonv1.Raw(tree.Raw(member))})
	}
	return args, nil
}

func argMap(args []arg) map[string]any {
	byName := make(map[string]any, len(args))
	for _, a := range args {
		switch raw, encoded := a.value.(jsonv1.Raw); {
		case !encoded:
			byName[a.name] = a.value
		case len(raw) == 0:
			delete(byName, a.name)
		default:
			byName[a.name] = jsonv1.Raw(bytes.Clone(raw))
		}
	}
	return byName
}
