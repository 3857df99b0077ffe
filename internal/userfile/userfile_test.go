package userfile_test

import (
	"encoding/json"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/internal/userfile"
)

type shelf struct {
	Version int `json:"version"`
	Books   []struct {
		Title string `json:"title"`
	} `json:"books"`
	Notes map[string]any `json:"notes"`
}

func TestDecodeFillsTheStruct(t *testing.T) {
	t.Parallel()
	var got shelf
	file, err := userfile.Decode([]byte("\ufeff{\"version\": 1,\r\n\"books\": [{\"title\": \"Dune\"}], \"notes\": {\"n\": 1.10}}"), 2, &got)
	require.NoError(t, err)
	assert.Equal(t, "Dune", got.Books[0].Title)
	assert.Equal(t, map[string]any{"n": json.Number("1.10")}, got.Notes)
	assert.EqualError(t, file.Place(errors.New("no author"), "books", 0, "author"), "line 2, column 11: books[0]: no author")
}

func TestDecodeNamesEachMistake(t *testing.T) {
	t.Parallel()
	for content, want := range map[string]string{
		`[]`:                           "line 1, column 1: want a map, not a list",
		`{}`:                           `the format's "version" is missing; the current one is 2`,
		`{"verison": 1}`:               `line 1, column 2: verison: unknown key; did you mean "version"?`,
		`{"version": 3}`:               "line 1, column 2: version: format 3 needs a later release; this one reads up to 2",
		`{"version": 0}`:               "line 1, column 2: version: there is no such format; the current one is 2",
		`{"version": 1, "version": 1}`: "line 1, column 16: version: the key is used twice",
		`{"version": 1, "books": {}}`:  "line 1, column 16: books: want a list, not a map",
		`{"version": 1, "books": [{"title": 7}]}`:  "line 1, column 27: books[0].title: cannot decode the number 7 into string",
		`{"version": 1, "books": [{"isbn": "1"}]}`: `line 1, column 27: books[0].isbn: unknown key; the keys here are ["title"]`,
	} {
		_, err := userfile.Decode([]byte(content), 2, new(shelf))
		assert.EqualError(t, err, want)
	}
}
