package codegen

import (
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/sage/sage/internal/gostruct"
)

// A printer writes an operation or a fragment on one line, as it is sent. It adds what
// the client needs to fill the fragments of a struct:
//
//   - __typename, to every union and interface;
//   - "... on Move { __isMove: __typename }", beside a fragment on an interface or a union.
//     The service then says that the fragment applies, even for a member that is newer than
//     the schema file.
type printer struct {
	*graphQLGenerator
	out     strings.Builder
	spreads []*ast.FragmentDefinition
}

// A definitionText is the text of an operation or a fragment, and the fragments that it
// spreads itself.
type definitionText struct {
	text    string
	spreads []*ast.FragmentDefinition
}

func (g *graphQLGenerator) operationText(op *ast.OperationDefinition) definitionText {
	p := printer{graphQLGenerator: g}
	p.write(string(op.Operation), " ", op.Name)
	separator := "("
	for _, v := range op.VariableDefinitions {
		p.write(separator, "$", v.Variable, ": ", v.Type.String())
		if v.DefaultValue != nil {
			p.write(" = ", v.DefaultValue.String())
		}
		p.directives(v.Directives)
		separator = ", "
	}
	if len(op.VariableDefinitions) > 0 {
		p.write(")")
	}
	p.directives(op.Directives)
	p.set(op.SelectionSet, false)
	return definitionText{p.out.String(), p.spreads}
}

// fragmentText starts with a space, since it follows an operation or another fragment.
func (g *graphQLGenerator) fragmentText(fragment *ast.FragmentDefinition) definitionText {
	p := printer{graphQLGenerator: g}
	p.write(" fragment ", fragment.Name, " on ", fragment.TypeCondition)
	p.directives(fragment.Directives)
	p.set(fragment.SelectionSet, false)
	return definitionText{p.out.String(), p.spreads}
}

func (p *printer) write(texts ...string) {
	for _, text := range texts {
		p.out.WriteString(text)
	}
}

func (p *printer) set(set ast.SelectionSet, needsTypeName bool) {
	p.write(" {")
	if needsTypeName && !slices.ContainsFunc(set, isPlainTypeName) {
		p.write(" ", typeNameKey)
	}
	var proven []string
	prove := func(condition string, parent *ast.Definition) {
		if condition == "" || !parent.IsAbstractType() || !p.schema.Types[condition].IsAbstractType() || p.schema.Is(parent, condition) {
			return
		}
		if !slices.Contains(proven, condition) {
			proven = append(proven, condition)
			p.write(" ... on ", condition, " { ", gostruct.ProofPrefix, condition, ": ", typeNameKey, " }")
		}
	}
	for _, s := range set {
		switch s := s.(type) {
		case *ast.Field:
			p.field(s)
		case *ast.InlineFragment:
			prove(s.TypeCondition, s.ObjectDefinition)
			p.write(" ...")
			if s.TypeCondition != "" {
				p.write(" on ", s.TypeCondition)
			}
			p.directives(s.Directives)
			p.set(s.SelectionSet, false)
		case *ast.FragmentSpread:
			prove(s.Definition.TypeCondition, s.ObjectDefinition)
			p.write(" ...", s.Name)
			p.directives(s.Directives)
			p.spreads = append(p.spreads, s.Definition)
		}
	}
	p.write(" }")
}

func isPlainTypeName(s ast.Selection) bool {
	field, ok := s.(*ast.Field)
	return ok && field.Alias == typeNameKey && len(field.Directives) == 0
}

func (p *printer) field(field *ast.Field) {
	proven, isProof := strings.CutPrefix(field.Alias, gostruct.ProofPrefix)
	if field.Name != typeNameKey && (field.Alias == typeNameKey || isProof && p.schema.Types[proven] != nil) {
		p.mistakes.Add(field.Position, "The client needs the key %q to tell a value's type. Choose another alias.", field.Alias)
	}
	p.write(" ")
	if field.Alias != field.Name {
		p.write(field.Alias, ": ")
	}
	p.write(field.Name)
	p.arguments(field.Arguments)
	p.directives(field.Directives)
	if len(field.SelectionSet) > 0 {
		p.set(field.SelectionSet, p.typeOf(field.Definition.Type).IsAbstractType())
	}
}

func (p *printer) directives(directives ast.DirectiveList) {
	for _, d := range directives {
		if d.Name == "defer" || d.Name == "stream" {
			p.mistakes.Add(d.Position, "The client reads one whole reply, so it cannot send @%s.", d.Name)
		}
		p.write(" @", d.Name)
		p.arguments(d.Arguments)
	}
}

func (p *printer) arguments(args ast.ArgumentList) {
	separator := "("
	for _, arg := range args {
		p.write(separator, arg.Name, ": ", arg.Value.String())
		separator = ", "
	}
	if len(args) > 0 {
		p.write(")")
	}
}
