package e2e_test

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
)

func library(t *testing.T) *mock.Server {
	t.Helper()
	return mock.NewServer(t,
		mock.Entity("Book", mock.Description("A book.")).
			Attr("title", mock.String, mock.NonNull(), mock.Description("Its title.")).
			Attr("year", mock.Deprecated("Use published.")).
			Act("lend", nil).
			Link("author", "Author"),
		mock.Entity("Author", mock.Deprecated("Use Person.")).Attr("name"),
	)
}

// savedSchema is format 1, which every release must read. Never edit the file.
func savedSchema(t *testing.T) ([]byte, *sage.Schema) {
	t.Helper()
	saved, err := os.ReadFile("../../testdata/schema-v1.json")
	require.NoError(t, err)
	schema, err := sage.ParseSchema(saved)
	require.NoError(t, err)
	return saved, schema
}

func TestSchemaIsReadSavedAndLoaded(t *testing.T) {
	t.Parallel()
	srv := library(t)
	// An outdated schema must not stand in the way of reading the new one.
	schema, err := srv.Client(sage.WithSchema(&sage.Schema{})).Schema(t.Context())
	require.NoError(t, err)
	assert.Len(t, srv.Requests(), 2)
	schema.Types = append(schema.Types, sage.SchemaType{Name: "Books", CollectionOf: "Book"})

	saved, loaded := savedSchema(t)
	assert.Equal(t, loaded, schema)
	written, err := json.Marshal(schema)
	require.NoError(t, err)
	assert.JSONEq(t, string(saved), string(written))
	var again sage.Schema
	require.NoError(t, json.Unmarshal(written, &again))
	assert.Equal(t, *schema, again)
}

func TestSchemaCopesWithoutNonNull(t *testing.T) {
	t.Parallel()
	srv := library(t)
	srv.Enqueue(mock.Fault{}, mock.Fault{Status: 400, Body: `{"errors":[{"message":"No attribute nonNull."}]}`})
	schema, err := srv.Client().Schema(t.Context())
	require.NoError(t, err)
	assert.Equal(t, sage.SchemaMember{Name: "title", Type: "string", Description: "Its title."}, schema.Types[0].Attrs[0])
	assert.NotContains(t, string(srv.Requests()[2].Body), "nonNull")
}

func TestPartialSchemaIsAnError(t *testing.T) {
	t.Parallel()
	partial := mock.Fault{Body: `{"errors":[{"message":"hidden","path":["Author"]}],"data":{"Book":{},"Author":null}}`}
	for want, faults := range map[string][]mock.Fault{
		"Author: hidden":          {{}, partial, partial},
		"does not list its types": {{Body: `{"data":{"schema":null}}`}},
		"HTTP 401":                {{}, {Status: 401}},
	} {
		srv := library(t)
		srv.Enqueue(faults...)
		_, err := srv.Client().Schema(t.Context())
		require.ErrorContains(t, err, want)
	}
}

func TestValidate(t *testing.T) {
	t.Parallel()
	_, schema := savedSchema(t)
	warnings, err := schema.Validate(builder.Document(
		builder.Query("a", "Book").Attrs("titel", "year", "@type").Act("lent").Link("autor").Link("author", "nom"),
		builder.Query("b", "book"),
		builder.Query("c", "Books").Attrs("title", "zzz").Link("@acts", "name", "type"),
		builder.Query("d", "@Schema").Attrs("entities"),
	))
	require.ErrorIs(t, err, sage.ErrInvalidRequest)
	require.EqualError(t, err, `sage: invalid request: query "a": Book has no attribute "titel"; did you mean "title"?; `+
		`query "a": Book has no act "lent"; did you mean "lend"?; query "a": Book has no link "autor"; did you mean "author"?; `+
		`query "a": Author has no attribute "nom"; query "b": there is no type "book"; did you mean "Book"?; `+
		`query "c": Book has no attribute "zzz"; query "c": @acts has no attribute "type"`)
	assert.Equal(t, []sage.Deprecation{
		{Query: "a", Use: `attribute "year" of Book`, Reason: "Use published."},
		{Query: "a", Use: `type "Author"`, Reason: "Use Person."},
	}, warnings)
}

func TestAddCollection(t *testing.T) {
	t.Parallel()
	_, schema := savedSchema(t)
	people := builder.Query("q", "People")
	_, err := schema.Validate(people)
	require.ErrorContains(t, err, `there is no type "People" (if it is a collection, add it with Schema.AddCollection`)

	require.NoError(t, schema.AddCollection("People", "Book"))
	require.NoError(t, schema.AddCollection("People", "Author"), "the later call counts")
	assert.Equal(t, []sage.SchemaType{{Name: "People", CollectionOf: "Author"}}, schema.Types[3:])
	_, err = schema.Validate(people.Attrs("name"))
	require.NoError(t, err)
	_, err = schema.Validate(people.Attrs("title"))
	require.ErrorContains(t, err, `Author has no attribute "title"`)
}

func TestAddCollectionRefusesMistakes(t *testing.T) {
	t.Parallel()
	_, schema := savedSchema(t)
	for _, c := range []struct{ name, entity, want string }{
		{"", "Book", "the collection has no name"},
		{"Author", "Author", `"Author" cannot be a collection of itself`},
		{"Shelf", "Bok", `there is no type "Bok"; did you mean "Book"?`},
		{"Shelf", "Books", `"Books" is a collection, not an entity type`},
		{"Book", "Author", `"Book" is the entity type of "Books", so it cannot be a collection`},
	} {
		assert.EqualError(t, schema.AddCollection(c.name, c.entity), "sage: "+c.want)
	}
	_, unchanged := savedSchema(t)
	assert.Equal(t, unchanged, schema)
	assert.EqualError(t, (*sage.Schema)(nil).AddCollection("Books", "Book"), "sage: the schema is nil")
}

func TestValidateLeavesResourcesAlone(t *testing.T) {
	t.Parallel()
	_, schema := savedSchema(t)
	warnings, err := schema.Validate(builder.Resource("Author", "getAuthor").Arg("id", 1))
	require.NoError(t, err)
	assert.Empty(t, warnings)
}

func TestWithSchema(t *testing.T) {
	t.Parallel()
	_, schema := savedSchema(t)
	var logs bytes.Buffer
	srv := library(t)
	client := srv.Client(sage.WithSchema(schema), sage.WithLogger(slog.New(slog.NewTextHandler(&logs, nil))))

	_, err := sage.Fetch[struct{ Titel string }](t.Context(), client, builder.Query("q", "Book"))
	require.ErrorIs(t, callError(t, err), sage.ErrInvalidRequest)
	assert.Empty(t, srv.Requests())

	_, err = client.Do(t.Context(), builder.Query("q", "Book").Attrs("year"))
	require.NoError(t, err)
	assert.Contains(t, logs.String(), `level=WARN msg="sage: deprecated" query=q use="attribute \"year\" of Book"`)
}

func TestParseSchemaNamesTheMistake(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{
		`{"types":[]}`:                                                  "\"version\" is missing",
		`{"version":2,"tables":[]}`:                                     "line 1, column 2: version: format 2 needs a later release",
		`{"version":1.0}`:                                               `"types" is missing`,
		"{\"version\":1,\n\"types\":{\"a\":1}}":                         "line 2, column 1: types: want a list, not a map",
		`{"version":1,"types":[{"name":"A","atributes":[]}]}`:           `types[0].atributes: unknown key; did you mean "attributes"?`,
		`{"version":1,"types":[{"name":"A"},{"name":"A"}]}`:             `types[1].name: the name "A" is used twice`,
		`{"version":1,"types":[{"name":"A","acts":[{}]}]}`:              `types[0].acts[0]: the name is missing`,
		`{"version":1,"types":[{"name":"A","collectionOf":"B"}]}`:       `types[0].collectionOf: there is no type "B"`,
		`{"version":1,"types":[{"name":"A","deprecated":"since May"}]}`: `types[0].deprecated: cannot decode the string "since May" into bool`,
	} {
		_, err := sage.ParseSchema([]byte(text))
		assert.ErrorContains(t, err, want)
	}
}

func TestALinkAskedForAsAnAttributeGetsAHint(t *testing.T) {
	t.Parallel()
	_, schema := savedSchema(t)
	for _, client := range []*sage.Client{library(t).Client(), library(t).Client(sage.WithSchema(schema))} {
		_, err := sage.Fetch[struct{ Author struct{ Name string } }](t.Context(), client, builder.Query("dune", "Book"))
		assert.ErrorContains(t, err, "it is a link")
		_, err = sage.Fetch[struct{ Links struct{ Author any } }](t.Context(), client, builder.Query("dune", "Book"))
		assert.ErrorContains(t, err, `needs the tag "$links"`)
	}
}
