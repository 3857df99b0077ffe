package e2e_test

import (
	"context"
	"encoding/json"
	"net"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/transport"
)

// bodyKeeper is a transport that keeps a request's body, and sends nothing.
type bodyKeeper struct{ body []byte }

func (k *bodyKeeper) Send(_ context.Context, req *transport.Request) (*transport.Response, error) {
	k.body = req.Body
	return nil, transport.ErrNotSent
}

// sentVariables returns the JSON that is sent for an operation's variables.
func sentVariables(t *testing.T, variables map[string]any) (string, error) {
	t.Helper()
	var kept bodyKeeper
	client, err := sage.NewClient("", sage.WithTransport(&kept))
	require.NoError(t, err)
	_, err = client.GraphQL(t.Context(), sage.Operation{Query: "{ a }", Variables: variables})
	if kept.body == nil {
		return "", err
	}
	var body struct{ Variables json.RawMessage }
	require.NoError(t, json.Unmarshal(kept.body, &body))
	return string(body.Variables), nil
}

func TestInputSendsNilSlicesAsEmptyLists(t *testing.T) {
	t.Parallel()
	type filter struct {
		IDs    []string             `json:"ids"`
		Grid   [][]int              `json:"grid"`
		Tags   sage.Field[[]string] `json:"tags"`
		Not    sage.Field[*filter]  `json:"not"`
		Bytes  []byte               `json:"bytes"`
		Custom net.IP               `json:"custom"`
	}
	nested := &filter{Tags: sage.NullField[[]string]()}
	got, err := sentVariables(t, map[string]any{
		"filter": sage.Input(filter{Grid: [][]int{nil}, Tags: sage.PresentField[[]string](nil), Not: sage.PresentField(nested)}),
		"list":   sage.Input([]int(nil)),
		"field":  sage.Input(sage.PresentField(map[string]any{"a": []int(nil)})),
		"absent": sage.Input(sage.Field[[]int]{}),
		"null":   sage.Input(nil),
		"plain":  []int(nil),
	})
	require.NoError(t, err)
	assert.JSONEq(t, `{
		"filter": {"ids": [], "grid": [[]], "tags": [], "bytes": null, "custom": "",
			"not": {"ids": [], "grid": [], "tags": null, "bytes": null, "custom": ""}},
		"list": [], "field": {"a": []}, "null": null, "plain": null}`, got)

	_, err = sentVariables(t, map[string]any{"failed": sage.Input(sage.FailedField[int](nil))})
	assert.ErrorIs(t, err, sage.ErrInvalidRequest)
}
