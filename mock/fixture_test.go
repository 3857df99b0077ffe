package mock_test

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/mock"
)

func save(t *testing.T, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "fixture.json")
	require.NoError(t, os.WriteFile(path, content, 0o600))
	return path
}

// The file is format 1, which every release must read. Never edit it.
func TestFixtureAsPeopleSaveIt(t *testing.T) {
	t.Parallel()
	clean, err := os.ReadFile("testdata/fixture-v1.json")
	require.NoError(t, err)
	windows := "\ufeff" + strings.ReplaceAll(string(clean), "\n", "\r\n")
	powerShell, err := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune(windows)))
	require.NoError(t, err)

	for _, content := range [][]byte{clean, []byte(windows), powerShell} {
		exchange(t, mock.NewServer(t, mock.Fixture(save(t, content))),
			`{"q":{"typ":"Books","atr":"*","lnk":{"author":["name"]}}}`,
			`207 {"errors":[{"message":"stale","location":[{"query":"q","field":"lnk","meta":{"value":"author"}}],"meta":{"severity":"warn"}},`+
				`{"message":"down","location":[{"query":"q","field":"lnk","meta":{"value":"author"}}],"meta":{"code":404,"id":"7f","severity":"dataloss"}}],`+
				`"data":{"q":[{"title":"Dune","years":[1965],"authorId":1,"edited":false,"id":9007199254740993,"$links":{"author":{"name":"Frank"}}},`+
				`{"title":"Émile","years":null,"authorId":null,"edited":null,"id":2,"$links":{"author":null}}]},"meta":{"took":3}}`,
			`{"a":{"typ":"Book","act":"edit","arg":{"id":2,"title":"Emile"}},"b":{"typ":"Book","act":"add","arg":{"title":"New"}},`+
				`"c":{"typ":"Book","act":"burn","arg":{"id":9007199254740993}},"d":{"typ":"Book","act":"burn"},"e":{"typ":"Books","atr":["title","edited"]}}`,
			`200 {"errors":[{"message":"never","location":[{"query":"d","field":"act","meta":{"value":"burn"}}],"meta":{"code":"FORBIDDEN"}}],`+
				`"data":{"a":{},"b":{},"c":{},"d":null,"e":[{"title":"Emile","edited":true},{"title":"New","edited":null}]},"meta":{"took":3}}`,
			`{"q":{"typ":"Book","atr":["@description"],"lnk":{"@attributes":["description","deprecationReason"]}}}`,
			`200 {"data":{"q":{"@description":"A book.","$links":{"@attributes":[{"description":"Its title.","deprecationReason":null},`+
				`{"description":null,"deprecationReason":"Old."}`+strings.Repeat(`,{"description":null,"deprecationReason":null}`, 3)+`]}}},"meta":{"took":3}}`,
		)
	}
}

func TestFixtureMistakesAreNamedWithTheirPlace(t *testing.T) {
	t.Parallel()
	const book = `"entities":[{"name":"Book","records":[{"id":1}]`
	for members, want := range map[string]string{
		`"entities":[,]`: "line 2, column 13: invalid JSON",
		`"entites":[]`:   `line 2, column 1: entites: unknown key; did you mean "entities"?`,
		`"form":"xml"`:   `line 2, column 1: form: there is no error form "xml"`,
		`"entities":[{"records":[{"a":1,"a":2}]}]`:                               "line 2, column 32: entities[0].records[0].a: the key is used twice",
		`"entities":[{}]`:                                                        "line 2, column 13: entities[0]: the name is missing",
		`"entities":[{"name":"B","records":[{"@x":1}]}]`:                         `entities[0].records[0].@x: attribute "@x": a name that starts`,
		book + `,"attributes":[{"name":"n","type":"int"}]}]`:                     `entities[0].attributes[0]: attribute "n": there is no type "int"`,
		book + `,"links":[{"name":"l","type":"Bok"}]}]`:                          `entities[0].links[0].type: link "l": there is no type "Bok"; did you mean "Book"?`,
		book + `,"acts":[{"name":"a","effect":"drop"}]}]`:                        `entities[0].acts[0].effect: there is no effect "drop"`,
		book + `,"acts":[{"name":"a","set":{"x":1}}]}]`:                          `entities[0].acts[0].set.x: Book has no attribute "x"`,
		`"collections":[{"name":"Books","of":"Book"}]`:                           `collections[0].of: there is no type "Book"`,
		`"failures":[{"type":"Book"}]`:                                           `failures[0]: "message" is missing`,
		book + `}],"failures":[{"type":"Book","attribute":"x","message":"m"}]`:   `failures[0].attribute: Book has no attribute "x"`,
		book + `}],"failures":[{"type":"Book","where":{"x":1},"message":"m"}]`:   `failures[0].where: Book has no attribute "x"`,
		book + `}],"failures":[{"type":"Book","severity":"high","message":"m"}]`: `failures[0].severity: the severities are`,
	} {
		_, err := mock.New(mock.Fixture(save(t, []byte("{\"version\":1,\n"+members+"}"))))
		require.ErrorContains(t, err, "fixture.json: line 2")
		assert.ErrorContains(t, err, want)
	}
	_, err := mock.New(mock.Fixture("testdata/none.json"))
	assert.ErrorIs(t, err, os.ErrNotExist)
}

func TestFixtureWithIDsPagesAndInputErrors(t *testing.T) {
	t.Parallel()
	exchange(t, mock.NewServer(t, mock.Fixture("testdata/members.json")),
		`{"q":{"typ":"Member","act":"signUp","atr":["id","inputErrors"],"arg":{"name":"Ada"}}}`,
		`200 {"data":{"q":{"id":null,"inputErrors":[{"code":"TAKEN","message":"That name is taken.","path":["name"]}]}}}`,
		`{"q":{"typ":"Member","act":"signUp","atr":["id","didSucceed"],"arg":{"name":"Bo"}}}`, `200 {"data":{"q":{"id":3,"didSucceed":true}}}`,
		`{"a":{"typ":"Members","atr":["id"]},"b":{"typ":"Members","atr":["id"],"arg":{"after":2}}}`, `200 {"data":{"a":[{"id":1},{"id":2}],"b":[{"id":3}]}}`,
	)
}
