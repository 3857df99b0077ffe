package graphql

import (
	"fmt"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
)

const (
	// maxSteps stops fragments that are made to multiply. A step is a look at one field
	// or fragment, or at one of its type conditions.
	maxSteps = 4_000_000
	// maxInlineDepth is how many inline fragments may stand directly inside each other.
	maxInlineDepth = 100
	// maxConditions is how many nested type conditions of a key are kept. A type has few
	// interfaces, so a real operation has no more.
	maxConditions = 12
)

// A collector merges the fields and fragments of a document into Selections. It makes one
// Selection for each combination of braces in the text, and so it neither follows a cycle
// nor unfolds fragments that double at each level.
type collector struct {
	fragments map[string]*ast.FragmentDefinition
	made      map[string]*Selection // by the sources that they merge
	pending   []*draft              // made, and still to be filled
	parents   map[*Selection][]*Selection
	steps     int
	size      int // of what has been made, in bytes
}

// A source is the braces after one mention of a key.
type source struct {
	field       *ast.Field
	conditional bool // the key may be in a map although this mention does not apply to it
}

// A draft is a Selection that is being filled.
type draft struct {
	*Selection
	isRoot   bool
	sources  []source
	spread   map[string]*Conditions // under which each fragment has been visited
	mentions map[*Field][]source
}

func newCollector(fragments ast.FragmentDefinitionList) *collector {
	c := &collector{fragments: map[string]*ast.FragmentDefinition{}, made: map[string]*Selection{}, parents: map[*Selection][]*Selection{}}
	for _, fragment := range fragments {
		c.fragments[fragment.Name] = fragment
	}
	return c
}

func (c *collector) gaveUp() bool { return c.steps > maxSteps || c.size > maxCacheBytes }

// root returns the selection of an operation. Those beneath it are empty until collectPending.
func (c *collector) root(set ast.SelectionSet) *Selection {
	d := &draft{Selection: &Selection{}, isRoot: true, sources: []source{{field: &ast.Field{SelectionSet: set}}}}
	c.fill(d)
	return d.Selection
}

func (c *collector) collectPending() {
	for len(c.pending) > 0 && !c.gaveUp() {
		d := c.pending[0]
		c.pending = c.pending[1:]
		c.fill(d)
	}
}

func (c *collector) fill(d *draft) {
	d.spread, d.mentions = map[string]*Conditions{}, map[*Field][]source{}
	for _, s := range d.sources {
		c.visit(d, s.field.SelectionSet, Conditions{Always: !s.conditional}, 0)
	}
	for _, field := range d.Fields {
		if sources := d.mentions[field]; len(sources) > 0 {
			field.Beneath = c.merged(sources)
			c.parents[field.Beneath] = append(c.parents[field.Beneath], d.Selection)
		}
		if len(field.OnlyOn)+len(field.AlwaysOn) > 0 || field.Beneath != nil && field.Beneath.Conditional {
			c.markConditional(d.Selection)
		}
		c.size += fieldSize + nameSize*(len(field.Args)+len(field.OnlyOn)+len(field.AlwaysOn))
	}
	c.size += selectionSize
}

func (c *collector) markConditional(s *Selection) {
	if s.Conditional {
		return
	}
	s.Conditional = true
	for _, parent := range c.parents[s] {
		c.markConditional(parent)
	}
}

// merged returns the selection beneath a key, from all the mentions of that key.
func (c *collector) merged(sources []source) *Selection {
	if len(sources) == 1 {
		sources[0].conditional = false // a map that has the key shows that the mention applies
	}
	var id strings.Builder
	for _, s := range sources {
		fmt.Fprint(&id, s.field.Position.Start, s.conditional)
	}
	selection := c.made[id.String()]
	if selection == nil {
		selection = &Selection{}
		c.made[id.String()] = selection
		c.pending = append(c.pending, &draft{Selection: selection, sources: sources})
	}
	return selection
}

func (c *collector) visit(d *draft, set ast.SelectionSet, outer Conditions, inlineDepth int) {
	if inlineDepth > maxInlineDepth {
		c.steps += maxSteps
	}
	for _, selection := range set {
		c.steps += 1 + len(outer.OnlyOn) + len(outer.AlwaysOn)
		if c.gaveUp() {
			return
		}
		switch s := selection.(type) {
		case *ast.Field:
			c.addField(d, s, d.inside(outer, "", s.Directives))
		case *ast.InlineFragment:
			c.visit(d, s.SelectionSet, d.inside(outer, s.TypeCondition, s.Directives), inlineDepth+1)
		case *ast.FragmentSpread:
			c.visitSpread(d, s, outer)
		}
	}
}

// visitSpread visits a fragment again only if that can change the conditions of its fields.
func (c *collector) visitSpread(d *draft, spread *ast.FragmentSpread, outer Conditions) {
	fragment := c.fragments[spread.Name]
	if fragment == nil {
		return
	}
	conditions := d.inside(outer, fragment.TypeCondition, spread.Directives)
	earlier := d.spread[spread.Name]
	if earlier != nil {
		c.steps += len(conditions.OnlyOn)*len(earlier.OnlyOn) + len(earlier.AlwaysOn)
		if earlier.covers(conditions) {
			return
		}
		conditions = earlier.or(conditions)
	}
	d.spread[spread.Name] = &conditions
	c.visit(d, fragment.SelectionSet, conditions, 0)
}

func (c *collector) addField(d *draft, mention *ast.Field, conditions Conditions) {
	field := d.Field(mention.Alias)
	if field == nil {
		field = &Field{Key: mention.Alias, Name: mention.Name, Conditions: conditions}
		for _, arg := range mention.Arguments { // GraphQL wants the same in every mention
			field.Args = append(field.Args, arg.Name)
		}
		d.Add(field)
	} else {
		c.steps += len(conditions.OnlyOn)*len(field.OnlyOn) + len(field.AlwaysOn)
		field.Conditions = field.or(conditions)
	}
	if len(mention.SelectionSet) == 0 {
		return
	}
	sources := d.mentions[field]
	c.steps += len(sources)
	if i := slices.IndexFunc(sources, func(s source) bool { return s.field == mention }); i >= 0 {
		sources[i].conditional = sources[i].conditional && !conditions.Always
	} else {
		d.mentions[field] = append(sources, source{mention, !conditions.Always})
	}
}

// inside returns the conditions within a field or a fragment. On is "" if there is no
// type condition.
func (d *draft) inside(outer Conditions, on string, directives ast.DirectiveList) Conditions {
	inner := outer
	if on != "" && len(outer.OnlyOn) < maxConditions && !slices.Contains(outer.OnlyOn, on) {
		inner.OnlyOn = append(slices.Clip(outer.OnlyOn), on)
	}
	switch {
	case directives.ForName("skip") != nil || directives.ForName("include") != nil:
		inner.Always, inner.AlwaysOn = false, nil
	case on == "" || d.isRoot: // the root has one type, so a fragment there always applies
	case outer.Always || slices.Contains(outer.AlwaysOn, on):
		inner.Always, inner.AlwaysOn = false, []string{on}
	default:
		inner.AlwaysOn = nil
	}
	return inner
}

// or returns the conditions of a key that is selected under both a and b.
func (a Conditions) or(b Conditions) Conditions {
	either := Conditions{Always: a.Always || b.Always, AlwaysOn: slices.Clip(a.AlwaysOn)}
	for _, on := range b.AlwaysOn {
		if !slices.Contains(a.AlwaysOn, on) {
			either.AlwaysOn = append(either.AlwaysOn, on)
		}
	}
	for _, on := range a.OnlyOn {
		if slices.Contains(b.OnlyOn, on) {
			either.OnlyOn = append(either.OnlyOn, on)
		}
	}
	return either
}

// covers reports whether b adds nothing to a.
func (a Conditions) covers(b Conditions) bool {
	either := a.or(b)
	return either.Always == a.Always && len(either.AlwaysOn) == len(a.AlwaysOn) && len(either.OnlyOn) == len(a.OnlyOn)
}

// incrementalIn returns a "@defer" or "@stream" that an operation uses, at any depth and in
// any of its fragments. It returns "" if there is none.
func (c *collector) incrementalIn(operation *ast.OperationDefinition) string {
	seen := map[string]bool{}
	queue := slices.Clone(operation.SelectionSet)
	for ; len(queue) > 0 && !c.gaveUp(); queue = queue[1:] {
		c.steps++
		var directives ast.DirectiveList
		switch s := queue[0].(type) {
		case *ast.Field:
			directives, queue = s.Directives, append(queue, s.SelectionSet...)
		case *ast.InlineFragment:
			directives, queue = s.Directives, append(queue, s.SelectionSet...)
		case *ast.FragmentSpread:
			directives = s.Directives
			if fragment := c.fragments[s.Name]; fragment != nil && !seen[s.Name] {
				seen[s.Name], queue = true, append(queue, fragment.SelectionSet...)
			}
		}
		for _, directive := range directives {
			if directive.Name == "defer" || directive.Name == "stream" {
				return "@" + directive.Name
			}
		}
	}
	return ""
}
