package codegen

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/gostruct"
	"github.com/sage/sage/internal/text"
)

// Options say what to generate. Only Package is required.
type Options struct {
	Package string
	// Bindings give attributes Go types, as in "Order.placedAt=time.Time".
	Bindings []string
	// OmitDeprecated leaves out deprecated members. It also leaves out a
	// deprecated type, unless a link or collection that remains leads to it.
	OmitDeprecated bool
}

// goTypes has the Go type for each attribute type of Sage.
var goTypes = map[string]string{
	"integer": "int", "float": "float64", "string": "string", "boolean": "bool", "object": "map[string]any", "list": "[]any",
}

// A generator writes the types of a Sage schema.
type generator struct {
	Options
	file
	types     map[string]sage.SchemaType // by name
	described []string                   // the names of the types that are no stand-ins
	bindings  map[attribute]goType       // those that are still to be written

	typeIDs  map[string]string // the identifier of each type, by name
	warnings []string
}

// Generate returns a formatted Go file, and warnings for its user. The file has a struct
// for each entity type, a slice for each collection, and a constant for each name. All is
// sorted by name, so the order in which a service lists things does not change it.
func Generate(schema *sage.Schema, opts Options) (source []byte, warnings []string, err error) {
	g := &generator{Options: opts, types: typesOf(schema), typeIDs: map[string]string{}}
	for _, t := range schema.Types {
		g.described = append(g.described, t.Name)
	}
	g.bindings, err = parseBindings(opts.Bindings, g.types)
	if err != nil {
		return nil, nil, err
	}
	localTypes := localNames(maps.Values(g.bindings))
	g.declared, g.imports = scope{}, newImports(localTypes)

	// What is left out takes its identifier too, so that leaving it out renames nothing.
	names := slices.Sorted(maps.Keys(g.types))
	for _, name := range names {
		g.typeIDs[name] = g.declared.claim(exported(name))
	}
	wanted := g.wantedTypes()
	for _, name := range names {
		if !wanted[name] {
			continue
		}
		err := g.declare(g.types[name])
		if err != nil {
			return nil, nil, err
		}
	}
	err = g.checkBindings(localTypes)
	if err != nil {
		return nil, nil, err
	}
	source, err = g.source(opts.Package)
	return source, g.warnings, err
}

// typesOf returns the schema's types, and a stand-in for each link's target that it lacks.
func typesOf(schema *sage.Schema) map[string]sage.SchemaType {
	types := map[string]sage.SchemaType{}
	for _, t := range schema.Types {
		for _, link := range t.Links {
			if _, known := types[link.Type]; !known {
				types[link.Type] = sage.SchemaType{Name: link.Type, Description: "The schema links to it, but does not describe it."}
			}
		}
		types[t.Name] = t
	}
	return types
}

// wantedTypes returns the names of the types that are not left out, and of all
// that those lead to.
func (g *generator) wantedTypes() map[string]bool {
	wanted := map[string]bool{}
	var want func(name string)
	want = func(name string) {
		if wanted[name] {
			return
		}
		wanted[name] = true
		t := g.types[name]
		if t.CollectionOf != "" {
			want(t.CollectionOf)
		}
		for _, link := range t.Links {
			if !g.omits(t, link) {
				want(link.Type)
			}
		}
	}
	for _, name := range g.described {
		if !g.OmitDeprecated || !g.types[name].Deprecated {
			want(name)
		}
	}
	return wanted
}

// omits reports whether a member of t is left out. A deprecated type keeps its
// members: it deprecates them all, and would be of no use empty.
func (g *generator) omits(t sage.SchemaType, m sage.SchemaMember) bool {
	return g.OmitDeprecated && m.Deprecated && !t.Deprecated
}

func (g *generator) warnf(format string, args ...any) {
	g.warnings = append(g.warnings, fmt.Sprintf(format, args...))
}

func (g *generator) declare(t sage.SchemaType) error {
	id := g.typeIDs[t.Name]
	self := sage.SchemaMember{Description: t.Description, Deprecated: t.Deprecated, DeprecationReason: t.DeprecationReason}
	t.Attrs, t.Acts, t.Links = sorted(t.Attrs), sorted(t.Acts), sorted(t.Links)
	g.printf("\n")
	if t.CollectionOf == "" {
		g.describe(fmt.Sprintf("%s is the entity type %q.", id, t.Name), self)
		g.entity(id, t)
	} else {
		if item, ok := g.types[t.CollectionOf]; !ok || item.CollectionOf != "" {
			return fmt.Errorf("%q is a collection of %q, which is not an entity type", t.Name, t.CollectionOf)
		}
		g.describe(fmt.Sprintf("%s is the collection type %q.", id, t.Name), self)
		g.printf("type %s []%s\n", id, g.typeIDs[t.CollectionOf])
		t.Attrs, t.Links = nil, nil // they are the entity's
	}
	g.constants(id, t)
	return nil
}

func (g *generator) constants(id string, t sage.SchemaType) {
	g.printf("\n// The names of %s and its members.\nconst (\n", id)
	g.describe("", sage.SchemaMember{Deprecated: t.Deprecated, DeprecationReason: t.DeprecationReason})
	g.printf("%s = %q\n", g.declared.claim(id+"Type"), t.Name)
	for i, members := range [...][]sage.SchemaMember{t.Attrs, t.Acts, t.Links} {
		kind := [...]string{"Attr", "Act", "Link"}[i]
		for _, m := range members {
			if kind != "Act" {
				m.Description = "" // it stands on the field
			}
			constant := g.declared.claim(id + kind + camel(m.Name))
			if !g.omits(t, m) {
				g.describe("", m)
				g.printf("%s = %q\n", constant, m.Name)
			}
		}
	}
	g.printf(")\n")
}

func (g *generator) entity(id string, t sage.SchemaType) {
	fields := scope{"Links": len(t.Links) > 0}
	g.printf("type %s struct {\n", id)
	for _, attr := range t.Attrs {
		if attr.Name == gostruct.LinksKey {
			continue
		}
		field := fields.claim(exported(attr.Name))
		if !g.omits(t, attr) {
			g.field(field, g.attrType(t, attr), attr)
		}
	}
	if !slices.ContainsFunc(t.Links, func(link sage.SchemaMember) bool { return !g.omits(t, link) }) {
		g.printf("}\n")
		return
	}
	linksID := g.declared.claim(id + "Links")
	g.printf("\nLinks %s %s\n}\n", linksID, tag(gostruct.LinksKey))
	g.printf("\n// %s holds the links of %s.\ntype %s struct {\n", linksID, id, linksID)
	fields = scope{}
	for _, link := range t.Links {
		field := fields.claim(exported(link.Name))
		if !g.omits(t, link) {
			g.field(field, g.linkType(t, link), link)
		}
	}
	g.printf("}\n")
}

func (g *generator) attrType(t sage.SchemaType, attr sage.SchemaMember) string {
	key := attribute{t.Name, attr.Name}
	if bound, ok := g.bindings[key]; ok {
		delete(g.bindings, key)
		return bound.source(g.imports.add)
	}
	standard, known := goTypes[strings.ToLower(attr.Type)]
	if !known && attr.Type != "" {
		g.warnf("%s has the unknown type %q, so it becomes any; use --bind, or one of the known types: %s",
			key, attr.Type, strings.Join(slices.Sorted(maps.Keys(goTypes)), ", "))
	}
	return cmp.Or(standard, "any")
}

func (g *generator) linkType(t sage.SchemaType, link sage.SchemaMember) string {
	if !slices.Contains(g.described, link.Type) {
		g.warnf("%s.%s leads to %q, which the schema lacks, so it becomes an empty struct%s (if it is a collection, add it with --collection)",
			t.Name, link.Name, link.Type, text.Hint(link.Type, g.described))
	}
	if g.types[link.Type].CollectionOf != "" {
		return g.typeIDs[link.Type]
	}
	return "*" + g.typeIDs[link.Type] // the pointer lets links form a cycle
}

func (g *generator) field(id, valueType string, m sage.SchemaMember) {
	g.describe("", m)
	g.printf("%s %s.Field[%s] %s\n", id, g.imports.add(sagePath), valueType, tag(m.Name))
}

func tag(name string) string { return literal(gostruct.Tag(name)) }

// describe writes the comment of a type or a member, after a leading sentence if there is one.
func (g *generator) describe(lead string, m sage.SchemaMember) {
	g.comment(lead, m.Description, deprecation(m.DeprecationReason, m.Deprecated))
}

func sorted(members []sage.SchemaMember) []sage.SchemaMember {
	return slices.SortedFunc(slices.Values(members), func(a, b sage.SchemaMember) int { return strings.Compare(a.Name, b.Name) })
}
