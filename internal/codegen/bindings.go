package codegen

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"iter"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/gqlschema"
	"github.com/sage/sage/internal/text"
)

// An attribute names one attribute of one entity type.
type attribute struct{ entity, name string }

func (a attribute) String() string { return a.entity + "." + a.name }

// parseBindings reads each "TYPE.ATTRIBUTE=GOTYPE". Names may hold dots and equals
// signs themselves, so the left side is looked up in the schema, not split.
func parseBindings(texts []string, types map[string]sage.SchemaType) (map[attribute]goType, error) {
	spelled := map[string][]attribute{}
	for _, t := range types {
		for _, attr := range t.Attrs {
			if a := (attribute{t.Name, attr.Name}); t.CollectionOf == "" {
				spelled[a.String()] = append(spelled[a.String()], a)
			}
		}
	}
	bindings := map[attribute]goType{}
	for _, written := range texts {
		equals := strings.LastIndexByte(written, '=')
		if equals < 0 {
			return nil, fmt.Errorf("--bind %s: write an attribute and a Go type, such as Order.placedAt=time.Time", written)
		}
		name, bound := written[:equals], goType(written[equals+1:])
		switch found := spelled[name]; {
		case len(found) == 0:
			return nil, fmt.Errorf("--bind %s: no entity type has the attribute %q%s", written, name, text.Hint(name, slices.Sorted(maps.Keys(spelled))))
		case len(found) > 1:
			return nil, fmt.Errorf("--bind %s: %q fits attributes of %d types", written, name, len(found))
		case bindings[found[0]] != "":
			return nil, fmt.Errorf("--bind %s: the attribute is bound twice", written)
		case !bound.valid():
			return nil, notAType(written, bound)
		default:
			bindings[found[0]] = bound
		}
	}
	return bindings, nil
}

// checkBindings runs after all is declared. It refuses a type of the user's whose
// name a constant has taken, and warns of bindings that were not used.
func (g *generator) checkBindings(localTypes []string) error {
	generatedTypes := slices.Collect(maps.Values(g.typeIDs))
	for _, name := range localTypes {
		if g.declared[name] && !slices.Contains(generatedTypes, name) {
			return fmt.Errorf("--bind: the generated file declares %s itself; give your type another name", name)
		}
	}
	for _, unused := range slices.SortedFunc(maps.Keys(g.bindings), func(a, b attribute) int { return strings.Compare(a.String(), b.String()) }) {
		g.warnf("%s is left out, so its --bind has no effect", unused)
	}
	return nil
}

// parseScalarBindings reads each "SCALAR=GOTYPE". An enum may be bound as well.
func parseScalarBindings(texts []string, schema *gqlschema.Schema) (map[string]goType, error) {
	leaves := slices.DeleteFunc(schema.TypeNames(), func(name string) bool { return !schema.Types[name].IsLeafType() })
	bindings := map[string]goType{}
	for _, written := range texts {
		name, bound, complete := strings.Cut(written, "=")
		switch {
		case !complete:
			return nil, fmt.Errorf("--bind %s: write a scalar and a Go type, such as DateTime=time.Time", written)
		case !slices.Contains(leaves, name):
			return nil, fmt.Errorf("--bind %s: the schema has no scalar %q%s", written, name, text.Hint(name, leaves))
		case bindings[name] != "":
			return nil, fmt.Errorf("--bind %s: the scalar is bound twice", written)
		case !goType(bound).valid():
			return nil, notAType(written, goType(bound))
		}
		bindings[name] = goType(bound)
	}
	return bindings, nil
}

func notAType(written string, bound goType) error {
	return fmt.Errorf("--bind %s: %q is not a Go type such as int64, []time.Time or example.com/money.Amount", written, bound)
}

// A goType is a Go type with import paths in place of package names, such as
// "[]example.com/money.Amount".
type goType string

// typeName matches a name, with its import path if it has one.
var typeName = regexp.MustCompile(`(?:((?:\w[\w.~+-]*/)*\w[\w.~+-]*)\.)?([\pL_][\pL\pN_]*)`)

// source returns the type as Go source. packageName turns an import path into a name.
func (t goType) source(packageName func(path string) string) string {
	return typeName.ReplaceAllStringFunc(string(t), func(match string) string {
		parts := typeName.FindStringSubmatch(match)
		if parts[1] == "" {
			return match
		}
		return packageName(parts[1]) + "." + parts[2]
	})
}

func (t goType) valid() bool {
	source := t.source(func(string) string { return "p" })
	expr, err := parser.ParseExpr(source)
	return err == nil && isType(expr) && !strings.ContainsAny(source, "/;\n") // the parser skips comments
}

// isType reports whether expr is a type that JSON could be decoded into.
func isType(expr ast.Expr) bool {
	switch expr := expr.(type) {
	case *ast.Ident:
		return expr.Name != "_"
	case *ast.SelectorExpr:
		_, ofPackage := expr.X.(*ast.Ident)
		return ofPackage && token.IsExported(expr.Sel.Name)
	case *ast.StarExpr:
		return isType(expr.X)
	case *ast.ArrayType:
		return isType(expr.Elt)
	case *ast.MapType:
		return isType(expr.Key) && isType(expr.Value)
	case *ast.IndexExpr:
		return isType(expr.X) && isType(expr.Index)
	case *ast.IndexListExpr:
		return isType(expr.X) && !slices.ContainsFunc(expr.Indices, func(arg ast.Expr) bool { return !isType(arg) })
	case *ast.InterfaceType:
		return len(expr.Methods.List) == 0
	}
	return false
}

// localNames returns the names that the bindings use without an import path.
func localNames(bindings iter.Seq[goType]) []string {
	var names []string
	for bound := range bindings {
		for _, parts := range typeName.FindAllStringSubmatch(string(bound), -1) {
			if parts[1] == "" {
				names = append(names, parts[2])
			}
		}
	}
	slices.Sort(names)
	return names
}
