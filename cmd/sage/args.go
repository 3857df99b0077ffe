package main

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/sage/sage/internal/graphql"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/text"
)

// args reads each --arg NAME=VALUE. Types has the declared type of each GraphQL variable.
func (c *queryCommand) args(types map[string]string) (map[string]any, error) {
	args := map[string]any{}
	for _, arg := range c.Arg {
		name, value, ok := strings.Cut(arg, "=")
		if !ok || name == "" {
			return nil, usagef("an argument lacks its name or its value; write --arg NAME=VALUE")
		}
		if _, repeated := args[name]; repeated {
			return nil, usagef("argument %q is given twice", name)
		}
		args[name] = argValue(name, value, types[name])
	}
	return args, nil
}

// argValue returns the value as JSON if it is JSON that suits the type, and otherwise as a
// string. It warns of a string that was probably meant as a map or a list.
func argValue(name, value, typ string) any {
	value = strings.TrimPrefix(value, "\ufeff") // as in "$(cat file)", for a file with a byte-order mark
	tree, err := jsontree.Parse([]byte(value))
	switch {
	case err == nil && isList(typ) && tree.Kind(jsontree.Root) == jsontree.List:
		return listValue(tree, jsontree.Root, typ)
	case err == nil && suits(tree, jsontree.Root, typ):
		return jsonv1.Raw(value)
	case err != nil && looksLikeJSON(value) && (isList(typ) || !isText(typ)):
		complain(fmt.Sprintf("warning: argument %q is not JSON, so it is sent as a string: %v", name, err))
	}
	return value
}

// listValue returns the list n with each scalar that does not suit the type as a string.
func listValue(tree *jsontree.Tree, n jsontree.Node, typ string) []any {
	itemType := strings.TrimSuffix(strings.TrimSuffix(typ[1:], "!"), "]")
	items := []any{}
	for item := range tree.Children(n) {
		switch kind := tree.Kind(item); {
		case kind == jsontree.List && isList(itemType):
			items = append(items, listValue(tree, item, itemType))
		case kind == jsontree.Null, kind >= jsontree.List, suits(tree, item, itemType):
			items = append(items, jsonv1.Raw(tree.Raw(item))) // if it is wrong, the service will say so
		default:
			items = append(items, string(tree.Raw(item)))
		}
	}
	return items
}

// suits reports whether a variable of the type can take the JSON value n. Only String and
// ID are known to refuse some: any other name may be a scalar of the service's own.
func suits(tree *jsontree.Tree, n jsontree.Node, typ string) bool {
	switch kind, raw := tree.Kind(n), string(tree.Raw(n)); {
	case !isText(typ), kind == jsontree.String:
		return true
	case kind == jsontree.Null:
		return !strings.HasSuffix(typ, "!")
	default: // an ID may be written as an integer
		number, err := strconv.ParseInt(raw, 10, 64)
		return namedType(typ) == "ID" && err == nil && strconv.FormatInt(number, 10) == raw
	}
}

func isList(typ string) bool { return strings.HasPrefix(typ, "[") }

func isText(typ string) bool { return namedType(typ) == "String" || namedType(typ) == "ID" }

// namedType returns ID for a type such as [ID!]!.
func namedType(typ string) string { return strings.Trim(typ, "[]!") }

// looksLikeJSON reports whether value has the brackets of a map or a list around
// it, or has a member of a map in it, as a cut or commented one does.
func looksLikeJSON(value string) bool {
	value = strings.TrimSpace(value)
	return strings.HasPrefix(value, "{") && strings.HasSuffix(value, "}") ||
		strings.HasPrefix(value, "[") && strings.HasSuffix(value, "]") ||
		strings.Contains(value, "{") && strings.Contains(value, `":`)
}

// warnOfUndeclared warns of the variables that a service would silently ignore.
func warnOfUndeclared(variables map[string]any, op *graphql.Operation) {
	if op.Root == nil {
		return // its declarations are not known
	}
	declared := slices.Sorted(maps.Keys(op.Variables))
	for _, name := range slices.Sorted(maps.Keys(variables)) {
		if !slices.Contains(declared, name) {
			complain(fmt.Sprintf("warning: the operation declares no variable %q%s", name, text.Hint(name, declared)))
		}
	}
}
