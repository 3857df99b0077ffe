package e2e_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"os"
	"path/filepath"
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
	Header      map[string]string
	Body        json.RawMessage
	BodyText    string
	BodyBase64  []byte
	Want        struct {
		Outcome, Kinds  []string
		Values, Strings map[string]string
		Errors          []map[string]string
		Mentions        string
		Acts, Payloads  map[string]string
		Safe, Decodes   *bool
		Sends           *int
		RetryAfter      *float64
	}
}

func (c conformanceCase) body() []byte {
	return bytes.Join([][]byte{c.Body, []byte(c.BodyText), c.BodyBase64}, nil)
}

func loadCases(t testing.TB) (cases []conformanceCase) {
	t.Helper()
	files, err := filepath.Glob("../../testdata/cases/*.jsonl")
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		content, err := os.ReadFile(file)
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
		if c.Body != nil && (c.Request == nil || c.Request[0].Resource == "") {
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
	res, sends, err := c.send(t, body, contentType, opts)
	assert.ElementsMatch(t, c.Want.Outcome, matching(err, outcomes), "%v", err)
	assert.Equal(t, len(c.Want.Outcome) > 0, err != nil)
	if c.Want.Kinds != nil {
		assert.ElementsMatch(t, c.Want.Kinds, matching(cmp.Or(err, res.Err()), kinds))
	}
	c.checkCall(t, sends, err)
	c.checkResult(t, res)
}

func (c conformanceCase) send(t *testing.T, body []byte, contentType string, opts []sage.Option) (res *sage.Result, sends int, err error) {
	t.Helper()
	header := http.Header{"Content-Type": {contentType}}
	for name, value := range c.Header {
		header.Set(name, value)
	}
	if c.Want.Sends != nil {
		opts = append(opts, quickRetries)
	}
	respond := httpmock.NewBytesResponder(cmp.Or(c.Status, 200), body).HeaderSet(header)
	client := responding(t, func(req *http.Request) (*http.Response, error) {
		sends++
		return respond(req)
	}, opts...)
	switch {
	case c.GraphQL != "":
		res, err = client.GraphQL(t.Context(), sage.Operation{Query: c.GraphQL})
	case c.Request != nil:
		res, err = client.Do(t.Context(), c.Request)
	default:
		res, err = client.Do(t.Context(), read)
	}
	return res, sends, err
}

func (c conformanceCase) checkCall(t *testing.T, sends int, err error) {
	t.Helper()
	if c.Want.Sends != nil {
		assert.Equal(t, *c.Want.Sends, sends)
	}
	if c.Want.Safe != nil {
		assert.Equal(t, *c.Want.Safe, sage.SafeToResend(err))
	}
	if c.Want.RetryAfter != nil {
		assert.InDelta(t, *c.Want.RetryAfter, callError(t, err).RetryAfter.Seconds(), 0)
	}
	if c.Want.Mentions != "" {
		assert.Contains(t, strings.ToLower(callError(t, err).Error()), strings.ToLower(c.Want.Mentions))
	}
}

func (c conformanceCase) checkResult(t *testing.T, res *sage.Result) {
	t.Helper()
	for query, want := range c.Want.Acts {
		assert.ElementsMatch(t, strings.Fields(want), matching(res.ActErr(query), outcomes), query)
	}
	if c.Want.Decodes != nil {
		assert.Equal(t, *c.Want.Decodes, res.Decode(new(any)) == nil)
	}
	for pointer, want := range c.Want.Payloads {
		_, err := sage.Payload[any](res.Get(pathOf(pointer)...))
		assert.Equal(t, want, payloadOutcome(err), pointer)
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

func payloadOutcome(err error) string {
	if _, refused := errors.AsType[sage.UserErrors](err); refused {
		return "refused"
	} else if err != nil {
		return "error"
	}
	return "success"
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
