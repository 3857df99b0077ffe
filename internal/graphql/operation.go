// Package graphql reads just enough of a GraphQL document to tell whether the
// operation to run is a mutation, and what its root fields are. Whether the
// document is valid is the server's business.
package graphql

import "slices"

// An Operation is what Inspect found.
type Operation struct {
	Mutation bool // also true when in doubt
	InDoubt  bool // the text does not parse, or the name does not pick one operation
	// Streaming is "a subscription", "@defer" or "@stream" if the operation is or
	// uses that, and so is answered in several parts.
	Streaming string
	// Fields are the keys that the response must have at its root. They leave
	// out those that a directive may skip, and are nil when in doubt.
	Fields []string
	// RootNames has the name and the alias of every root field. It is nil when in doubt.
	RootNames []string
}

// A selection is a root field or a fragment spread.
type selection struct {
	key, name string // they differ for a field with an alias
	spread    bool
	optional  bool
}

type definition struct {
	keyword, name string
	selections    []selection
	mentions
}

// Inspect examines the operation of that name, or the only one if name is empty.
func Inspect(document, name string) Operation {
	p := parser{lexer{rest: document}}
	p.next()
	var chosen []definition
	fragments := map[string]definition{}
	for p.token != "" {
		switch d := p.definition(); {
		case d.keyword == "fragment":
			fragments[d.name] = d
		case name == "" || d.name == name:
			chosen = append(chosen, d)
		}
	}
	if p.broken || len(chosen) != 1 {
		return Operation{Mutation: true, InDoubt: true}
	}
	op := Operation{Mutation: chosen[0].keyword == "mutation", Streaming: streaming(chosen[0], fragments), RootNames: []string{}}
	visitRoot(chosen[0], fragments, func(field selection) {
		if op.RootNames = append(op.RootNames, field.key, field.name); !field.optional {
			op.Fields = append(op.Fields, field.key)
		}
	})
	slices.Sort(op.Fields)
	op.Fields = slices.Compact(op.Fields)
	return op
}

// visitRoot visits the root fields of an operation, also those in its fragments.
func visitRoot(operation definition, fragments map[string]definition, visit func(selection)) {
	expanded := map[selection]bool{} // once each, even in a cycle
	for queue := operation.selections; len(queue) > 0; queue = queue[1:] {
		switch s := queue[0]; {
		case !s.spread:
			visit(s)
		case !expanded[s]:
			expanded[s] = true
			for _, inner := range fragments[s.name].selections {
				inner.optional = inner.optional || s.optional
				queue = append(queue, inner)
			}
		}
	}
}

// streaming looks through an operation, and the fragments that it uses at any depth.
func streaming(operation definition, fragments map[string]definition) string {
	if operation.keyword == "subscription" {
		return "a subscription"
	}
	seen := map[string]bool{}
	for queue := []definition{operation}; len(queue) > 0; queue = queue[1:] {
		if directive := queue[0].streamDirective; directive != "" {
			return directive
		}
		for _, name := range queue[0].spreads {
			if !seen[name] {
				seen[name], queue = true, append(queue, fragments[name])
			}
		}
	}
	return ""
}

type parser struct{ lexer }

func (p *parser) definition() definition {
	p.accept(`"`) // a description
	d := definition{keyword: "query"}
	switch p.token {
	case "{":
	case "query", "mutation", "subscription", "fragment":
		d.keyword = p.next()
		if p.atName() {
			d.name = p.next()
		}
		p.skipGroup("(", ")")
		p.typeCondition()
		p.directives()
	default:
		p.fail()
	}
	d.selections = p.selections(nil, false, 0)
	d.mentions, p.mentions = p.mentions, mentions{}
	return d
}

func (p *parser) selections(found []selection, optional bool, depth int) []selection {
	const maxDepth = 100 // of inline fragments
	if depth > maxDepth || !p.accept("{") {
		p.fail()
	}
	for !p.broken && !p.accept("}") {
		s := selection{spread: p.accept("...")}
		if s.spread && (p.token == "on" || !p.atName()) {
			p.typeCondition()
			found = p.selections(found, p.directives() || optional, depth+1)
			continue
		}
		s.key = p.name()
		if s.name = s.key; p.accept(":") {
			s.name = p.name()
		}
		p.skipGroup("(", ")")
		s.optional = p.directives() || optional || s.name == "__typename"
		p.skipGroup("{", "}")
		found = append(found, s)
	}
	return found
}

func (p *parser) typeCondition() {
	if p.accept("on") {
		p.name()
	}
}

// directives moves past any, and reports whether one may leave its field out.
func (p *parser) directives() (optional bool) {
	for p.accept("@") {
		name := p.name()
		optional = optional || name == "skip" || name == "include"
		p.skipGroup("(", ")")
	}
	return optional
}
