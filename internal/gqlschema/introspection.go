package gqlschema

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf16"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"
	"github.com/vektah/gqlparser/v2/validator"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/text"
)

// introspectionKey finds the key that an introspection result has, and no file of Sage's.
var introspectionKey = regexp.MustCompile(`"__schema"\s*:`)

// An introspectedSchema is the value of __schema.
type introspectedSchema struct {
	Description                               string
	QueryType, MutationType, SubscriptionType *introspected
	Types, Directives                         []introspected
}

// An introspected is a type, a field, an argument, an enum's value or a directive.
// They share most of their keys, and no key has two meanings.
type introspected struct {
	Kind, Name, Description string
	Type, OfType            *introspected

	Fields, InputFields, EnumValues, Args []introspected
	Interfaces, PossibleTypes             []introspected
	Locations                             []string

	DefaultValue, DeprecationReason     *string
	SpecifiedByURL                      string
	IsDeprecated, IsOneOf, IsRepeatable bool
}

// SDL writes an introspection result, with or without its "data" wrapper, as SDL. Types
// and directives are sorted by name, and those that every schema has are left out.
func SDL(result []byte) (string, error) {
	var file struct {
		Schema *introspectedSchema `json:"__schema"`
		Data   struct {
			Schema *introspectedSchema `json:"__schema"`
		}
		Errors []struct{ Message string }
	}
	err := json.Unmarshal(result, &file)
	if _, isSyntax := errors.AsType[*json.SyntaxError](err); isSyntax {
		_, placed := jsontree.ParseFile(result) // encoding/json's offset varies with the build
		return "", cmp.Or(placed, err)
	}
	if misfit, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return "", fmt.Errorf("%s: an introspection result has no %s here", text.Position(result, int(misfit.Offset)), misfit.Value)
	}
	schema := cmp.Or(file.Schema, file.Data.Schema)
	switch {
	case len(file.Errors) > 0:
		return "", fmt.Errorf("the introspection failed: %s", text.Line(file.Errors[0].Message, 300))
	case schema == nil:
		return "", errors.New(`the JSON has no "__schema", so it is not the result of a GraphQL introspection`)
	case len(schema.Types) == 0:
		return "", errors.New("the introspection result has no types")
	}
	var w sdlWriter
	w.schema(schema)
	return strings.TrimPrefix(w.out.String(), "\n"), w.err
}

type sdlWriter struct {
	out strings.Builder
	err error // the first
}

func (w *sdlWriter) printf(format string, args ...any) { fmt.Fprintf(&w.out, format, args...) }

func (w *sdlWriter) failf(format string, args ...any) {
	if w.err == nil {
		w.err = fmt.Errorf(format, args...)
	}
}

func (w *sdlWriter) schema(s *introspectedSchema) {
	w.roots(s)
	builtIn := validator.PreludeDocument()
	byName := func(a, b introspected) int { return strings.Compare(a.Name, b.Name) }
	for _, directive := range slices.SortedFunc(slices.Values(s.Directives), byName) {
		if directive.Name == "defer" || builtIn.Directives.ForName(directive.Name) == nil {
			w.directive(directive)
		}
	}
	for _, t := range slices.SortedFunc(slices.Values(s.Types), byName) {
		if !strings.HasPrefix(t.Name, "__") && builtIn.Definitions.ForName(t.Name) == nil {
			w.definition(t)
		}
	}
}

// roots writes the schema's definition, unless the usual names say the same.
func (w *sdlWriter) roots(s *introspectedSchema) {
	lines, implied := "", s.Description == ""
	for i, root := range []*introspected{s.QueryType, s.MutationType, s.SubscriptionType} {
		usual := [...]string{"Query", "Mutation", "Subscription"}[i]
		if root == nil {
			implied = implied && !slices.ContainsFunc(s.Types, func(t introspected) bool { return t.Name == usual })
			continue
		}
		implied = implied && root.Name == usual
		lines += fmt.Sprintf("  %s: %s\n", strings.ToLower(usual), w.name(root.Name))
	}
	if !implied && lines != "" {
		w.printf("%sschema {\n%s}\n", description(s.Description, ""), lines)
	}
}

func (w *sdlWriter) directive(d introspected) {
	if len(d.Locations) == 0 {
		return // servers from before 2016 do not list them, and SDL needs one
	}
	w.printf("\n%sdirective @%s%s", description(d.Description, ""), w.name(d.Name), w.arguments(d.Args, ""))
	if d.IsRepeatable {
		w.printf(" repeatable")
	}
	separator := " on "
	for _, location := range d.Locations {
		w.printf("%s%s", separator, w.name(location))
		separator = " | "
	}
	w.printf("\n")
}

var keywordOfKind = map[string]string{
	"SCALAR": "scalar", "OBJECT": "type", "INTERFACE": "interface", "UNION": "union", "ENUM": "enum", "INPUT_OBJECT": "input",
}

func (w *sdlWriter) definition(t introspected) {
	if keywordOfKind[t.Kind] == "" {
		w.failf("the type %q has the unknown kind %q", t.Name, t.Kind)
	}
	w.printf("\n%s%s %s", description(t.Description, ""), keywordOfKind[t.Kind], w.name(t.Name))
	w.names(" implements ", " & ", t.Interfaces)
	switch {
	case t.Kind == "UNION":
		w.names(" = ", " | ", t.PossibleTypes)
	case t.IsOneOf:
		w.printf(" @oneOf")
	case t.SpecifiedByURL != "":
		w.printf(" @specifiedBy(url: %s)", quote(t.SpecifiedByURL))
	}
	if members := slices.Concat(t.Fields, t.InputFields, t.EnumValues); len(members) > 0 {
		w.printf(" {\n")
		for _, m := range members {
			if m.Type == nil && t.Kind != "ENUM" {
				w.failf("%q of %q has no type", m.Name, t.Name)
			}
			w.printf("%s  %s\n", description(m.Description, "  "), w.member(m))
		}
		w.printf("}")
	}
	w.printf("\n")
}

func (w *sdlWriter) names(lead, separator string, types []introspected) {
	for _, t := range types {
		w.printf("%s%s", lead, w.name(t.Name))
		lead = separator
	}
}

// member returns a field, an argument or an enum's value, without its description.
func (w *sdlWriter) member(m introspected) string {
	line := w.name(m.Name) + w.arguments(m.Args, "  ")
	if m.Type != nil {
		line += ": " + w.typeOf(m.Type, m.Name)
	}
	if m.DefaultValue != nil {
		line += " = " + literal(*m.DefaultValue)
	}
	if m.IsDeprecated {
		line += " @deprecated"
		if m.DeprecationReason != nil && *m.DeprecationReason != defaultReason {
			line += "(reason: " + quote(*m.DeprecationReason) + ")"
		}
	}
	return line
}

// arguments gives each argument a line of its own if any has a description.
func (w *sdlWriter) arguments(args []introspected, indent string) string {
	if len(args) == 0 {
		return ""
	}
	var plain, described []string
	for _, arg := range args {
		line := w.member(arg)
		plain = append(plain, line)
		described = append(described, description(arg.Description, indent+"  ")+indent+"  "+line+"\n")
	}
	if slices.ContainsFunc(args, func(arg introspected) bool { return arg.Description != "" }) {
		return "(\n" + strings.Join(described, "") + indent + ")"
	}
	return "(" + strings.Join(plain, ", ") + ")"
}

func (w *sdlWriter) typeOf(t *introspected, member string) string {
	switch {
	case t == nil:
		w.failf("the type of %q is cut short: the introspection did not ask for enough levels of ofType", member)
		return ""
	case t.Kind == "NON_NULL":
		return w.typeOf(t.OfType, member) + "!"
	case t.Kind == "LIST":
		return "[" + w.typeOf(t.OfType, member) + "]"
	}
	return w.name(t.Name)
}

var graphQLName = regexp.MustCompile(`^[_A-Za-z][_0-9A-Za-z]*$`)

// name checks a name, so that no text from a service becomes SDL of its own.
func (w *sdlWriter) name(name string) string {
	if !graphQLName.MatchString(name) {
		w.failf("%q is not a GraphQL name", text.Line(name, 80))
	}
	return name
}

// literal returns a default value. Some servers give a text that is no GraphQL value,
// such as a date without quotes. That becomes a string, so that there is still a default.
func literal(written string) string {
	doc, err := parser.ParseSchema(&ast.Source{Input: "input I { f: T = " + written + "\n}"})
	if err != nil || len(doc.Definitions[0].Fields) != 1 {
		return quote(written)
	}
	return escapeUnsafe(doc.Definitions[0].Fields[0].DefaultValue.String())
}

// description returns the lines of a description. A block string reads best, but it
// loses the space around a text, and has no escapes.
func description(s, indent string) string {
	if s == "" {
		return ""
	}
	lines := strings.Split(withLF(s), "\n")
	unsafe := slices.ContainsFunc(lines, func(line string) bool { return strings.ContainsFunc(line, text.Unsafe) })
	switch {
	case unsafe || s != strings.TrimSpace(s) || strings.Contains(s, `"""`):
		return indent + quote(s) + "\n"
	case len(lines) == 1 && !strings.HasSuffix(s, `"`) && !strings.HasSuffix(s, `\`):
		return indent + `"""` + s + `"""` + "\n"
	}
	block := indent + `"""` + "\n"
	for _, line := range lines {
		if line != "" {
			block += indent + line
		}
		block += "\n"
	}
	return block + indent + `"""` + "\n"
}

func quote(s string) string {
	return escapeUnsafe((&ast.Value{Kind: ast.StringValue, Raw: s}).String())
}

// escapeUnsafe escapes what could steer a terminal, in the strings of a GraphQL value.
func escapeUnsafe(value string) string {
	var out strings.Builder
	for _, r := range value {
		if !text.Unsafe(r) {
			out.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&out, `\u%04X`, unit)
		}
	}
	return out.String()
}
