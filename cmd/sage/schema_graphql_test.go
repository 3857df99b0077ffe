package main_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/mock"
)

const modernSchema = `input By @oneOf {
  id: ID
  sku: String @deprecated
}

type Query {
  price(by: By!, old: Int @deprecated(reason: "It has no effect.")): Int
}
`

// refusingServer serves modernSchema, but gives a status and an error to each request
// that matches a pattern.
func refusingServer(t *testing.T, pattern string, status int, message string) []string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "schema.graphql")
	require.NoError(t, os.WriteFile(path, []byte(modernSchema), 0o600))
	modern := mock.NewServer(t, mock.GraphQLSchema(path))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if regexp.MustCompile(pattern).Match(body) {
			w.Header().Set("Content-Type", "application/json")
			w.WriteHeader(status)
			_, _ = fmt.Fprintf(w, `{"errors": [{"message": %q}]}`, message)
			return
		}
		r.Body = io.NopCloser(bytes.NewReader(body))
		modern.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	return []string{"SAGE_URL=" + server.URL}
}

func TestSchemaAsksOlderServersForLess(t *testing.T) {
	t.Parallel()
	const withoutDeprecated = "input By @oneOf {\n  id: ID\n}\n\ntype Query {\n  price(by: By!): Int\n}\n"
	withoutOneOf := func(sdl string) string { return regexp.MustCompile(" @oneOf").ReplaceAllString(sdl, "") }
	for unknown, want := range map[string]string{
		`nothing at all`:              modernSchema,
		`specifiedByURL`:              modernSchema,
		`isOneOf`:                     withoutOneOf(modernSchema),
		`args\(`:                      withoutDeprecated,
		`isOneOf|args\(|isRepeatable`: withoutOneOf(withoutDeprecated),
	} {
		env := refusingServer(t, unknown, http.StatusBadRequest, "Cannot query that.")
		sdl, stderr, exit := invocation{args: []string{"schema", "--graphql"}, env: env}.run(t)
		assert.Zero(t, exit, stderr)
		assert.Equal(t, want, sdl, unknown)
	}
}

func TestSchemaSaysWhyItGotNone(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		flag          string
		status        int
		message, want string
	}{
		{"--graphql", 400, "GraphQL introspection is not allowed by Apollo Server", "introspection is off"},
		{"--graphql", 200, "introspection disabled", "introspection is off"},
		{"--graphql", 200, `Cannot query field "__schema" on type "Query".`, "introspection is off"},
		{"--graphql", 400, `Cannot query field "description" on type "__Schema".`, "refuses every form"},
		{"--graphql", 200, "No.", "refuses every form of introspection, which may be off"},
		{"--graphql", 401, "Who are you?", "Who are you?"},
		{"--json", 400, "Must provide query string.", "if the service speaks GraphQL, add --graphql"},
	} {
		stdout, stderr, exit := invocation{args: []string{"schema", c.flag}, env: refusingServer(t, ".", c.status, c.message)}.run(t)
		assert.Equal(t, 1, exit)
		assert.Empty(t, stdout)
		assert.Contains(t, stderr, c.want)
		assert.Contains(t, stderr, c.message)
	}
}
