package mock

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/gqlschema"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/text"
)

// This file holds values against GraphQL's types, on their way in and out. The errors
// go to the client, and are worded as clients know them from graphql-js.

// coerceVariables returns the variables of an operation, or an error for each bad one.
func coerceVariables(schema *gqlschema.Schema, op *ast.OperationDefinition, given map[string]any) (variables Args, refusals sage.Errors) {
	variables = Args{}
	for _, v := range op.VariableDefinitions {
		value, isGiven := given[v.Variable]
		if !isGiven {
			value, isGiven = literalValue(v.DefaultValue, nil)
		}
		var fault string
		switch {
		case !isGiven && v.Type.NonNull:
			fault = fmt.Sprintf("of required type %q was not provided.", v.Type)
		case value == nil && v.Type.NonNull:
			fault = fmt.Sprintf("of non-null type %q must not be null.", v.Type)
		case isGiven:
			coerced, bad := coerceInput(schema, v.Type, value, sage.Path{v.Variable})
			variables[v.Variable] = coerced
			if bad != nil {
				fault = "got " + bad.Error()
			}
		}
		if fault != "" {
			message := fmt.Sprintf(`Variable "$%s" %s`, v.Variable, fault)
			refusals = append(refusals, &sage.Error{Message: message, Code: "BAD_USER_INPUT", Positions: []sage.Position{positionOf(v.Position)}})
		}
	}
	return variables, refusals
}

func positionOf(at *ast.Position) sage.Position {
	return sage.Position{Line: at.Line, Column: at.Column}
}

// coerceArguments returns the arguments of a field or a directive. Even in a valid
// operation they can be bad, since a variable with a default may be given as null.
func coerceArguments(schema *gqlschema.Schema, defs ast.ArgumentDefinitionList, given ast.ArgumentList, variables Args) (Args, error) {
	args := Args{}
	for _, def := range defs {
		value, isGiven := literalValue(def.DefaultValue, nil)
		at := def.Position
		if arg := given.ForName(def.Name); arg != nil {
			if own, isSet := literalValue(arg.Value, variables); isSet {
				value, isGiven, at = own, true, arg.Value.Position
			}
		}
		if !isGiven {
			continue
		}
		coerced, err := coerceInput(schema, def.Type, value, sage.Path{def.Name})
		if err != nil {
			message := fmt.Sprintf("Argument %q has %v", def.Name, err)
			if value == nil {
				message = fmt.Sprintf("Argument %q of non-null type %q must not be null.", def.Name, def.Type)
			}
			return nil, &sage.Error{Message: message, Positions: []sage.Position{positionOf(at)}}
		}
		args[def.Name] = coerced
	}
	return args, nil
}

// literalValue returns a literal as if it had come as JSON. There is none if the
// literal is nil, or a variable that was not given.
func literalValue(literal *ast.Value, variables Args) (value any, exists bool) {
	if literal == nil {
		return nil, false
	}
	switch literal.Kind {
	case ast.Variable:
		value, exists = variables[literal.Raw]
		return value, exists
	case ast.NullValue:
		return nil, true
	case ast.BooleanValue:
		return literal.Raw == "true", true
	case ast.IntValue, ast.FloatValue:
		return plainNumber([]byte(literal.Raw)), true
	case ast.ListValue:
		items := make([]any, len(literal.Children))
		for i, child := range literal.Children {
			items[i], _ = literalValue(child.Value, variables)
		}
		return items, true
	case ast.ObjectValue:
		fields := map[string]any{}
		for _, child := range literal.Children {
			if value, exists := literalValue(child.Value, variables); exists {
				fields[child.Name] = value
			}
		}
		return fields, true
	}
	return literal.Raw, true
}

// coerceInput returns a plain value as a resolver gets it. The path says where it stands.
func coerceInput(schema *gqlschema.Schema, t *ast.Type, value any, path sage.Path) (any, error) {
	def := schema.Types[t.Name()]
	switch {
	case len(path) > jsontree.MaxDepth: // defaults that lead to each other would never end
		return nil, invalidInput(value, path[:1], "It nests deeper than the limit of %d levels.", jsontree.MaxDepth)
	case value == nil && t.NonNull:
		return nil, invalidInput(value, path, "Expected non-nullable type %q not to be null.", t)
	case value == nil:
		return nil, nil
	case t.Elem != nil:
		items, isList := value.([]any)
		if !isList { // one value stands for a list of it
			item, err := coerceInput(schema, t.Elem, value, path)
			return []any{item}, err
		}
		coerced := make([]any, len(items))
		for i, item := range items {
			var err error
			coerced[i], err = coerceInput(schema, t.Elem, item, append(path, i))
			if err != nil {
				return nil, err
			}
		}
		return coerced, nil
	case def.Kind == ast.InputObject:
		return coerceInputObject(schema, def, value, path)
	}
	coerced, err := coerceLeaf(def, value)
	if err != nil {
		return nil, invalidInput(value, path, "%v", err)
	}
	return coerced, nil
}

func coerceInputObject(schema *gqlschema.Schema, def *ast.Definition, value any, path sage.Path) (any, error) {
	given, isMap := value.(map[string]any)
	if !isMap {
		return nil, invalidInput(value, path, "Expected type %q to be an object.", def.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if def.Fields.ForName(name) == nil {
			return nil, invalidInput(value, path, "Field %q is not defined by type %q.%s", name, def.Name, didYouMean(name, fieldNames(def.Fields)))
		}
	}
	coerced, isOneOf := map[string]any{}, def.Directives.ForName("oneOf") != nil
	for _, field := range def.Fields {
		member, isGiven := given[field.Name]
		if !isGiven {
			member, isGiven = literalValue(field.DefaultValue, nil)
		}
		switch {
		case !isGiven && field.Type.NonNull:
			return nil, invalidInput(value, path, "Field %q of required type %q was not provided.", field.Name, field.Type)
		case !isGiven:
			continue
		case member == nil && isOneOf:
			return nil, invalidInput(member, append(path, field.Name), "Field %q must be non-null.", field.Name)
		}
		var err error
		coerced[field.Name], err = coerceInput(schema, field.Type, member, append(path, field.Name))
		if err != nil {
			return nil, err
		}
	}
	if isOneOf && len(coerced) != 1 {
		return nil, invalidInput(value, path, "Exactly one key must be specified for OneOf type %q.", def.Name)
	}
	return coerced, nil
}

func invalidInput(value any, path sage.Path, format string, args ...any) error {
	at := ""
	if len(path) > 1 {
		at = fmt.Sprintf(" at %q", path.String())
	}
	return fmt.Errorf("invalid value %s%s; %s", excerpt(value), at, fmt.Sprintf(format, args...))
}

// sentencef returns an error that is worded for the wire, where GraphQL has sentences.
func sentencef(format string, args ...any) error { return fmt.Errorf(format, args...) }

func didYouMean(name string, known []string) string {
	return strings.Replace(text.Hint(name, known), "; did", " Did", 1)
}

// coerceLeaf holds a plain value against a scalar or an enum, by the strict rules for
// an input. A custom scalar takes any value.
func coerceLeaf(def *ast.Definition, value any) (any, error) {
	word, isString := value.(string)
	number, isNumber := finiteNumber(value)
	isWhole := isNumber && number == math.Trunc(number)
	_, isBool := value.(bool)

	var fault string
	switch {
	case def.Kind == ast.Enum && !isString:
		return nil, sentencef("Enum %q cannot represent non-string value: %s.", def.Name, excerpt(value))
	case def.Kind == ast.Enum && def.EnumValues.ForName(word) == nil:
		var names []string
		for _, member := range def.EnumValues {
			names = append(names, member.Name)
		}
		return nil, sentencef("Value %s does not exist in %q enum.%s", excerpt(value), def.Name, didYouMean(word, names))
	case def.Name == "Int" && !isWhole:
		fault = "non-integer value"
	case def.Name == "Int" && (number < math.MinInt32 || number > math.MaxInt32):
		fault = "non 32-bit signed integer value"
	case def.Name == "Int":
		return int(number), nil
	case def.Name == "Float" && !isNumber:
		fault = "non numeric value"
	case def.Name == "Float":
		return number, nil
	case def.Name == "String" && !isString:
		fault = "a non string value"
	case def.Name == "Boolean" && !isBool:
		fault = "a non boolean value"
	case def.Name == "ID" && isWhole:
		return textOf(value, ""), nil
	case def.Name == "ID" && !isString:
		fault = "value"
	default:
		return value, nil
	}
	return nil, fmt.Errorf("%s cannot represent %s: %s", def.Name, fault, excerpt(value))
}

func finiteNumber(value any) (number float64, ok bool) {
	switch v := value.(type) {
	case int:
		return float64(v), true
	case float64:
		return v, !math.IsNaN(v) && !math.IsInf(v, 0)
	case json.Number:
		number, err := v.Float64()
		return number, err == nil
	}
	return 0, false
}

// appendLeaf appends a result as a scalar or an enum.
func appendLeaf(out []byte, def *ast.Definition, value any) ([]byte, error) {
	if def.BuiltIn || def.Kind == ast.Enum {
		result, err := resultOf(value)
		if err != nil {
			return out, err
		}
		if word, _ := result.(string); def.Kind == ast.Enum && def.EnumValues.ForName(word) == nil {
			return out, sentencef("Enum %q cannot represent value: %s", def.Name, excerpt(result))
		}
		value, err = coerceLeaf(def, convertResult(def.Name, result))
		if err != nil {
			return out, err
		}
	}
	switch v := value.(type) {
	case string:
		return jsonv1.AppendString(out, v), nil
	case int:
		return strconv.AppendInt(out, int64(v), 10), nil
	case bool:
		return strconv.AppendBool(out, v), nil
	}
	tree, err := treeOf(value)
	if err != nil {
		return out, fmt.Errorf("the value cannot be encoded: %w", err)
	}
	if inside := errorsIn(value); inside != nil { // a part of a scalar cannot fail
		return out, errors.Join(inside...)
	}
	return append(out, tree.Raw(jsontree.Root)...), nil
}

// convertResult makes the conversions that a result may have, but an input may not.
func convertResult(scalar string, value any) any {
	number, isNumber := finiteNumber(value)
	flag, isBool := value.(bool)
	word, isString := value.(string)
	wantsNumber := scalar == "Int" || scalar == "Float"
	switch {
	case wantsNumber && isBool && flag:
		return 1
	case wantsNumber && isBool:
		return 0
	case wantsNumber && isString && jsontree.IsNumber(word):
		return json.Number(word)
	case scalar == "String" && isBool:
		return strconv.FormatBool(flag)
	case scalar == "String" && isNumber:
		return textOf(value, "")
	case scalar == "Boolean" && isNumber:
		return number != 0
	}
	return value
}

// resultOf returns a test's value as nil, a plain scalar, a Record or a []any. It leaves
// the parts of a map or a slice as they are, since they may be errors or lead back to it.
func resultOf(value any) (any, error) {
	switch v := value.(type) {
	case nil, string, int, float64, bool:
		return value, nil
	case map[string]any:
		return resultOf(Record(v))
	case Args:
		return resultOf(Record(v))
	case Record:
		if v == nil {
			return nil, nil
		}
		return v, nil
	case json.Marshaler, interface{ MarshalText() ([]byte, error) }, []byte:
	default:
		if list := reflect.ValueOf(value); list.Kind() == reflect.Slice && !list.IsNil() {
			items := make([]any, list.Len())
			for i := range items {
				items[i] = list.Index(i).Interface()
			}
			return items, nil
		}
	}
	result, err := plain(value)
	if err != nil {
		return nil, fmt.Errorf("the value cannot be encoded: %w", err)
	}
	if fields, isMap := result.(map[string]any); isMap {
		return Record(fields), nil
	}
	return result, nil
}

func fieldNames(fields ast.FieldList) (names []string) {
	for _, field := range fields {
		names = append(names, field.Name)
	}
	return names
}
