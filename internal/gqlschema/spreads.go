package gqlschema

import (
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"
)

const (
	// MaxDepth limits how deeply fields and fragments nest, through all spreads.
	MaxDepth = parser.MaxNestingDepth
	// maxVisits limits the work of the library's validator, which goes through a fragment
	// once for each operation and fragment that leads to it.
	maxVisits = 5_000_000
)

// An outline is what an operation or a fragment has before its spreads are followed.
type outline struct {
	selections int
	depth      int
	spreads    []spreadAt
}

type spreadAt struct {
	*ast.FragmentSpread
	depth int
}

func (o *outline) add(set ast.SelectionSet, depth int) {
	for _, selection := range set {
		o.selections++
		o.depth = max(o.depth, depth)
		switch selection := selection.(type) {
		case *ast.Field:
			o.add(selection.SelectionSet, depth+1)
		case *ast.InlineFragment:
			o.add(selection.SelectionSet, depth+1)
		case *ast.FragmentSpread:
			o.spreads = append(o.spreads, spreadAt{selection, depth})
		}
	}
}

// A spreadGraph knows which fragments spread which.
type spreadGraph struct {
	outlines map[string]*outline // of the fragments, by name
	depths   map[*outline]int    // with spreads followed
	open     map[*outline]bool   // on the way to the fragment that is being measured
	cycles   Problems
}

// checkSpreads finds the cycles of fragments, and refuses a document that is too deep or
// too large to be checked further.
func (c *checker) checkSpreads() (cyclic, tooLarge bool) {
	g := spreadGraph{outlines: map[string]*outline{}, depths: map[*outline]int{}, open: map[*outline]bool{}}
	var all []*outline
	var places []*ast.Position
	add := func(set ast.SelectionSet, at *ast.Position) *outline {
		o := new(outline)
		o.add(set, 1)
		all, places = append(all, o), append(places, at)
		return o
	}
	for _, op := range c.Operations {
		add(op.SelectionSet, op.Position)
	}
	for _, fragment := range c.Fragments {
		o := add(fragment.SelectionSet, fragment.Position)
		if c.fragments[fragment.Name] == fragment {
			g.outlines[fragment.Name] = o
		}
	}
	visits := 0
	for i, o := range all {
		depth := g.depth(o)
		if depth > MaxDepth {
			c.Mistakes.Add(places[i], "Fields and fragments nest deeper here than the limit of %d levels.", MaxDepth)
			return false, true
		}
		visits += g.selections(o, map[*outline]bool{})
		if visits > maxVisits {
			c.Mistakes.Add(places[i], "With their fragments, the operations pass the limit of %d selections in all.", maxVisits)
			return false, true
		}
	}
	c.Mistakes = append(c.Mistakes, g.cycles...)
	return len(g.cycles) > 0, false
}

// depth returns how deeply o nests, and records the cycles that it leads to.
func (g *spreadGraph) depth(o *outline) int {
	if depth, known := g.depths[o]; known {
		return depth
	}
	if len(g.open) > MaxDepth {
		return len(g.open)
	}
	g.open[o] = true
	depth := o.depth
	for _, spread := range o.spreads {
		switch target := g.outlines[spread.Name]; {
		case g.open[target]:
			g.cycles.Add(spread.Position, "Cannot spread fragment %q within itself.", spread.Name)
		case target != nil:
			depth = max(depth, spread.depth+g.depth(target))
		}
	}
	delete(g.open, o)
	g.depths[o] = depth
	return depth
}

// selections counts those of o, and of each fragment that it leads to, once.
func (g *spreadGraph) selections(o *outline, seen map[*outline]bool) int {
	if o == nil || seen[o] {
		return 0
	}
	seen[o] = true
	count := o.selections
	for _, spread := range o.spreads {
		count += g.selections(g.outlines[spread.Name], seen)
	}
	return count
}
