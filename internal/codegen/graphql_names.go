package codegen

import (
	"cmp"
	"go/token"
	"maps"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
)

// nameAll gives out the package's identifiers. Where two things want one name, the earlier
// here gets it. All that the schema could need is named, whether it is used or not, so
// that a new operation which uses it renames nothing.
func (g *graphQLGenerator) nameAll() {
	for _, name := range localNames(maps.Values(g.bindings)) {
		g.declared[name] = true
	}
	for _, op := range g.operations {
		op.id = g.declared.claim(kept(op.Name))
		if op.id != kept(op.Name) {
			g.warnings.Add(op.Position, "The Go name %s is taken, so the function of this operation is %s.", kept(op.Name), op.id)
		}
	}
	g.nameSchemaTypes()
	for _, op := range g.operations {
		op.data.id = g.declared.claim(op.id + "Data")
		op.optionsID = g.declared.claim(op.id + "Options")
	}
	fragments := sortedFragments(g.fragments)
	for _, fragment := range fragments {
		g.fragments[fragment].id = g.declared.claim(strings.TrimSuffix(kept(fragment.Name), "Fragment") + "Fragment")
	}
	for _, op := range g.operations {
		g.nameRootFields(op)
	}

	for _, def := range sortedTypes(g.errorStructs) {
		g.errorStructs[def].id = g.typeIDs[def]
		g.nameBelow(g.errorStructs[def])
	}
	for _, fragment := range fragments {
		g.nameBelow(g.fragments[fragment])
	}
	for _, op := range g.operations {
		for _, m := range slices.SortedFunc(slices.Values(op.data.members), byClaim) {
			if m.below != nil && !m.below.shared {
				g.nameBelow(m.below)
			}
		}
	}
}

func (g *graphQLGenerator) nameSchemaTypes() {
	var enums []*ast.Definition
	for _, name := range g.schema.TypeNames() {
		def, id := g.schema.Types[name], kept(name)
		switch {
		case g.bindings[name] != "":
		case def.Kind == ast.InputObject:
			g.typeIDs[def] = g.declared.claimFirst(id, id+"Input")
		case def.Kind == ast.Object && g.isError(def):
			g.typeIDs[def] = g.declared.claimFirst(id, id+"Error")
		case def.Kind == ast.Enum:
			g.typeIDs[def] = g.declared.claimFirst(id, id+"Enum")
			enums = append(enums, def)
		}
	}
	for _, def := range enums {
		byName := func(a, b *ast.EnumValueDefinition) int { return cmp.Compare(a.Name, b.Name) }
		for _, value := range slices.SortedFunc(slices.Values(def.EnumValues), byName) {
			g.valueIDs[value] = g.declared.claim(kept(def.Name) + camel(unshouted(value.Name)))
		}
	}
}

// nameRootFields names the selection of each root field, as in GetHeroHero. That name
// also leads those below it: GetHeroFriend could be the name of the next operation.
func (g *graphQLGenerator) nameRootFields(op *operation) {
	for _, m := range slices.SortedFunc(slices.Values(op.data.members), byClaim) {
		if m.below == nil {
			continue
		}
		id := g.declared.claim(op.id + camel(m.key))
		if m.below.shared {
			m.aliasID = id
		} else {
			m.below.id = id
		}
	}
}

// nameBelow names the selections below root, but for the shared ones. Each gets the name
// of root and its own key. If that is taken, it gets as many of the keys above it as it
// needs. Shallow selections choose first.
func (g *graphQLGenerator) nameBelow(root *selection) {
	type place struct {
		*selection
		path []string
	}
	for queue := []place{{root, nil}}; len(queue) > 0; queue = queue[1:] {
		for _, m := range slices.SortedFunc(slices.Values(queue[0].members), byClaim) {
			if m.below == nil || m.below.shared {
				continue
			}
			path := append(slices.Clip(queue[0].path), camel(m.key))
			var ids []string
			for keys := 1; keys <= min(len(path), maxKeysInName); keys++ {
				ids = append(ids, root.id+strings.Join(path[len(path)-keys:], ""))
			}
			m.below.id = g.declared.claimFirst(ids...)
			queue = append(queue, place{m.below, path})
		}
	}
}

// maxKeysInName keeps names short where paths end alike. A number tells those apart.
const maxKeysInName = 3

// byClaim orders members by their right to a name: keys before fragments, and then as
// byPlainness does. So the order in which an operation lists them does not count.
func byClaim(a, b *member) int {
	if (a.field == nil) != (b.field == nil) {
		if a.field == nil {
			return 1
		}
		return -1
	}
	return byPlainness(a.key, b.key)
}

// byPlainness puts id before ID, and both before _id.
func byPlainness(a, b string) int {
	return cmp.Or(strings.Count(a, "_")-strings.Count(b, "_"), cmp.Compare(b, a))
}

// memberIDs names the fields of a selection's struct. The names in taken are its methods'.
func memberIDs(s *selection, taken scope) map[*member]string {
	ids := make(map[*member]string, len(s.members))
	for _, m := range slices.SortedFunc(slices.Values(s.members), byClaim) {
		if m.field == nil {
			ids[m] = taken.claimFirst(kept(m.key), "On"+kept(m.key))
		} else {
			ids[m] = taken.claim(exported(m.key))
		}
	}
	return ids
}

// fieldIDs names the fields of a struct of input fields or of options.
func fieldIDs(names []string) map[string]string {
	ids, taken := map[string]string{}, scope{}
	for _, name := range slices.SortedFunc(slices.Values(names), byPlainness) {
		ids[name] = taken.claim(exported(name))
	}
	return ids
}

// parameterID names a function's parameter. It must hide nothing that the body uses.
func parameterID(variable string, taken scope) string {
	id := unexported(variable)
	if token.IsKeyword(id) || slices.Contains([]string{"sage", "options", "string", "any"}, id) || strings.HasSuffix(id, textSuffix) {
		id += "Arg"
	}
	return taken.claim(id)
}

// textSuffix ends the name of each constant that holds the text of a fragment.
const textSuffix = "FragmentText"

func (g *graphQLGenerator) textID(fragment *ast.FragmentDefinition) string {
	if g.textIDs[fragment] == "" {
		g.textIDs[fragment] = g.declared.claim(strings.TrimSuffix(unexported(fragment.Name), "Fragment") + textSuffix)
	}
	return g.textIDs[fragment]
}
