package stored

import (
	"fmt"
	"reflect"
	"strconv"
	"strings"

	"github.com/sage/sage/internal/gostruct"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/reply"
	"github.com/sage/sage/internal/text"
)

// A checker holds the text of an annex against its Go types. encoding/json would take
// a null for a zero, and name a mistake in Go's words.
type checker struct {
	tree                       *jsontree.Tree
	annex                      jsontree.Node
	errorCount, selectionCount int
}

var kindOfType = map[reflect.Kind]jsontree.Kind{
	reflect.Struct: jsontree.Object, reflect.Map: jsontree.Object, reflect.Slice: jsontree.List,
	reflect.String: jsontree.String, reflect.Int: jsontree.Number, reflect.Bool: jsontree.Bool,
}

func (c checker) check(t reflect.Type, n jsontree.Node) error {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if kind, want := c.tree.Kind(n), kindOfType[t.Kind()]; kind != want {
		return c.errorAt(n, fmt.Sprintf("is %v, not %v", kind, want))
	}
	if problem := c.problemOf(t, c.tree.Word(n)); problem != "" {
		return c.errorAt(n, problem)
	}
	for child := range c.tree.Children(n) {
		childType, problem := c.typeOf(t, n, child)
		if problem != "" {
			return c.errorAt(child, problem)
		}
		if childType == nil { // a later release may add a key
			continue
		}
		err := c.check(childType, child)
		if err != nil {
			return err
		}
	}
	return nil
}

// typeOf returns the type for a child of n, whose own type is t. It is nil for an unknown key.
func (c checker) typeOf(t reflect.Type, n, child jsontree.Node) (_ reflect.Type, problem string) {
	if t.Kind() == reflect.Slice {
		return t.Elem(), ""
	}
	name := string(c.tree.Name(child))
	switch {
	case c.tree.Member(n, name) != child:
		return nil, "stands twice"
	case t.Kind() == reflect.Map:
		return t.Elem(), c.problemOf(t.Key(), name)
	}
	for _, field := range gostruct.Fields(t) {
		if strings.EqualFold(field.Name, name) {
			return field.Type, ""
		}
	}
	return nil, ""
}

// problemOf says what is wrong with a string or a number of type t, or "".
func (c checker) problemOf(t reflect.Type, value string) string {
	index, err := strconv.Atoi(value)
	isBelow := func(count int) bool { return err == nil && 0 <= index && index < count }
	switch {
	case t == reflect.TypeFor[errorIndex]() && !isBelow(c.errorCount):
		return "refers to an error that it does not have"
	case t == reflect.TypeFor[selectionIndex]() && !isBelow(c.selectionCount):
		return "refers to a selection that it does not have"
	case t == reflect.TypeFor[kindCode]() && reply.KindOf(value) == 0:
		return "is no kind of error"
	}
	return ""
}

func (c checker) errorAt(n jsontree.Node, problem string) error {
	place := key
	for _, step := range c.tree.Path(c.annex, n) {
		place += fmt.Sprint("/", step)
	}
	return fmt.Errorf("it is damaged: %s %s", text.Line(place, 120), problem)
}
