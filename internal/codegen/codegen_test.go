package codegen_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/codegen"
)

const shop = `
	{"name": "Order", "attributes": [{"name": "placed.at", "type": "string"}, {"name": "total"}, {"name": "a=b", "type": "FLOAT"}]},
	{"name": "Orders", "collectionOf": "Order", "attributes": [{"name": "total"}]}`

func parse(t *testing.T, types string) *sage.Schema {
	t.Helper()
	schema, err := sage.ParseSchema([]byte(`{"version": 1, "types": [` + types + `]}`))
	require.NoError(t, err)
	return schema
}

// generate returns the source with each run of white space as one space.
func generate(t *testing.T, schema *sage.Schema, opts codegen.Options) (source string, warnings []string) {
	t.Helper()
	opts.Package = "p"
	file, warnings, err := codegen.Generate(schema, opts)
	require.NoError(t, err)
	return strings.Join(strings.Fields(string(file)), " "), warnings
}

func TestOrderOfTheSchemaDoesNotMatter(t *testing.T) {
	t.Parallel()
	schema := parse(t, shop)
	want, _ := generate(t, schema, codegen.Options{})
	slices.Reverse(schema.Types[0].Attrs)
	slices.Reverse(schema.Types)
	got, _ := generate(t, schema, codegen.Options{})
	assert.Equal(t, want, got)
}

func TestSageIsImportedOnlyForFields(t *testing.T) {
	t.Parallel()
	source, _ := generate(t, parse(t, `{"name": "A", "acts": [{"name": "go"}]}`), codegen.Options{})
	assert.NotContains(t, source, "import")
}

func TestBindingsBringTheirImports(t *testing.T) {
	t.Parallel()
	const sagePath = `"github.com/sage/sage"`
	for _, c := range []struct{ bound, written, imports string }{
		{"int64", "int64", sagePath},
		{"Status", "Status", sagePath},
		{"*Order", "*Order", sagePath},
		{"map[string]interface{}", "map[string]interface{}", sagePath},
		{"[2]time.Time", "[2]time.Time", `( "time" ` + sagePath + ` )`},
		{"*math/big.Int", "*big.Int", `( "math/big" ` + sagePath + ` )`},
		{"[]github.com/sage/sage.Field[int]", "[]sage.Field[int]", sagePath},
		{"example.com/go-Money/v2.Amount", "money.Amount", `( money "example.com/go-Money/v2" ` + sagePath + ` )`},
		{"gopkg.in/yaml.v3.Node", "yaml.Node", `( ` + sagePath + ` yaml "gopkg.in/yaml.v3" )`},
		{"a.com/x.Pair[b.com/x.K, a.com/x.V]", "x.Pair[x_2.K, x.V]", `( x "a.com/x" x_2 "b.com/x" ` + sagePath + ` )`},
		{"shop/sage.T", "sage_2.T", `( sage_2 "shop/sage" ` + sagePath + ` )`},
		{"shop/string.T", "string_2.T", `( string_2 "shop/string" ` + sagePath + ` )`},
		{"shop/type.T", "pkgtype.T", `( pkgtype "shop/type" ` + sagePath + ` )`},
		{"map[unit]shop/unit.T", "map[unit]unit_2.T", `( unit_2 "shop/unit" ` + sagePath + ` )`},
	} {
		source, warnings := generate(t, parse(t, shop), codegen.Options{Bindings: []string{"Order.placed.at=" + c.bound}})
		assert.Contains(t, source, "import "+c.imports+" // Order")
		assert.Contains(t, source, "PlacedAt sage.Field["+c.written+"] `")
		assert.Empty(t, warnings)
	}
}

func TestBadBindingsAreRefused(t *testing.T) {
	t.Parallel()
	schema := parse(t, shop+`, {"name": "A", "attributes": [{"name": "b.c"}]}, {"name": "A.b", "attributes": [{"name": "c"}]}`)
	refusals := map[string]string{
		"Order.total":             "write an attribute and a Go type",
		"Order.totl=int":          `no entity type has the attribute "Order.totl"; did you mean "Order.total"?`,
		"Orders.total=int":        `did you mean "Order.total"?`,
		"A.b.c=int":               `"A.b.c" fits attributes of 2 types`,
		"Order.a=b=string":        "the attribute is bound twice",
		"Order.total=[]OrderType": "the generated file declares OrderType itself",
	}
	for _, notType := range []string{"", "_", "1", "time.", "time.time", "example.com/money", "./money.Amount", "a+b", "func()", "int]; var x [1", "int // x"} {
		refusals["Order.total="+notType] = "is not a Go type"
	}
	for binding, want := range refusals {
		_, _, err := codegen.Generate(schema, codegen.Options{Package: "p", Bindings: []string{"Order.a=b=int", binding}})
		assert.ErrorContains(t, err, want, binding)
	}
}

func TestUnknownAttributeTypeIsWarnedOf(t *testing.T) {
	t.Parallel()
	schema := parse(t, `{"name": "A", "attributes": [
		{"name": "n", "type": "int"}, {"name": "upper", "type": "Integer"}, {"name": "untyped"},
		{"name": "bound", "type": "date"}, {"name": "old", "type": "date", "deprecated": true}]}`)
	source, warnings := generate(t, schema, codegen.Options{Bindings: []string{"A.bound=string"}, OmitDeprecated: true})
	assert.Contains(t, source, "N sage.Field[any]")
	assert.Equal(t, []string{
		`A.n has the unknown type "int", so it becomes any; use --bind, or one of the known types: boolean, float, integer, list, object, string`,
	}, warnings)
}

func TestLinkToAnUnknownTypeIsWarnedOf(t *testing.T) {
	t.Parallel()
	source, warnings := generate(t, parse(t, shop+`, {"name": "A", "links": [{"name": "all", "type": "ORDERS"}]}`), codegen.Options{})
	assert.Contains(t, source, "type ORDERS struct { }")
	assert.Equal(t, []string{
		`A.all leads to "ORDERS", which the schema lacks, so it becomes an empty struct; did you mean "Orders"? (if it is a collection, add it with --collection)`,
	}, warnings)
}

func TestOmitDeprecated(t *testing.T) {
	t.Parallel()
	schema := parse(t, `
		{"name": "A",
			"attributes": [{"name": "a.b", "deprecated": true}, {"name": "aB"}],
			"acts": [{"name": "old", "deprecated": true}, {"name": "new"}],
			"links": [{"name": "gone", "type": "Gone", "deprecated": true}, {"name": "linked", "type": "Linked"}]},
		{"name": "B", "links": [{"name": "gone", "type": "Undescribed", "deprecated": true}]},
		{"name": "Gone", "deprecated": true},
		{"name": "Linked", "deprecated": true, "attributes": [{"name": "n", "deprecated": true}]},
		{"name": "Item", "deprecated": true},
		{"name": "Items", "collectionOf": "Item"}`)
	source, warnings := generate(t, schema, codegen.Options{OmitDeprecated: true, Bindings: []string{"A.a.b=time.Time"}})

	var declared []string
	for _, match := range regexp.MustCompile(`type (\w+) (?:struct|\[\])|(\w+) (?:sage\.Field|=)`).FindAllStringSubmatch(source, -1) {
		declared = append(declared, match[1]+match[2])
	}
	assert.Equal(t, []string{
		"A", "AB_2", "ALinks", "Linked", "AType", "AAttrAB_2", "AActNew", "ALinkLinked", // AB_2 is named as without the option
		"B", "BType",
		"Item", "ItemType", "Items", "ItemsType",
		"Linked", "N", "LinkedType", "LinkedAttrN",
	}, declared)
	assert.NotContains(t, source, `"time"`)
	assert.Equal(t, []string{"A.a.b is left out, so its --bind has no effect"}, warnings)
}

func TestCollectionOfACollectionIsRefused(t *testing.T) {
	t.Parallel()
	_, _, err := codegen.Generate(parse(t, shop+`, {"name": "Pages", "collectionOf": "Orders"}`), codegen.Options{Package: "p"})
	assert.EqualError(t, err, `"Pages" is a collection of "Orders", which is not an entity type`)
}
