package gqlschema

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"
	"github.com/vektah/gqlparser/v2/validator"
	"github.com/vektah/gqlparser/v2/validator/core"
	"github.com/vektah/gqlparser/v2/validator/rules"

	"github.com/sage/sage/internal/text"
)

// A Document is operations and fragments that were checked against a schema. Unless it
// has mistakes, its fields, spreads and values point to their definitions, and it is
// within [MaxDepth] and [MaxFields].
type Document struct {
	*ast.QueryDocument
	Mistakes Problems // what a service would refuse
	Warnings Problems // what is deprecated, or harmless
}

// ParseRequest checks the text of one request, as a service does.
func (s *Schema) ParseRequest(query string) Document {
	c := s.parse([]*ast.Source{{Input: withLF(query)}})
	if len(c.Mistakes) == 0 && len(c.Operations)+len(c.Fragments) == 0 {
		c.Mistakes = Problems{{Line: 1, Column: 1, Message: "Syntax Error: Unexpected <EOF>.", Syntax: true}}
	}
	if len(c.Mistakes) == 0 {
		c.check(rules.LoneAnonymousOperationRule)
	}
	if len(c.Mistakes) == 0 {
		c.Mistakes = c.unusedFragments()
	}
	return c.sorted()
}

// ParseFiles checks files of named operations that share their fragments. A fragment
// need not be used. The schema's own files are passed over, since one folder may hold both.
func (s *Schema) ParseFiles(sources ...*ast.Source) Document {
	c := s.parse(slices.DeleteFunc(slices.Clone(sources), func(source *ast.Source) bool {
		return slices.ContainsFunc(s.sources, func(own *ast.Source) bool { return own.Input == source.Input })
	}))
	for _, op := range c.Operations {
		if op.Name == "" {
			c.Mistakes.Add(op.Position, `The operation needs a name, as in "%s MyName { … }".`, op.Operation)
		}
	}
	c.check()
	return c.sorted()
}

// A checker checks one document.
type checker struct {
	Document
	schema     *Schema
	fragments  map[string]*ast.FragmentDefinition
	used       map[*ast.FragmentDefinition]bool // by an operation
	characters map[*ast.Source][]rune           // of the files that have a block string
	// incomplete is set if a file could not be parsed. It may define any fragment.
	incomplete bool
}

func (s *Schema) parse(sources []*ast.Source) *checker {
	c := &checker{
		Document: Document{QueryDocument: &ast.QueryDocument{}}, schema: s,
		fragments: map[string]*ast.FragmentDefinition{}, used: map[*ast.FragmentDefinition]bool{},
		characters: map[*ast.Source][]rune{},
	}
	for _, source := range sources {
		doc, err := parser.ParseQueryWithTokenLimit(source, maxTokens)
		if err != nil {
			problem := syntaxProblem(source, err)
			if source.Name != "" && definitionKeywords[firstWord(source)] {
				problem.Message = "The file holds a schema, not operations."
			}
			c.Mistakes, c.incomplete = append(c.Mistakes, problem), true
			continue
		}
		c.Operations = append(c.Operations, doc.Operations...)
		c.Fragments = append(c.Fragments, doc.Fragments...)
	}
	for _, fragment := range slices.Backward(c.Fragments) {
		c.fragments[fragment.Name] = fragment // the first of a name counts
	}
	return c
}

func (c *checker) sorted() Document {
	return Document{c.QueryDocument, c.Mistakes.Sorted(), c.Warnings.Sorted()}
}

// libraryRules are those that serve as they are. The checker has its own for names,
// which the library gives no suggestions for, and for merging and cycles, which need limits.
var libraryRules = []core.Rule{
	rules.FieldsOnCorrectTypeRule,
	rules.FragmentsOnCompositeTypesRule,
	rules.KnownArgumentNamesRule,
	rules.KnownRootTypeRule,
	rules.PossibleFragmentSpreadsRule,
	rules.ProvidedRequiredArgumentsRule,
	rules.ScalarLeafsRule,
	rules.SingleFieldSubscriptionsRule,
	rules.UniqueArgumentNamesRule,
	rules.UniqueDirectivesPerLocationRule,
	rules.UniqueInputFieldNamesRule,
	rules.UniqueVariableNamesRule,
	rules.ValuesOfCorrectTypeRule,
	rules.VariablesAreInputTypesRule,
	rules.VariablesInAllowedPositionRule,
}

func (c *checker) check(more ...core.Rule) {
	c.checkUniqueNames()
	cyclic, tooLarge := c.checkSpreads()
	if tooLarge {
		return
	}
	all := slices.Concat([]core.Rule{{Name: "Own", RuleFunc: c.observe}}, libraryRules, more)
	if !c.incomplete {
		all = append(all, rules.NoUnusedVariablesRule)
	}
	for _, err := range validator.ValidateWithSources(c.schema.Schema, c.QueryDocument, all...) {
		problem := Problem{Message: err.Message}
		if len(err.Locations) > 0 {
			at := err.Locations[0]
			problem.File, problem.Line, problem.Column = at.Source.Name, at.Line, at.Column
		}
		c.Mistakes = append(c.Mistakes, problem)
	}
	if !cyclic {
		c.checkMerging()
	}
}

func (c *checker) checkUniqueNames() {
	operations := map[string]*ast.OperationDefinition{}
	for _, op := range c.Operations {
		if first := operations[op.Name]; first == nil {
			operations[op.Name] = op
		} else if op.Name != "" {
			c.Mistakes.Add(op.Position, "There can be only one operation named %q. The other is at %s.", op.Name, placeOf(first.Position))
		}
	}
	for _, fragment := range c.Fragments {
		if first := c.fragments[fragment.Name]; first != fragment {
			c.Mistakes.Add(fragment.Position, "There can be only one fragment named %q. The other is at %s.", fragment.Name, placeOf(first.Position))
		}
	}
}

func (c *checker) unusedFragments() (problems Problems) {
	for _, fragment := range c.Fragments {
		if !c.used[c.fragments[fragment.Name]] {
			problems.Add(fragment.Position, "Fragment %q is never used.", fragment.Name)
		}
	}
	return problems
}

// observe adds the checker's own rules to the library's walk.
func (c *checker) observe(events *core.Events, _ core.AddErrFunc) {
	events.OnVariable(func(_ *core.Walker, v *ast.VariableDefinition) { c.checkTypeName(v.Type.Name(), v.Type.Position) })
	events.OnInlineFragment(func(_ *core.Walker, f *ast.InlineFragment) { c.checkTypeName(f.TypeCondition, f.Position) })
	events.OnFragment(c.checkFragment)
	events.OnFragmentSpread(c.checkSpread)
	events.OnDirective(c.checkDirective)
	events.OnField(c.checkField)
	events.OnValue(c.checkValue)
}

func (c *checker) checkTypeName(name string, at *ast.Position) {
	if name != "" && c.schema.Types[name] == nil {
		c.Mistakes.Add(at, "Unknown type %q.%s", name, suggestion(name, c.schema.TypeNames()))
	}
}

func (c *checker) checkFragment(_ *core.Walker, fragment *ast.FragmentDefinition) {
	c.checkTypeName(fragment.TypeCondition, fragment.Position)
	if len(fragment.VariableDefinition) > 0 {
		c.Mistakes.Add(fragment.VariableDefinition[0].Position, "A fragment cannot declare variables. Declare them in each operation that spreads it.")
	}
}

func (c *checker) checkSpread(w *core.Walker, spread *ast.FragmentSpread) {
	if spread.Definition == nil && !c.incomplete {
		c.Mistakes.Add(spread.Position, "Unknown fragment %q.%s", spread.Name, suggestion(spread.Name, slices.Sorted(maps.Keys(c.fragments))))
	}
	if w.CurrentOperation != nil {
		c.used[spread.Definition] = true
	}
}

func (c *checker) checkDirective(_ *core.Walker, d *ast.Directive) {
	switch {
	case d.Definition == nil:
		c.Mistakes.Add(d.Position, `Unknown directive "@%s".%s`, d.Name, suggestion(d.Name, slices.Sorted(maps.Keys(c.schema.Directives))))
	case !slices.Contains(d.Definition.Locations, d.Location):
		c.Mistakes.Add(d.Position, `Directive "@%s" may not be used on %s.`, d.Name, d.Location)
	}
}

func (c *checker) checkField(_ *core.Walker, field *ast.Field) {
	if field.Definition == nil || field.ObjectDefinition == nil {
		return
	}
	c.warnIfDeprecated(field.Definition.Directives, field.Position, "field", field.ObjectDefinition.Name, field.Name)
	for _, arg := range field.Arguments {
		if def := field.Definition.Arguments.ForName(arg.Name); def != nil {
			c.warnIfDeprecated(def.Directives, arg.Position, "argument", field.Name, arg.Name)
		}
	}
}

func (c *checker) checkValue(w *core.Walker, value *ast.Value) {
	def := value.Definition
	switch {
	case value.Kind == ast.Variable:
		c.checkVariable(w.CurrentOperation, value)
	case value.Kind == ast.BlockValue:
		c.mendBlockString(value)
	case value.Kind == ast.IntValue:
		c.checkInteger(value)
	case def == nil:
	case value.Kind == ast.EnumValue:
		if member := def.EnumValues.ForName(value.Raw); member != nil {
			c.warnIfDeprecated(member.Directives, value.Position, "enum value", def.Name, member.Name)
		}
	case value.Kind == ast.ObjectValue && len(value.Children) == 0 && (def.BuiltIn || def.Kind == ast.Enum):
		c.Mistakes.Add(value.Position, "Expected value of type %q, found {}.", value.ExpectedType)
	case value.Kind == ast.ObjectValue:
		for _, child := range value.Children {
			if field := def.Fields.ForName(child.Name); field != nil {
				c.warnIfDeprecated(field.Directives, child.Position, "input field", def.Name, field.Name)
			}
		}
	}
}

// mendBlockString makes up for two faults of the library with a string of several lines. It
// counts the first line in their common indent, and gives the last line as their place.
func (c *checker) mendBlockString(value *ast.Value) {
	value.Kind = ast.StringValue // so it is mended once
	at := value.Position
	if c.characters[at.Src] == nil {
		c.characters[at.Src] = []rune(at.Src.Input)
	}
	characters := c.characters[at.Src]
	if at.End > len(characters) {
		return
	}
	written := strings.Split(string(characters[at.Start:at.End]), "\n")
	at.Line, at.Column = at.Line-len(written)+1, 1
	for i := at.Start - 1; i >= 0 && characters[i] != '\n'; i-- {
		at.Column++
	}
	if strings.Trim(strings.TrimPrefix(written[0], `"""`), " \t") == "" {
		return // a blank line does not count
	}
	lines, indent := strings.Split(value.Raw, "\n"), math.MaxInt
	for _, line := range lines[1:] {
		if content := strings.TrimLeft(line, " \t"); content != "" {
			indent = min(indent, len(line)-len(content))
		}
	}
	for i := 1; i < len(lines); i++ {
		lines[i] = lines[i][min(indent, len(lines[i])):]
	}
	value.Raw = strings.Join(lines, "\n")
}

// checkInteger holds an Int to 32 bits. The library holds every integer to 64, so a larger
// one for another type is marked as what it means there, before the library sees it.
func (c *checker) checkInteger(value *ast.Value) {
	n, err := strconv.ParseInt(value.Raw, 10, 64)
	is := func(name string) bool { return value.Definition != nil && value.Definition.Name == name }
	switch {
	case is("Int") && (n < math.MinInt32 || n > math.MaxInt32):
		c.Mistakes.Add(value.Position, "Int cannot represent non 32-bit signed integer value: %s", value.Raw)
	case err != nil && is("ID"):
		value.Kind = ast.StringValue
	case err != nil:
		value.Kind = ast.FloatValue
	}
}

func (c *checker) checkVariable(op *ast.OperationDefinition, use *ast.Value) {
	if op == nil || use.VariableDefinition != nil {
		return
	}
	var declared []string
	for _, v := range op.VariableDefinitions {
		declared = append(declared, "$"+v.Variable)
	}
	by := ""
	if op.Name != "" {
		by = " by operation " + strconv.Quote(op.Name)
	}
	c.Mistakes.Add(use.Position, "Variable %q is not defined%s.%s", use, by, suggestion(use.String(), declared))
}

func (c *checker) warnIfDeprecated(directives ast.DirectiveList, at *ast.Position, kind, owner, name string) {
	if reason, deprecated := Deprecation(directives); deprecated {
		c.Warnings.Add(at, "The %s %s.%s is deprecated: %s", kind, owner, name, strings.Join(strings.Fields(reason), " "))
	}
}

// suggestion words [text.Hint] as GraphQL services do.
func suggestion(name string, known []string) string {
	return strings.Replace(text.Hint(name, known), "; did", " Did", 1)
}
