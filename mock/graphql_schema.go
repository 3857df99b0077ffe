package mock

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/gqlschema"
	"github.com/sage/sage/internal/text"
)

// GraphQLSchema makes the server validate and execute GraphQL operations, as
// graphql-js does. The path is a file of SDL, a folder of such files, or an
// introspection result. The servers of a process share the loaded schema.
//
// An object is a [Record], and a field with no resolver reads its key. If there is
// no such key, the field gets a sample if it is non-null, a root field, or inside a
// sample. Otherwise it is null.
//
// Samples are the same on every run, and they succeed: a payload's flag is true, its
// errors are empty, a union gives a member that is no error, and a connection has no
// next page. A list has one item.
//
// An answer of more than a million values, or 64 MiB, is replaced by an error.
func GraphQLSchema(path string) Option {
	return optionFunc(func(c *config) (err error) {
		if c.graph.Schema != nil {
			return errors.New("a server has one GraphQLSchema; give it a folder to join several files")
		}
		c.graph.Schema, err = loadSchema(path)
		return err
	})
}

// Resolve gives a field of the [GraphQLSchema] a fixed value. A field of an interface
// stands for that of each type that implements it. If a field is given twice, the
// later counts.
//
// An object is a [Record], or anything else that encoding/json writes as a map. Its
// "__typename" picks the member of a union or interface. A nil slice is null, or
// empty if the list is non-null. An error in place of a value fails that value. So
// does a value that does not fit its type.
func Resolve(typeName, field string, value any) Option {
	return resolver{typeName: typeName, field: field, value: cloneLinked(value)}
}

// ResolveFunc is [Resolve] for a value that a function makes. The parent is the
// object that has the field, and is empty for a root or a sample.
//
// The args are coerced, with defaults applied: an ID or an enum is a string, an Int
// an int, a Float a float64, a list a []any and an input a map[string]any. An argument
// that was not given, and has no default, has no key.
//
// The fields of a request run one at a time, and so do mutations. Other requests run
// at once.
func ResolveFunc(typeName, field string, resolve func(ctx context.Context, parent Record, args Args) (any, error)) Option {
	if resolve == nil {
		return optionFunc(func(*config) error { return fmt.Errorf("the function for %s.%s is nil", typeName, field) })
	}
	return resolver{typeName: typeName, field: field, run: resolve}
}

// Sample sets the sample of a scalar in the [GraphQLSchema]. Without it, a custom
// scalar with Date or Time in its name gets a time in RFC 3339, and most others a string.
func Sample(scalar string, value any) Option {
	value = cloneLinked(value)
	return optionFunc(func(c *config) error {
		c.graph.samples[scalar] = value
		return nil
	})
}

// A graph is a GraphQL schema with what a test said about its data. Its Schema is nil
// if the server has none.
type graph struct {
	*gqlschema.Schema
	resolvers []resolver
	samples   map[string]any // by the name of a scalar
}

// A resolver has either a value or a function.
type resolver struct {
	typeName, field string
	value           any
	run             func(context.Context, Record, Args) (any, error)
}

func (r resolver) apply(c *config) error {
	c.graph.resolvers = append(c.graph.resolvers, r)
	return nil
}

// check returns an error if the test used a name that the schema lacks.
func (g *graph) check() error {
	if g.Schema == nil && len(g.resolvers)+len(g.samples) > 0 {
		return errors.New("the options Resolve, ResolveFunc and Sample need a GraphQLSchema")
	}
	for _, r := range g.resolvers {
		if _, _, err := g.fieldNamed(r.typeName, r.field); err != nil {
			return err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(g.samples)) {
		def := g.Types[name]
		if def == nil || def.Kind != ast.Scalar {
			scalars := slices.DeleteFunc(g.TypeNames(), func(name string) bool { return g.Types[name].Kind != ast.Scalar })
			return fmt.Errorf("there is no scalar %q%s", name, text.Hint(name, scalars))
		}
		if _, err := appendLeaf(nil, def, g.samples[name]); err != nil {
			return fmt.Errorf("the sample of %s: %w", name, err)
		}
	}
	return nil
}

// outputType returns an object type, an interface or a union.
func (g *graph) outputType(name string) (*ast.Definition, error) {
	switch def := g.Types[name]; {
	case def == nil:
		return nil, fmt.Errorf("there is no type %q%s", name, text.Hint(name, g.TypeNames()))
	case !def.IsCompositeType():
		return nil, fmt.Errorf("%s is not an object type or an interface", name)
	default:
		return def, nil
	}
}

func (g *graph) fieldNamed(typeName, name string) (*ast.Definition, *ast.FieldDefinition, error) {
	def, err := g.outputType(typeName)
	if err != nil {
		return nil, nil, err
	}
	field := def.Fields.ForName(name)
	if field == nil {
		return nil, nil, fmt.Errorf("%s has no field %q%s", typeName, name, text.Hint(name, fieldNames(def.Fields)))
	}
	return def, field, nil
}

func (g *graph) isRoot(def *ast.Definition) bool {
	return def == g.Query || def == g.Mutation || def == g.Subscription
}

// resolverOf returns the resolver of an object type's field, or nil. The type's own
// outranks that of an interface.
func (g *graph) resolverOf(def *ast.Definition, field string) (found *resolver) {
	for i, r := range g.resolvers {
		outranked := found != nil && found.typeName == def.Name && r.typeName != def.Name
		if r.field == field && g.Is(def, r.typeName) && !outranked {
			found = &g.resolvers[i]
		}
	}
	return found
}

// fieldInWhere returns the field that a key of a where stands for. It returns nil if the
// key stands for an argument, as all do for a root type.
func (g *graph) fieldInWhere(def *ast.Definition, key string) *ast.FieldDefinition {
	if g.isRoot(def) {
		return nil
	}
	return def.Fields.ForName(key)
}

// coerceWhere returns the wheres for a field of def as a resolver would get their values.
// It fails if one can never match. The field is nil for a whole object.
func (g *graph) coerceWhere(def *ast.Definition, field *ast.FieldDefinition, wheres []Record) (coerced []Record, err error) {
	types := map[string]*ast.Type{}
	if field != nil {
		for _, arg := range field.Arguments {
			types[arg.Name] = arg.Type
		}
	}
	for _, own := range def.Fields {
		if g.fieldInWhere(def, own.Name) != nil {
			types[own.Name] = own.Type
		}
	}
	for _, where := range wheres {
		values := Record{}
		for _, key := range slices.Sorted(maps.Keys(where)) {
			t := types[key]
			switch {
			case t == nil:
				return nil, fmt.Errorf("%s: where has %q, which is no field or argument there%s", def.Name, key, text.Hint(key, slices.Sorted(maps.Keys(types))))
			case !g.Types[t.Name()].IsInputType():
				return nil, fmt.Errorf("%s: where cannot match %q, which is an object", def.Name, key)
			}
			value, err := plain(where[key])
			if err == nil {
				values[key], err = coerceInput(g.Schema, t, value, sage.Path{key})
			}
			if err != nil {
				return nil, fmt.Errorf("%s: where can never match, since %q has %w", def.Name, key, err)
			}
		}
		coerced = append(coerced, values)
	}
	return coerced, nil
}

// loadedSchemas has the latest schemas that the process loaded. They are found by their
// text, so that a file which changed is loaded again.
var loadedSchemas struct {
	sync.Mutex
	latest []loadedSchema
}

type loadedSchema struct {
	sources []*ast.Source
	*gqlschema.Schema
}

func loadSchema(path string) (*gqlschema.Schema, error) {
	const maxLoaded = 16
	if strings.TrimSpace(path) == "" {
		return nil, errors.New("the path of the GraphQLSchema is empty")
	}
	sources, err := gqlschema.Read(path)
	if err != nil {
		return nil, err
	}
	cache := &loadedSchemas
	cache.Lock()
	defer cache.Unlock()
	for _, loaded := range cache.latest {
		if slices.EqualFunc(loaded.sources, sources, func(a, b *ast.Source) bool { return a.Input == b.Input }) {
			return loaded.Schema, nil
		}
	}
	schema, err := gqlschema.Parse(sources...)
	if err != nil {
		return nil, err
	}
	cache.latest = append(cache.latest[max(0, len(cache.latest)-maxLoaded+1):], loadedSchema{sources, schema})
	return schema, nil
}
