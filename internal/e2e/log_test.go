package e2e_test

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/jarcoal/httpmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
)

func TestLogsAreGroupsWithoutSecrets(t *testing.T) {
	t.Parallel()
	const body = `{
		"meta": {"a": "s3cret"},
		"errors": [
			{"message": "No pages.", "path": ["dune", "pages"], "extensions": {"code": "LOCKED", "hint": "s3cret"}},
			{"message": "No year.", "path": ["dune", "year"], "debug": "s3cret"},
			{"message": "No answer.", "path": ["doubted", "ok"]}],
		"data": {
			"dune": {"title": "s3cret", "pages": null, "year": null},
			"refused": {"token": "s3cret", "userErrors": [{"message": "Too short."}]},
			"doubted": {"token": "s3cret", "ok": null, "userErrors": [{"message": "Too long."}]},
			"other": {"@type": "Limit", "message": "Too many.", "limit": "s3cret"}}}`
	client := responding(t, httpmock.NewStringResponder(200, body).HeaderSet(http.Header{"Set-Cookie": {"s3cret"}}))
	res, err := client.Do(t.Context(), read)
	require.NoError(t, err)
	fields, err := sage.Fetch[struct{ Title, Pages sage.Field[string] }](t.Context(), client, read)
	require.NoError(t, err)
	errOf := func(_ any, err error) error { return err }
	leaky := errOf(answering(t, 200, `{"token": "s3cret"}`).Do(t.Context(), read))
	signingIn := answering(t, 200, body, sage.WithTokenSource(func(context.Context) (string, error) { return "", fmt.Errorf("signing in: %w", leaky) }))
	sibling, cancel := context.WithCancelCause(t.Context())
	cancel(errOf(sage.Fetch[struct{ Title int }](t.Context(), client, read)))

	for want, value := range map[string]any{
		"v.status=200 v.hasData=true v.errors.count=3": res,
		"v.status=0 v.hasData=false":                   (*sage.Result)(nil),
		"v.state=present":                              fields.Title,
		"v.state=failed v.error.path=dune.pages":       fields.Pages,
		"v.state=failed v.error.path=dune.year":        res.Get("dune", "year"),
		"v.errors.0.code=LOCKED":                       errOf(sage.Fetch[struct{ Pages int }](t.Context(), client, read)),
		"v.count=2 v.0.path=dune.pages":                errOf(sage.Fetch[struct{ Pages, Year int }](t.Context(), client, read)),
		"cannot decode a string into int":              errOf(sage.Fetch[struct{ Title int }](t.Context(), client, read)),
		"cannot decode a string into time.Time":        errOf(sage.Fetch[struct{ Title time.Time }](t.Context(), client, read)),
		"signing in":                                   errOf(sage.Fetch[any](t.Context(), signingIn, read)),
		"cause: dune.title":                            errOf(sage.Fetch[any](sibling, client, read)),
		"v.status=502":                                 errOf(sage.Fetch[any](t.Context(), answering(t, 502, `{"card": "s3cret"}`), read)),
		`v.count=1 v.0.message="Too short."`:           errOf(sage.Payload[any](res.Get("refused"))),
		"v.1.path=doubted.ok":                          errOf(sage.Payload[any](res.Get("doubted"))),
		"v.path=missing":                               errOf(sage.Payload[any](res.Get("missing"))),
		`v.0.message="Too many." v.0.code=Limit`:       errOf(sage.Union[any](res.Get("other"), "Hero")),
	} {
		var out strings.Builder
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "v", value)
		assert.Equal(t, slog.KindGroup, slog.AnyValue(value).Resolve().Kind(), want)
		assert.Contains(t, out.String(), want)
		assert.NotContains(t, out.String(), "s3cret")
	}
}
