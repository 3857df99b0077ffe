package e2e_test

import (
	"bytes"
	"encoding/json"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
)

func TestDocumentRoundTrip(t *testing.T) {
	t.Parallel()
	const text = `{"z":{"typ":"Book","atr":["b","a"],"lnk":{"y":["n"],"x":[]},"arg":{"id":9007199254740993,"none":null},"cache":true},` +
		`"a":{"typ":"Loan","act":"open","atr":[]},"m":{"typ":"Books","atr":"*"}}`
	var doc sage.Document
	require.NoError(t, json.Unmarshal([]byte(text), &doc))
	again, err := json.Marshal(doc)
	require.NoError(t, err)
	assert.Equal(t, text, string(again)) //nolint:testifylint // order matters

	asMap, err := json.Marshal(doc.Map())
	require.NoError(t, err)
	assert.JSONEq(t, text, string(asMap))
}

func TestParseDocumentAsSaved(t *testing.T) {
	t.Parallel()
	const clean = "{\n\"q\": {\"typ\": \"B\"}\n}"
	utf16 := []byte{0xff, 0xfe}
	for _, c := range []byte(clean) {
		utf16 = append(utf16, c, 0)
	}
	for _, text := range []string{clean, "\xef\xbb\xbf" + clean, "{\r\n\"q\": {\"typ\": \"B\"}\r\n}\r\n", string(utf16)} {
		doc, err := sage.ParseDocument([]byte(text))
		require.NoError(t, err)
		assert.Equal(t, sage.Document{{Name: "q", Type: "B"}}, doc)
	}
}

func TestParseDocumentNamesTheMistake(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{
		``:                                      "the text is empty",
		`{}`:                                    "the document has no queries",
		"// books\n{}":                          "JSON has no comments",
		"{\"q\":{\"typ\":\"B\",\n}}":            "a comma cannot come last",
		`[]`:                                    "a document is a map of queries, not a list",
		"{\r\n  \"q\": {\"typ\": 'B'}}":         "line 2, column 16: invalid JSON",
		`{"typ":"Book"}`:                        `want a map such as {"typ": "Book"} under each query's name`,
		`{"q":{"typ":"A"},"q":{"typ":"B"}}`:     `line 1, column 18: the name "q" is used twice`,
		`{"q":{"atr":[]}}`:                      `query "q": the type is missing`,
		`{"q":{"type":"B"}}`:                    `line 1, column 7: query "q": unknown field "type"; did you mean "typ"?`,
		`{"q":{"typ":"B","attr":[]}}`:           `did you mean "atr"?`,
		`{"q":{"typ":"B","atr":"title"}}`:       `"atr" must be a list of names, or "*"`,
		`{"q":{"typ":"B","act":["a"]}}`:         `"act" must be one name`,
		`{"q":{"typ":"B","arg":[1]}}`:           `"arg" must be a map, not a list`,
		`{"q":{"typ":"B","lnk":{"a":{"b":1}}}}`: "links do not nest",
	} {
		_, err := sage.ParseDocument([]byte(text))
		require.ErrorIs(t, err, sage.ErrInvalidRequest)
		assert.ErrorContains(t, err, want)
	}
}

func TestCheckingLeavesTheDocumentAlone(t *testing.T) {
	t.Parallel()
	doc := sage.Document{{Name: "q", Type: "B", Attrs: []string{"a", "a", "b"}}}
	tidy, err := doc.Document()
	require.NoError(t, err)
	assert.Equal(t, []string{"a", "b"}, tidy[0].Attrs)
	assert.Equal(t, []string{"a", "a", "b"}, doc[0].Attrs)
}

// A namedFile is a reader that knows how to be sent.
type namedFile struct{ io.Reader }

func (namedFile) MarshalText() ([]byte, error) { return []byte("cover.png"), nil }

func TestReaderIsNotSentAsAnEmptyMap(t *testing.T) {
	t.Parallel()
	client, sent := recording(t, success)
	var reader io.Reader = strings.NewReader("x")
	for _, file := range []any{
		os.Stdin, reader, *bytes.NewBufferString("x"), []io.Reader{reader}, map[string]any{"f": reader},
		struct{ F io.Reader }{reader}, struct{ io.Reader }{reader}, sage.PresentField(reader),
	} {
		_, builderErr := client.Do(t.Context(), act.Arg("file", file))
		_, argsErr := client.Do(t.Context(), act.Args(map[string]any{"file": file}))
		_, documentErr := client.Do(t.Context(), sage.Document{{Name: "q", Resource: "upload", Args: map[string]any{"file": file}}})
		_, graphQLErr := client.GraphQL(t.Context(), sage.Operation{Query: "{ a }", Variables: map[string]any{"file": file}})
		for _, err := range []error{builderErr, argsErr, documentErr, graphQLErr} {
			require.ErrorIs(t, err, sage.ErrInvalidRequest, "%T", file)
			require.ErrorContains(t, err, `"file" cannot be encoded`)
			require.ErrorContains(t, err, "io.Reader")
		}
	}
	require.Empty(t, *sent)

	_, err := client.Do(t.Context(), read.Arg("file", namedFile{reader}).Arg("none", (*os.File)(nil)))
	require.NoError(t, err)
	assert.Contains(t, (*sent)[0].body, `"arg":{"file":"cover.png","none":null}`)
}
