package main_test

import (
	"iter"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/transport/ws"
)

func TestMockAllowsOriginsOnlyOnRequest(t *testing.T) {
	t.Parallel()
	const page = "http://localhost:5173"
	for _, c := range []struct{ flags, origin, credentials string }{
		{"", "", ""},
		{"--allow-origin http://localhost:3000", "", ""},
		{"--allow-origin http://localhost:3000 --allow-origin HTTP://LocalHost:5173/", page, "true"},
		{"--allow-origin *", "*", ""},
	} {
		_, url := startMock(t, strings.Fields(c.flags)...)
		for _, method := range []string{http.MethodOptions, http.MethodPost} {
			req, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(`{"q":{"typ":"Book"}}`))
			require.NoError(t, err)
			req.Header = http.Header{
				"Origin": {page}, "Content-Type": {"application/json"},
				"Access-Control-Request-Method": {"POST"}, "Access-Control-Request-Headers": {"authorization,content-type"},
			}
			resp, err := http.DefaultClient.Do(req)
			require.NoError(t, err)
			require.NoError(t, resp.Body.Close())
			assert.Equal(t, c.origin, resp.Header.Get("Access-Control-Allow-Origin"), "%s %s", method, c.flags)
			assert.Equal(t, c.credentials, resp.Header.Get("Access-Control-Allow-Credentials"), "%s %s", method, c.flags)
			if method == http.MethodPost {
				assert.Equal(t, http.StatusOK, resp.StatusCode)
			} else if c.origin != "" {
				assert.Equal(t, "authorization,content-type", resp.Header.Get("Access-Control-Allow-Headers"))
			}
		}
	}
}

func TestMockRefusesWhatIsNoOrigin(t *testing.T) {
	t.Parallel()
	for _, origin := range []string{"localhost:5173", "http://localhost/app", "http://"} {
		_, stderr, exit := invocation{args: []string{"mock", "--allow-origin", origin}}.run(t)
		assert.Equal(t, 2, exit)
		assert.Contains(t, stderr, "such as http://localhost:5173")
	}
}

func TestMockServesAGraphQLSchema(t *testing.T) {
	t.Parallel()
	const sdl = "type Query { age: Int! } type Subscription { tick: Int! }"
	folder := t.TempDir()
	write := func(name, content string) string {
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600))
		return filepath.Join(folder, name)
	}
	introspection := `{"data":{"__schema":{"queryType":{"name":"Query"},"types":[
		{"kind":"OBJECT","name":"Query","fields":[{"name":"age","args":[],"type":{"kind":"SCALAR","name":"Int"}}]}]}}}`
	for _, path := range []string{write("schema.graphql", sdl), write("schema.txt", sdl), write("schema.json", introspection), folder} {
		_, url := startMock(t, path)
		client, err := sage.NewClient(url, sage.WithGET())
		require.NoError(t, err)
		res, err := client.GraphQL(t.Context(), sage.Operation{Query: "{ age }"})
		require.NoError(t, err, path)
		assert.Equal(t, "1", res.Get("age").String())
	}

	_, url := startMock(t, folder, "--allow-origin", "http://localhost:5173")
	for origin, want := range map[string]error{"http://localhost:5173": nil, "http://localhost:3000": sage.ErrForbidden} {
		client, err := sage.NewClient(url, sage.WithStreams(ws.Protocol{}), sage.WithHeader("Origin", origin))
		require.NoError(t, err)
		next, stop := iter.Pull2(client.Subscribe(t.Context(), sage.Operation{Query: "subscription { tick }"}))
		_, err, got := next()
		stop()
		assert.True(t, got)
		assert.ErrorIs(t, err, want)
	}

	_, stderr, exit := invocation{args: []string{"mock", write("bad.graphql", "type Query { age: Years }")}}.run(t)
	assert.Equal(t, 2, exit)
	assert.Contains(t, stderr, `bad.graphql:1:19: The schema does not declare the type "Years".`)
}
