package codegen

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/sage/sage/internal/gqlschema"
	"github.com/sage/sage/internal/text"
)

// writeAll writes each operation with its own types, and then what operations share.
func (g *graphQLGenerator) writeAll() {
	g.imports.add(sagePath)
	// A shape is declared under a fragment's name if it has one, since that says most.
	fragments := sortedFragments(g.fragments)
	for _, fragment := range slices.Backward(fragments) {
		g.structIDs[g.fragments[fragment].shape] = g.fragments[fragment].id
	}

	texts := map[*ast.FragmentDefinition]definitionText{}
	for _, op := range g.operations {
		g.writeFunction(op, g.queryOf(op, texts))
		g.writeStructs(op.data, fmt.Sprintf("is the data of [%s].", op.id))
	}
	for _, fragment := range fragments {
		g.writeStructs(g.fragments[fragment], fmt.Sprintf("is the fragment %s on %s.", fragment.Name, fragment.TypeCondition))
	}
	for _, def := range sortedTypes(g.errorStructs) {
		g.writeStructs(g.errorStructs[def], "is a refusal of a mutation. Find it with errors.As.")
	}
	for _, def := range sortedTypes(g.used) {
		switch def.Kind {
		case ast.InputObject:
			g.writeInput(def)
		case ast.Enum:
			g.writeEnum(def)
		}
	}
	if len(texts) > 0 {
		g.printf("\n")
	}
	for _, fragment := range sortedFragments(texts) {
		g.printf("const %s = %s\n", g.textID(fragment), literal(texts[fragment].text))
	}
}

// queryOf returns the Go expression for an operation's text, with all the fragments that
// it leads to. It adds those to texts.
func (g *graphQLGenerator) queryOf(op *operation, texts map[*ast.FragmentDefinition]definitionText) string {
	own := g.operationText(op.OperationDefinition)
	needed := map[*ast.FragmentDefinition]bool{}
	for queue := own.spreads; len(queue) > 0; queue = queue[1:] {
		fragment := queue[0]
		if needed[fragment] {
			continue
		}
		needed[fragment] = true
		if texts[fragment].text == "" {
			texts[fragment] = g.fragmentText(fragment)
		}
		queue = append(queue, texts[fragment].spreads...)
	}
	terms := []string{literal(own.text)}
	for _, fragment := range sortedFragments(needed) {
		terms = append(terms, g.textID(fragment))
	}
	return strings.Join(terms, " + ")
}

func isRequired(t *ast.Type, defaultValue *ast.Value) bool { return t.NonNull && defaultValue == nil }

func (g *graphQLGenerator) writeFunction(op *operation, query string) {
	var optional []string
	for _, v := range op.VariableDefinitions {
		if !isRequired(v.Type, v.DefaultValue) {
			optional = append(optional, v.Variable)
		}
	}
	optionIDs, parameterIDs := fieldIDs(optional), scope{}
	var parameters, variables []string
	for _, v := range op.VariableDefinitions {
		value := "options." + optionIDs[v.Variable]
		if isRequired(v.Type, v.DefaultValue) {
			value = parameterID(v.Variable, parameterIDs)
			parameters = append(parameters, value+" "+g.inputType(v.Type, nil))
		}
		if g.holdsList(v.Type, map[*ast.Definition]bool{}) {
			value = "sage.Input(" + value + ")"
		}
		variables = append(variables, strconv.Quote(v.Variable)+": "+value)
	}
	if len(optional) > 0 {
		parameters = append(parameters, "options "+op.optionsID)
	}

	g.printf("\n")
	g.comment(fmt.Sprintf("%s returns the %s %s.", op.id, op.Operation, op.Name), cmp.Or(op.Description, commentAbove(op.OperationDefinition)))
	result := "sage.TypedOperation[" + op.data.id + "]"
	g.printf("func %s(%s) %s {\n", op.id, strings.Join(parameters, ", "), result)
	g.printf("return %s{Operation: sage.Operation{\nName: %q,\nQuery: %s,\n", result, op.Name, query)
	if len(variables) > 0 {
		g.printf("Variables: map[string]any{%s},\n", strings.Join(variables, ", "))
	}
	g.printf("}%s}\n}\n", g.checksOf(op))
	if len(optional) > 0 {
		g.writeOptions(op, optionIDs)
	}
}

// commentAbove returns the lines of comment that stand directly above an operation,
// without the directives that genqlient reads there.
func commentAbove(op *ast.OperationDefinition) string {
	if op.Comment == nil {
		return ""
	}
	var lines []string
	for i, comment := range slices.Backward(op.Comment.List) {
		if comment.Position.Line != op.Position.Line-len(op.Comment.List)+i || comment.Position.Column > op.Position.Column {
			break
		}
		if line := strings.TrimSpace(comment.Text()); !strings.HasPrefix(line, "@genqlient") {
			lines = slices.Insert(lines, 0, line)
		}
	}
	return strings.Join(lines, "\n")
}

// checksOf returns the Checks of the operation's literal, after a comma, or "".
func (g *graphQLGenerator) checksOf(op *operation) string {
	var checks []string
	for _, c := range op.checks {
		fields := fmt.Sprintf("Key: %q", c.root.name)
		if len(c.successes) > 0 {
			fields += `, Successes: []string{"` + strings.Join(c.successes, `", "`) + `"}`
		}
		if len(c.cases) > 0 {
			fields += ", Cases: []sage.ErrorCase{\n"
			for _, def := range c.cases {
				fields += fmt.Sprintf("sage.Case[*%s](%q),\n", g.typeIDs[def], def.Name)
			}
			fields += "}"
		}
		checks = append(checks, "{"+fields+"}")
	}
	if len(checks) == 0 {
		return ""
	}
	return ", Checks: []sage.RefusalCheck{" + strings.Join(checks, ", ") + "}"
}

func (g *graphQLGenerator) writeOptions(op *operation, ids map[string]string) {
	g.printf("\n// %s holds the optional variables of [%s]. An Absent one is not sent.\n", op.optionsID, op.id)
	g.printf("type %s struct {\n", op.optionsID)
	for _, v := range op.VariableDefinitions {
		if id := ids[v.Variable]; id != "" {
			g.comment(v.Description)
			g.printf("%s %s%s\n", id, g.inputType(v.Type, v.DefaultValue), defaultComment(v.DefaultValue))
		}
	}
	g.printf("}\n")
}

// writeStructs declares the structs of root and of the selections below it. A selection
// whose shape has a struct already becomes an alias of that.
func (g *graphQLGenerator) writeStructs(root *selection, rootLead string) {
	var aliases []string
	var write func(s *selection, lead string)
	write = func(s *selection, lead string) {
		g.structIDs[s.shape] = cmp.Or(g.structIDs[s.shape], s.id)
		if declared := g.structIDs[s.shape]; declared == s.id {
			g.writeStruct(s, lead)
		} else {
			aliases = append(aliases, s.id+" = "+declared)
		}
		for _, m := range s.members {
			switch {
			case m.aliasID != "":
				aliases = append(aliases, m.aliasID+" = "+m.below.id)
			case m.below != nil && !m.below.shared:
				write(m.below, "is a selection of "+m.below.of.Name+".")
			}
		}
	}
	write(root, rootLead)
	if len(aliases) > 0 {
		g.printf("\ntype %s\n", strings.Join(aliases, "\ntype "))
	}
}

func (g *graphQLGenerator) writeStruct(s *selection, lead string) {
	isError := g.errorStructs[s.of] == s
	ids := memberIDs(s, scope{"Error": isError})
	g.printf("\n")
	if s.of == g.schema.Query || s.of == g.schema.Mutation || s.of == g.schema.Subscription {
		g.comment(s.id + " " + lead) // the description of a root says nothing of one operation
	} else {
		g.comment(s.id+" "+lead, s.of.Description)
	}
	g.printf("type %s struct {\n", s.id)
	for _, m := range s.members {
		if m.field == nil {
			// No GraphQL key has a space, so the JSON name cannot be mistaken for one.
			g.printf("%s *%s `json:\"on %s,omitzero\" graphql:\"... on %[3]s\"`\n", ids[m], m.below.id, m.key)
			continue
		}
		named := ""
		if m.below != nil {
			named = m.below.id
		} else {
			named = g.namedType(g.typeOf(m.field.Type))
		}
		g.writeField(ids[m], m.key, m.field, g.wrapped(m.field.Type, m.optional, named), m.optional)
	}
	g.printf("}\n")
	if isError {
		g.writeErrorMethod(s, ids)
	}
}

func (g *graphQLGenerator) writeField(id, key string, field *ast.FieldDefinition, goType string, optional bool) {
	g.comment(field.Description, deprecation(gqlschema.Deprecation(field.Directives)))
	if optional || !field.Type.NonNull {
		key += ",omitzero"
	}
	g.printf("%s %s `json:%q`%s\n", id, goType, key, defaultComment(field.DefaultValue))
}

func defaultComment(value *ast.Value) string {
	if value == nil {
		return ""
	}
	return " // by default " + text.Line(blanks.Replace(value.String()), 100)
}

// writeErrorMethod returns the error's message if that is a string, and else the type's name.
func (g *graphQLGenerator) writeErrorMethod(s *selection, ids map[*member]string) {
	message := strconv.Quote(s.of.Name)
	for _, m := range s.members {
		if m.field == nil || m.field.Name != "message" || m.field.Type.NamedType != "String" || g.bindings["String"] != "" {
			continue
		}
		if m.field.Type.NonNull && !m.optional {
			message = "e." + ids[m]
			break
		}
		message = fmt.Sprintf("e.%s.Or(%s)", ids[m], message)
	}
	g.printf("\n// Error returns the service's message.\nfunc (e *%s) Error() string { return %s }\n", s.id, message)
}

func (g *graphQLGenerator) writeInput(def *ast.Definition) {
	id := g.typeIDs[def]
	lead := fmt.Sprintf("%s is the input type %s.", id, def.Name)
	if def.Directives.ForName("oneOf") != nil {
		lead += " Set exactly one of its fields."
	}
	if g.requiresItself(def) {
		g.mistakes.Add(def.Position, "The input type %s holds itself through required fields, so it can have no value.", def.Name)
	}
	var names []string
	for _, field := range def.Fields {
		names = append(names, field.Name)
	}
	ids := fieldIDs(names)
	g.printf("\n")
	g.comment(lead, def.Description)
	g.printf("type %s struct {\n", id)
	for _, field := range def.Fields {
		g.writeField(ids[field.Name], field.Name, field, g.inputType(field.Type, field.DefaultValue), field.DefaultValue != nil)
	}
	g.printf("}\n")
}

func (g *graphQLGenerator) writeEnum(def *ast.Definition) {
	id := g.typeIDs[def]
	g.printf("\n")
	g.comment(fmt.Sprintf("%s is the enum %s. A newer service may send values that are not listed here.", id, def.Name), def.Description)
	g.printf("type %s string\n\n// The values of %[1]s.\nconst (\n", id)
	for _, value := range def.EnumValues {
		g.comment(value.Description, deprecation(gqlschema.Deprecation(value.Directives)))
		g.printf("%s %s = %q\n", g.valueIDs[value], id, value.Name)
	}
	g.printf(")\n")
}
