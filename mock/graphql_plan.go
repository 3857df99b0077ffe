package mock

import (
	"fmt"
	"sync/atomic"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/sage/sage"
)

// The codes with which GraphQL servers refuse an operation.
const (
	codeParseFailed      sage.Code = "GRAPHQL_PARSE_FAILED"
	codeValidationFailed sage.Code = "GRAPHQL_VALIDATION_FAILED"
)

// A plan is a valid operation with its variables. It says which fields each object
// gets. Only one goroutine may use it.
type plan struct {
	*graph
	op        *ast.OperationDefinition
	variables Args
	root      *plannedField // a field that has the operation's selection
}

// A plannedField is all that an operation selects under one key, for one object type.
type plannedField struct {
	key   string
	nodes []*ast.Field // in the operation's text

	owner    *ast.Definition
	def      *ast.FieldDefinition
	resolver *resolver
	args     Args
	badArgs  error

	// These are filled in when they are first needed.
	selections   map[*ast.Definition][]*plannedField // by the type of the field's value
	sample       any
	sampleMember *ast.Definition
	runs         *atomic.Int64
}

var typenameField = &ast.FieldDefinition{Name: "__typename", Type: ast.NonNullNamedType("String", nil)}

// newPlan returns the errors with which a real server refuses the request, if any.
func (g *graph) newPlan(req *sage.Operation) (*plan, error) {
	if req.Query == "" && req.Extensions["persistedQuery"] != nil {
		return nil, &sage.Error{Message: "PersistedQueryNotFound", Code: "PERSISTED_QUERY_NOT_FOUND"}
	}
	doc := g.ParseRequest(req.Query)
	var refusals sage.Errors
	for _, mistake := range doc.Mistakes {
		e := &sage.Error{Message: mistake.Message, Code: codeValidationFailed}
		if mistake.Syntax {
			e.Code = codeParseFailed
		}
		if mistake.Line > 0 {
			e.Positions = []sage.Position{{Line: mistake.Line, Column: mistake.Column}}
		}
		refusals = append(refusals, e)
	}
	if refusals != nil {
		return nil, refusals
	}

	op := doc.Operations.ForName(req.Name)
	if op == nil && req.Name == "" {
		return nil, &sage.Error{Message: "Must provide operation name if query contains multiple operations.", Code: codeValidationFailed}
	}
	if op == nil {
		return nil, &sage.Error{Message: fmt.Sprintf("Unknown operation named %q.", req.Name), Code: codeValidationFailed}
	}
	variables, refusals := coerceVariables(g.Schema, op, plainMap(req.Variables))
	if refusals != nil {
		return nil, refusals
	}
	root := &plannedField{nodes: []*ast.Field{{SelectionSet: op.SelectionSet, Position: op.Position}}}
	return &plan{graph: g, op: op, variables: variables, root: root}, nil
}

// selection returns the fields that f selects from a value of an object type, in the
// order asked. The error is that of a bad argument of @skip or @include.
func (p *plan) selection(f *plannedField, owner *ast.Definition) ([]*plannedField, error) {
	if fields, known := f.selections[owner]; known {
		return fields, nil
	}
	c := collector{plan: p, owner: owner, byKey: map[string]*plannedField{}, spread: map[string]bool{}}
	for _, node := range f.nodes {
		c.collect(node.SelectionSet)
	}
	if c.err != nil {
		return nil, c.err
	}
	if f.selections == nil {
		f.selections = map[*ast.Definition][]*plannedField{}
	}
	f.selections[owner] = c.fields
	return c.fields, nil
}

// A collector gathers the fields for one object type, through fragments.
type collector struct {
	*plan
	owner  *ast.Definition
	fields []*plannedField
	byKey  map[string]*plannedField
	spread map[string]bool // the fragments that it has been through
	err    error
}

func (c *collector) collect(set ast.SelectionSet) {
	for _, selection := range set {
		switch s := selection.(type) {
		case *ast.Field:
			included := c.evaluate(s.Directives)
			if included {
				c.add(s)
			}
		case *ast.InlineFragment:
			included := c.evaluate(s.Directives)
			if included && (s.TypeCondition == "" || c.Is(c.owner, s.TypeCondition)) {
				c.collect(s.SelectionSet)
			}
		case *ast.FragmentSpread:
			included := c.evaluate(s.Directives)
			if included && !c.spread[s.Name] && c.Is(c.owner, s.Definition.TypeCondition) {
				c.spread[s.Name] = true
				c.collect(s.Definition.SelectionSet)
			}
		}
	}
}

// evaluate applies @skip and @include, and keeps the first error in their arguments.
func (c *collector) evaluate(directives ast.DirectiveList) (included bool) {
	for _, d := range directives {
		if d.Name != "skip" && d.Name != "include" {
			continue
		}
		args, err := coerceArguments(c.Schema, d.Definition.Arguments, d.Arguments, c.variables)
		if c.err == nil {
			c.err = err
		}
		if args["if"] == (d.Name == "skip") {
			return false
		}
	}
	return true
}

func (c *collector) add(node *ast.Field) {
	if f := c.byKey[node.Alias]; f != nil {
		f.nodes = append(f.nodes, node)
		return
	}
	def := c.owner.Fields.ForName(node.Name)
	if node.Name == typenameField.Name {
		def = typenameField
	} else if def == nil { // the schema's type lacks a field of its interface
		def = node.Definition
	}
	f := c.planField(c.owner, def, node.Arguments)
	f.key, f.nodes = node.Alias, []*ast.Field{node}
	c.byKey[f.key], c.fields = f, append(c.fields, f)
}

func (p *plan) planField(owner *ast.Definition, def *ast.FieldDefinition, given ast.ArgumentList) *plannedField {
	f := &plannedField{owner: owner, def: def, resolver: p.resolverOf(owner, def.Name)}
	f.args, f.badArgs = coerceArguments(p.Schema, def.Arguments, given, p.variables)
	return f
}

// memberForSample returns the type of a sample of a union or interface. Among the members
// that are no error, it is the first of which f selects the most.
func (p *plan) memberForSample(f *plannedField, abstract *ast.Definition) *ast.Definition {
	if f.sampleMember != nil {
		return f.sampleMember
	}
	bestRank, mostFields := -1, 0
	for _, member := range p.PossibleTypes[abstract.Name] {
		fields, _ := p.selection(f, member) // an error comes again when the member is written
		rank := p.successRank(member)
		if rank > bestRank || rank == bestRank && len(fields) > mostFields {
			f.sampleMember, bestRank, mostFields = member, rank, len(fields)
		}
	}
	return f.sampleMember
}
