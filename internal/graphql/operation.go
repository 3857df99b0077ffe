// Package graphql reads just enough of a GraphQL document to tell whether the
// operation to run is a mutation, and what its root fields are. Whether the
// document is valid is the server's business.
package graphql

import "slices"

// An Operation is what Inspect found.
type Operation struct {
	Mutation bool // also true when in doubt
	// Fields are the keys that the response must have at its root. They leave
	// out those that a directive may skip, and are nil when in doubt.
	Fields []string
}

// A selection is a root field or a fragment spread.
type selection struct {
	name     string
	spread   bool
	optional bool
}

type definition struct {
	keyword, name string
	selections    []selection
}

// Inspect examines the operation of that name, or the only one if name is empty.
func Inspect(document, name string) Operation {
	p := parser{lexer{rest: document}}
	p.next()
	var chosen []definition
	var fragments map[string][]selection
	for p.token != "" {
		switch d := p.definition(); {
		case d.keyword == "fragment":
			if fragments == nil {
				fragments = map[string][]selection{}
			}
			fragments[d.name] = d.selections
		case name == "" || d.name == name:
			chosen = append(chosen, d)
		}
	}
	if p.broken || len(chosen) != 1 {
		return Operation{Mutation: true}
	}
	op := Operation{Mutation: chosen[0].keyword == "mutation"}
	for queue := chosen[0].selections; len(queue) > 0; queue = queue[1:] {
		switch s := queue[0]; {
		case s.optional:
		case s.spread:
			queue = append(queue, fragments[s.name]...)
			delete(fragments, s.name) // once each, even in a cycle
		default:
			op.Fields = append(op.Fields, s.name)
		}
	}
	slices.Sort(op.Fields)
	op.Fields = slices.Compact(op.Fields)
	return op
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
		s.name = p.name()
		field := s.name
		if p.accept(":") {
			field = p.name()
		}
		p.skipGroup("(", ")")
		s.optional = p.directives() || optional || field == "__typename"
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
		optional = optional || name == "skip" || name == "include" || name == "defer"
		p.skipGroup("(", ")")
	}
	return optional
}
