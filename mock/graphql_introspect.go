package mock

import (
	"maps"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/sage/sage/internal/gqlschema"
)

// A lazy is a value of introspection that is made only if it is asked for. Types lead
// to each other, so they cannot all be written out.
type lazy func(Args) any

// introspect returns the value of the root field __schema or __type.
func (g *graph) introspect(field string, args Args) Record {
	if field == "__type" {
		name, _ := args["name"].(string)
		return g.describeType(g.Types[name])
	}
	return Record{
		"description":      orNull(g.Description),
		"queryType":        g.describeType(g.Query),
		"mutationType":     g.describeType(g.Mutation),
		"subscriptionType": g.describeType(g.Subscription),
		"types":            g.describeTypes(g.TypeNames()),
		"directives": describeEach(slices.Sorted(maps.Keys(g.Directives)), func(name string) Record {
			d := g.Directives[name]
			return Record{
				"name": name, "description": orNull(d.Description), "isRepeatable": d.IsRepeatable,
				"locations": d.Locations, "args": describeEach(d.Arguments, g.describeArgument),
			}
		}),
	}
}

// describeEach returns a list that leaves out what is deprecated, unless that is asked for.
func describeEach[T any](items []T, describe func(T) Record) lazy {
	return func(args Args) any {
		list := []any{}
		for _, item := range items {
			if r := describe(item); r["isDeprecated"] != true || args["includeDeprecated"] == true {
				list = append(list, r)
			}
		}
		return list
	}
}

func (g *graph) describeTypes(names []string) lazy {
	return describeEach(names, func(name string) Record { return g.describeType(g.Types[name]) })
}

func (g *graph) describeType(def *ast.Definition) Record {
	if def == nil {
		return nil
	}
	r := Record{"kind": string(def.Kind), "name": def.Name, "description": orNull(def.Description)}
	switch def.Kind {
	case ast.Object, ast.Interface:
		r["interfaces"] = g.describeTypes(def.Interfaces)
		r["fields"] = lazy(func(args Args) any {
			own := slices.DeleteFunc(slices.Clone(def.Fields), func(f *ast.FieldDefinition) bool { return strings.HasPrefix(f.Name, "__") })
			return describeEach(own, g.describeField)(args)
		})
	case ast.InputObject:
		r["inputFields"], r["isOneOf"] = describeEach(def.Fields, g.describeField), def.Directives.ForName("oneOf") != nil
	case ast.Enum:
		r["enumValues"] = describeEach(def.EnumValues, func(v *ast.EnumValueDefinition) Record { return describeMember(v.Name, v.Description, v.Directives) })
	case ast.Scalar:
		if by := def.Directives.ForName("specifiedBy"); by != nil && len(by.Arguments) > 0 {
			r["specifiedByURL"] = by.Arguments[0].Value.Raw
		}
	}
	if def.IsAbstractType() {
		r["possibleTypes"] = describeEach(g.PossibleTypes[def.Name], g.describeType)
	}
	return r
}

func (g *graph) describeReference(t *ast.Type) Record {
	switch {
	case t.NonNull:
		return Record{"kind": "NON_NULL", "ofType": g.describeReference(&ast.Type{NamedType: t.NamedType, Elem: t.Elem})}
	case t.Elem != nil:
		return Record{"kind": "LIST", "ofType": g.describeReference(t.Elem)}
	}
	return g.describeType(g.Types[t.NamedType])
}

func describeMember(name, description string, directives ast.DirectiveList) Record {
	r := Record{"name": name, "description": orNull(description), "isDeprecated": false}
	if reason, deprecated := gqlschema.Deprecation(directives); deprecated {
		r["isDeprecated"], r["deprecationReason"] = true, reason
	}
	return r
}

// describeField serves for the fields of inputs and of outputs.
func (g *graph) describeField(f *ast.FieldDefinition) Record {
	r := describeMember(f.Name, f.Description, f.Directives)
	r["type"], r["args"] = g.describeReference(f.Type), describeEach(f.Arguments, g.describeArgument)
	if f.DefaultValue != nil {
		r["defaultValue"] = literalText(f.DefaultValue)
	}
	return r
}

func (g *graph) describeArgument(a *ast.ArgumentDefinition) Record {
	return g.describeField(&ast.FieldDefinition{Name: a.Name, Description: a.Description, Directives: a.Directives, Type: a.Type, DefaultValue: a.DefaultValue})
}

// literalText writes a literal with the spaces that graphql-js puts in.
func literalText(literal *ast.Value) string {
	var parts []string
	for _, child := range literal.Children {
		parts = append(parts, strings.TrimPrefix(child.Name+": ", ": ")+literalText(child.Value))
	}
	switch literal.Kind {
	case ast.ListValue:
		return "[" + strings.Join(parts, ", ") + "]"
	case ast.ObjectValue:
		return "{" + strings.Join(parts, ", ") + "}"
	}
	return literal.String()
}
