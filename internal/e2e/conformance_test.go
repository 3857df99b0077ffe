package e2e_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"net/http"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/jarcoal/httpmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/transport/cbor"
)

type conformanceCase struct {
	Name        string
	Request     sage.Document
	GraphQL     string
	Status      int
	ContentType string
	Body        json.RawMessage
	BodyText    string
	BodyBase64  []byte
	Want        struct {
		Outcome, Kinds  []string
		Values, Strings map[string]string
		Errors          []map[string]string
		Mentions        string
	}
}

func (c conformanceCase) body() []byte {
	return bytes.Join([][]byte{c.Body, []byte(c.BodyText), c.BodyBase64}, nil)
}

func loadCases(t testing.TB) (cases []conformanceCase) {
	t.Helper()
	for _, file := range []string{"written", "recorded"} {
		content, err := os.ReadFile("../../testdata/cases/" + file + ".jsonl")
		require.NoError(t, err)
		require.NotEmpty(t, content)
		for line := range bytes.Lines(content) {
			var c conformanceCase
			strict := json.NewDecoder(bytes.NewReader(line))
			strict.DisallowUnknownFields()
			require.NoError(t, strict.Decode(&c))
			cases = append(cases, c)
		}
	}
	return cases
}

func TestConformance(t *testing.T) {
	t.Parallel()
	for _, c := range loadCases(t) {
		t.Run(c.Name, func(t *testing.T) {
			t.Parallel()
			c.check(t, c.body(), cmp.Or(c.ContentType, "application/json"))
		})
		if c.Body != nil {
			t.Run(c.Name+" as CBOR", func(t *testing.T) {
				t.Parallel()
				body, err := cbor.Codec{}.FromJSON(c.Body)
				require.NoError(t, err)
				c.check(t, body, "application/cbor", sage.WithCodec(cbor.Codec{}))
			})
		}
	}
}

func (c conformanceCase) check(t *testing.T, body []byte, contentType string, opts ...sage.Option) {
	t.Helper()
	client := responding(t, httpmock.NewBytesResponder(cmp.Or(c.Status, 200), body).HeaderSet(http.Header{"Content-Type": {contentType}}), opts...)
	var res *sage.Result
	var err error
	switch {
	case c.GraphQL != "":
		res, err = client.GraphQL(t.Context(), sage.Operation{Query: c.GraphQL})
	case c.Request != nil:
		res, err = client.Do(t.Context(), c.Request)
	default:
		res, err = client.Do(t.Context(), read)
	}

	assert.ElementsMatch(t, c.Want.Outcome, matching(err, outcomes), "%v", err)
	assert.Equal(t, len(c.Want.Outcome) > 0, err != nil)
	if c.Want.Kinds != nil {
		assert.ElementsMatch(t, c.Want.Kinds, matching(cmp.Or(err, res.Err()), kinds))
	}
	if c.Want.Mentions != "" {
		assert.Contains(t, strings.ToLower(callError(t, err).Error()), strings.ToLower(c.Want.Mentions))
	}
	for pointer, want := range c.Want.Values {
		assert.Equal(t, want, stateOf(res.Get(pathOf(pointer)...)), pointer)
	}
	for pointer, want := range c.Want.Strings {
		var got string
		require.NoError(t, res.Get(pathOf(pointer)...).Decode(&got))
		assert.Equal(t, want, got)
	}
	if c.Want.Errors != nil {
		require.Len(t, res.Errors, len(c.Want.Errors))
		for i, e := range res.Errors {
			assert.Subset(t, map[string]string{"message": e.Message, "code": string(e.Code), "severity": e.Severity.String(), "id": e.ID}, c.Want.Errors[i])
		}
	}
}

func pathOf(pointer string) (path sage.Path) {
	for _, step := range strings.Split(pointer, "/")[1:] {
		if index, err := strconv.Atoi(step); err == nil {
			path = append(path, index)
		} else {
			path = append(path, strings.NewReplacer("~1", "/", "~0", "~").Replace(step))
		}
	}
	return path
}
