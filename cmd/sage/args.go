package main

import (
	"fmt"
	"strings"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
)

// args reads each --arg NAME=VALUE.
func (c *queryCommand) args() (map[string]any, error) {
	args := map[string]any{}
	for _, arg := range c.Arg {
		name, value, ok := strings.Cut(arg, "=")
		if !ok || name == "" {
			return nil, usagef("an argument lacks its name or its value; write --arg NAME=VALUE")
		}
		if _, repeated := args[name]; repeated {
			return nil, usagef("argument %q is given twice", name)
		}
		args[name] = argValue(name, value)
	}
	return args, nil
}

// argValue returns the value as JSON if it is JSON, and otherwise as a string. It
// warns of a string that was probably meant as a map or a list.
func argValue(name, value string) any {
	value = strings.TrimPrefix(value, "\ufeff") // as in "$(cat file)", for a file with a byte-order mark
	_, err := jsontree.Parse([]byte(value))
	if err == nil {
		return jsonv1.Raw(value)
	}
	if looksLikeJSON(value) {
		complain(fmt.Sprintf("warning: argument %q is not JSON, so it is sent as a string: %v", name, err))
	}
	return value
}

// looksLikeJSON reports whether value has the brackets of a map or a list around
// it, or has a member of a map in it, as a cut or commented one does.
func looksLikeJSON(value string) bool {
	value = strings.TrimSpace(value)
	return strings.HasPrefix(value, "{") && strings.HasSuffix(value, "}") ||
		strings.HasPrefix(value, "[") && strings.HasSuffix(value, "]") ||
		strings.Contains(value, "{") && strings.Contains(value, `":`)
}

// trimEach drops the spaces around each name of a list such as "title, pages".
func trimEach(names []string) []string {
	trimmed := make([]string, len(names))
	for i, name := range names {
		trimmed[i] = strings.TrimSpace(name)
	}
	return trimmed
}
