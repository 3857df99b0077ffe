package e2e_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/jarcoal/httpmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/mock"
)

func TestPersistedOperations(t *testing.T) {
	t.Parallel()
	persisted := map[string]any{"persistedQuery": map[string]any{"version": 1, "sha256Hash": "ab12"}}
	const extensions = `"extensions":{"persistedQuery":{"sha256Hash":"ab12","version":1}}}`
	for name, c := range map[string]struct {
		op    sage.Operation
		body  string
		sends int
	}{
		"no text":          {sage.Operation{Extensions: persisted}, `{` + extensions, 1},
		"no text, a read":  {sage.Operation{Name: "Me", Extensions: persisted, ReadOnly: true}, `{"operationName":"Me",` + extensions, 3},
		"the text decides": {sage.Operation{Query: "{me}", Extensions: persisted}, `{"query":"{me}",` + extensions, 3},
	} {
		srv := mock.NewServer(t)
		for range c.sends {
			srv.Enqueue(mock.Fault{Status: 503})
		}
		_, err := srv.Client().GraphQL(t.Context(), c.op)
		require.Len(t, srv.Requests(), c.sends, name)
		assert.Equal(t, c.body, string(srv.Requests()[0].Body), name)
		assert.Equal(t, c.sends == 1, errors.Is(err, sage.ErrOutcomeUnknown), name)
		assert.Equal(t, c.sends == 1, (&sage.Call{Operation: &c.op}).HasActs(), name)
	}

	_, err := answering(t, 200, `{"errors": [{"message": "?", "extensions": {"code": "PERSISTED_QUERY_NOT_FOUND"}}]}`).
		GraphQL(t.Context(), sage.Operation{Extensions: persisted})
	assert.True(t, sage.SafeToResend(err), "so that it can be sent again with its text")

	res, err := answering(t, 200, `{"data": {"pay": {"id": 1}}}`).GraphQL(t.Context(), sage.Operation{Extensions: persisted})
	require.NoError(t, err)
	assert.NoError(t, res.ActErr("pay"))
}

func TestOperationsThatCannotBeSent(t *testing.T) {
	t.Parallel()
	for want, op := range map[string]sage.Operation{
		"the GraphQL query is empty":      {ReadOnly: true},
		"so it cannot be ReadOnly":        {Query: "mutation { pay }", ReadOnly: true},
		`extension "x" cannot be encoded`: {Extensions: map[string]any{"x": make(chan int)}},
	} {
		client, sent := recording(t, "{}")
		_, err := client.GraphQL(t.Context(), op)
		assert.ErrorIs(t, err, sage.ErrInvalidRequest)
		assert.ErrorContains(t, err, want)
		assert.Empty(t, *sent)
	}
}

func TestWithGET(t *testing.T) {
	t.Parallel()
	var got *http.Request
	client := responding(t, func(req *http.Request) (*http.Response, error) {
		got = req
		if req.URL.Query().Get("operationName") == "Down" {
			return nil, fmt.Errorf("no route to %v", req.URL)
		}
		return httpmock.NewStringResponse(200, `{"data":{"a":1}}`), nil
	}, sage.WithGET())
	secret := map[string]any{"key": "s3cret & more"}

	_, err := client.GraphQL(t.Context(), sage.Operation{Query: "query Q { a }", Name: "Q", Variables: secret, Extensions: map[string]any{"e": 1}})
	require.NoError(t, err)
	assert.Equal(t, http.MethodGet, got.Method)
	assert.Equal(t, url.Values{"query": {"query Q { a }"}, "operationName": {"Q"}, "variables": {`{"key":"s3cret & more"}`}, "extensions": {`{"e":1}`}}, got.URL.Query())

	_, err = client.GraphQL(t.Context(), sage.Operation{Query: "query Down { a }", Name: "Down", Variables: secret})
	require.ErrorIs(t, err, sage.ErrNetwork)
	assert.NotContains(t, err.Error(), "s3cret")

	for _, text := range []string{"mutation { a }", "{ a", "{ a }" + strings.Repeat(" ", 3000)} {
		_, err = client.GraphQL(t.Context(), sage.Operation{Query: text}, sage.IdempotencyKey("k"))
		require.NoError(t, err)
		assert.Equal(t, http.MethodPost, got.Method, text)
	}
	_, _ = client.Do(t.Context(), read)
	assert.Equal(t, http.MethodPost, got.Method)
}
