package transport_test

import (
	"compress/gzip"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/transport"
)

func serve(t *testing.T, handler http.HandlerFunc) string {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func newHTTP(t *testing.T, url string, opts transport.HTTPOptions) *transport.HTTP {
	t.Helper()
	h, err := transport.NewHTTP(url, opts)
	require.NoError(t, err)
	return h
}

func TestBadEndpoints(t *testing.T) {
	t.Parallel()
	for endpoint, want := range map[string]string{
		"":                  "is empty",
		"localhost:8080":    `did you mean "http://localhost:8080"`,
		"10.0.0.1:80/api":   "lacks its scheme",
		"/api":              "lacks its scheme; start it with",
		"http:/host":        "lacks its scheme; start it with",
		"ws://host":         `scheme is "ws"`,
		"http://":           "has no host",
		"http://host\n":     "line break",
		"http://host:port":  "not a valid URL",
		"http://host:70000": "port is above",
	} {
		_, err := transport.NewHTTP(endpoint, transport.HTTPOptions{})
		assert.ErrorContains(t, err, want, endpoint)
	}
}

func TestOnlySameOrigin307And308AreFollowed(t *testing.T) {
	t.Parallel()
	other := serve(t, func(http.ResponseWriter, *http.Request) { t.Error("the request went to another origin") })
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/final" {
			body, _ := io.ReadAll(r.Body)
			_, _ = io.WriteString(w, r.Method+" "+r.Header.Get("Authorization")+" "+string(body))
			return
		}
		status, _ := strconv.Atoi(r.URL.Path[1:])
		w.Header().Set("Location", r.Header.Get("X-To"))
		w.WriteHeader(status)
	})
	followAll := &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return nil }}
	for _, client := range []*http.Client{nil, followAll} {
		for _, status := range []int{301, 302, 303, 307, 308} {
			h := newHTTP(t, url+"/"+strconv.Itoa(status), transport.HTTPOptions{Client: client, Header: http.Header{"Authorization": {"me"}}})
			for _, to := range []string{"/final", other, "/307", "http://[bad"} {
				resp, err := h.Send(t.Context(), &transport.Request{Body: []byte("hi"), Header: http.Header{"X-To": {to}}})
				require.NoError(t, err)
				if status >= 307 && to == "/final" {
					assert.Equal(t, "POST me hi", string(resp.Body))
				} else {
					assert.Equal(t, 3, resp.StatusCode/100, "%d to %s", status, to)
				}
			}
		}
	}

	followNone := &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return io.EOF }}
	resp, err := newHTTP(t, url+"/307", transport.HTTPOptions{Client: followNone}).Send(t.Context(), &transport.Request{Header: http.Header{"X-To": {"/final"}}})
	require.NoError(t, err)
	assert.Equal(t, 307, resp.StatusCode)
}

func TestCallersClientKeepsItsJarAndIsUnchanged(t *testing.T) {
	t.Parallel()
	var attempts atomic.Int32
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		http.SetCookie(w, &http.Cookie{Name: "n", Value: strconv.Itoa(int(attempts.Add(1)))})
		user, _, _ := r.BasicAuth()
		_, _ = io.WriteString(w, user+" "+r.Host+" "+strings.Join(r.Header["Cookie"], "|"))
	})
	jar, err := cookiejar.New(nil)
	require.NoError(t, err)
	client := &http.Client{Jar: jar}
	h := newHTTP(t, strings.Replace(url, "://", "://me:pw@", 1), transport.HTTPOptions{
		Client: client, Header: http.Header{"cookie": {"own=1"}, "Host": {"virtual"}}, Retry: transport.Retry{MaxWait: 1},
	})
	resp, err := h.Send(t.Context(), &transport.Request{Judge: func(*transport.Response) transport.Verdict { return transport.Refused }})
	require.NoError(t, err)
	assert.Equal(t, "me virtual own=1; n=2", string(resp.Body))
	assert.Equal(t, &http.Client{Jar: jar}, client)
}

func TestGzipAndTheLimit(t *testing.T) {
	t.Parallel()
	body := strings.Repeat("x", 100_000)
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, "gzip", r.Header.Get("Accept-Encoding"))
		w.Header().Set("Content-Encoding", "gzip")
		packer := gzip.NewWriter(w)
		_, _ = io.WriteString(packer, body)
		_ = packer.Close()
	})
	for _, header := range []http.Header{nil, {"Accept-Encoding": {"gzip"}}} {
		resp, err := newHTTP(t, url, transport.HTTPOptions{MaxResponseBytes: 100_000}).Send(t.Context(), &transport.Request{Header: header})
		require.NoError(t, err)
		assert.Equal(t, body, string(resp.Body))
		_, err = newHTTP(t, url, transport.HTTPOptions{MaxResponseBytes: 99_999}).Send(t.Context(), &transport.Request{Header: header})
		require.ErrorIs(t, err, transport.ErrTooLarge)
	}
}

// net/http reads the environment once, so this runs in a process of its own.
func TestProxyFromTheEnvironment(t *testing.T) {
	t.Parallel()
	if os.Getenv("SAGE_TEST_PROXIED") != "" {
		resp, err := newHTTP(t, "http://sage.invalid/api", transport.HTTPOptions{}).Send(t.Context(), &transport.Request{})
		require.NoError(t, err)
		assert.Equal(t, "proxied http://sage.invalid/api", string(resp.Body))
		return
	}
	var requests atomic.Int32
	proxy := serve(t, func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		_, _ = io.WriteString(w, "proxied "+r.RequestURI)
	})
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), "SAGE_TEST_PROXIED=1", "HTTP_PROXY="+proxy, "http_proxy="+proxy, "NO_PROXY=", "no_proxy=")
	out, err := child.CombinedOutput()
	require.NoError(t, err, "%s", out)
	assert.EqualValues(t, 1, requests.Load())
}

func TestAHostHeaderKeepsTheJarsCookies(t *testing.T) {
	t.Parallel()
	seen := make(chan string, 4)
	url, executions := serveCounting(t, func(w http.ResponseWriter, r *http.Request) {
		seen <- r.Host + " " + r.Header.Get("Cookie")
		if len(seen) == 1 {
			http.SetCookie(w, &http.Cookie{Name: "session", Value: "1"})
			w.WriteHeader(http.StatusTooManyRequests)
		} else if len(seen) == 2 {
			http.Redirect(w, r, "/new", http.StatusTemporaryRedirect)
		}
	})
	jar, err := cookiejar.New(nil)
	require.NoError(t, err)
	_, err = newHTTP(t, url, transport.HTTPOptions{
		Client: &http.Client{Jar: jar}, Header: http.Header{"Host": {"virtual"}}, Retry: transport.Retry{MaxWait: 1},
	}).Send(t.Context(), &transport.Request{Judge: retryRateLimits})
	require.NoError(t, err)
	require.EqualValues(t, 3, executions.Load())
	assert.Equal(t, []string{"virtual ", "virtual session=1", "virtual session=1"}, []string{<-seen, <-seen, <-seen})
}
