package main_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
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
