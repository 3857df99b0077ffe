package transport_test

import (
	"encoding/json"
	"fmt"
	"html"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/transport"
)

const secretQuery = "query=%7Bme%7D&variables=%7B%22pin%22%3A%22hunter+2%22%7D"

var get = &transport.Request{Body: []byte("body"), ContentType: "application/json", URLQuery: secretQuery, Repeatable: true}

func describeRequest(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	w.Header().Set("Content-Type", "application/octet-stream")
	_, _ = fmt.Fprintf(w, "%s %s [%s] [%s] [%s]", r.Method, r.URL, r.Header.Get("Content-Type"), r.Header.Get("Apollo-Require-Preflight"), body)
}

func TestWhatGoesAsAGET(t *testing.T) {
	t.Parallel()
	endpoint := serve(t, describeRequest) + "/api?v=1"
	longest := "q=" + strings.Repeat("x", 2048-len(endpoint+"&q="))
	const posted = "POST /api?v=1 [application/json] [] [body]"
	for _, c := range []struct {
		query      string
		repeatable bool
		want       string
	}{
		{secretQuery, true, "GET /api?v=1&" + secretQuery + " [] [true] []"},
		{longest, true, "GET /api?v=1&" + longest + " [] [true] []"},
		{longest + "x", true, posted},
		{secretQuery, false, posted},
		{"", true, posted},
	} {
		req := *get
		req.URLQuery, req.Repeatable = c.query, c.repeatable
		resp, err := newHTTP(t, endpoint, transport.HTTPOptions{}).Send(t.Context(), &req)
		require.NoError(t, err)
		assert.Equal(t, c.want, string(resp.Body))
	}
}

func TestARefusedGETIsPostedWithinTheAttempt(t *testing.T) {
	t.Parallel()
	for status, want := range map[int]string{405: "POST", 414: "POST", 431: "POST", 400: ""} {
		endpoint := serve(t, func(w http.ResponseWriter, r *http.Request) {
			if r.Method == http.MethodGet {
				w.WriteHeader(status)
				return
			}
			describeRequest(w, r)
		})
		resp, err := newHTTP(t, endpoint, transport.HTTPOptions{Retry: transport.Retry{MaxAttempts: 1}}).Send(t.Context(), get)
		require.NoError(t, err)
		method, _, _ := strings.Cut(string(resp.Body), " / ")
		assert.Equal(t, []any{want, 1, false}, []any{method, resp.Attempts, resp.Repeated}, status)
	}
}

func TestARedirectedGETHasItsQueryOnceAndNotInTheReferer(t *testing.T) {
	t.Parallel()
	endpoint := serve(t, func(w http.ResponseWriter, r *http.Request) {
		assert.NotContains(t, r.Referer(), "hunter")
		switch r.URL.Path {
		case "/repeats":
			http.Redirect(w, r, "/drops?"+r.URL.RawQuery, http.StatusTemporaryRedirect)
		case "/drops":
			http.Redirect(w, r, "/final?v=2", http.StatusPermanentRedirect)
		default:
			describeRequest(w, r)
		}
	})
	resp, err := newHTTP(t, endpoint+"/repeats", transport.HTTPOptions{}).Send(t.Context(), get)
	require.NoError(t, err)
	assert.Equal(t, "GET /final?v=2&"+secretQuery+" [] [true] []", string(resp.Body))
}

// quotings are the ways in which others repeat a URL.
var quotings = map[string]func(string) string{
	"as it is":  func(u string) string { return u },
	"in HTML":   html.EscapeString,
	"escaped":   url.QueryEscape,
	"shortened": func(u string) string { return u[:len(u)-4] },
	"decoded": func(u string) string {
		decoded, _ := url.QueryUnescape(u)
		return decoded
	},
}

func TestAGETsQueryReachesNoErrorOrLog(t *testing.T) {
	t.Parallel()
	for name, quote := range quotings {
		var logs strings.Builder
		_, err := newHTTP(t, "http://sage.invalid/api?key=own", transport.HTTPOptions{
			Retry: transport.Retry{MaxWait: 1}, Logger: slog.New(slog.NewTextHandler(&logs, &slog.HandlerOptions{Level: slog.LevelDebug})),
			Client: &http.Client{Transport: roundTripper(func(r *http.Request) (*http.Response, error) {
				return nil, &url.Error{Op: "Get", URL: quote(r.URL.String()), Err: errDial}
			})},
		}).Send(t.Context(), get)
		var quoting *url.Error
		require.ErrorAs(t, err, &quoting)
		assert.NotRegexp(t, "hunter|7Bme|{me}", fmt.Sprint(err, quoting, logs.String()), name)
		if name == "as it is" {
			assert.EqualError(t, err, `Get "http://sage.invalid/api": dial: connection refused`)
		}
	}
}

func TestAGETsQueryIsTakenOutOfAPageThatRepeatsIt(t *testing.T) {
	t.Parallel()
	for name, quote := range quotings {
		for _, status := range []int{200, 302, 404} {
			endpoint := serve(t, func(w http.ResponseWriter, r *http.Request) {
				if status == http.StatusFound {
					w.Header().Set("Location", "/login?next="+quote(r.URL.String()))
				}
				w.WriteHeader(status)
				_, _ = io.WriteString(w, "<html>Cannot GET "+quote(r.URL.String()))
			})
			resp, err := newHTTP(t, endpoint, transport.HTTPOptions{}).Send(t.Context(), get)
			require.NoError(t, err)
			assert.NotRegexp(t, "hunter|7Bme|{me}", fmt.Sprint(resp.Header, string(resp.Body)), "%s, %d", name, status)
		}
	}

	endpoint := serve(t, func(w http.ResponseWriter, r *http.Request) {
		w.WriteHeader(http.StatusNotFound)
		_, _ = fmt.Fprintf(w, `{"message": "no route for %s"}`, r.URL)
	})
	resp, err := newHTTP(t, endpoint+"/api", transport.HTTPOptions{}).Send(t.Context(), get)
	require.NoError(t, err)
	assert.JSONEq(t, `{"message": "no route for /api"}`, string(resp.Body))
}

func TestAGETsQueryIsTakenOutOfJSONButNeverOutOfData(t *testing.T) {
	t.Parallel()
	for name, quote := range quotings {
		for _, status := range []int{200, 404} {
			for key, stays := range map[string]bool{"errors": false, "data": true} {
				endpoint := serve(t, func(w http.ResponseWriter, r *http.Request) {
					w.WriteHeader(status)
					_ = json.NewEncoder(w).Encode(map[string]any{key: map[string]string{"message": "no route for " + quote(r.URL.String())}})
				})
				resp, err := newHTTP(t, endpoint, transport.HTTPOptions{}).Send(t.Context(), get)
				require.NoError(t, err)
				assert.True(t, json.Valid(resp.Body), "%s", resp.Body)
				assert.Equal(t, stays, regexp.MustCompile("hunter|7Bme|{me}").Match(resp.Body), "%s, %d: %s", name, status, resp.Body)
			}
		}
	}
}

func TestAGETsQueryIsTakenOutOfErrorsBesideData(t *testing.T) {
	t.Parallel()
	const reply = `{"errors": ["at %s"], "data" : {"url": "%s"} , "meta": "%[1]s"}`
	for _, status := range []int{200, 500} {
		endpoint := serve(t, func(w http.ResponseWriter, r *http.Request) {
			w.WriteHeader(status)
			_, _ = fmt.Fprintf(w, reply, r.URL, r.URL)
		})
		resp, err := newHTTP(t, endpoint+"/api", transport.HTTPOptions{}).Send(t.Context(), get)
		require.NoError(t, err)
		assert.JSONEq(t, fmt.Sprintf(reply, "/api", "/api?"+secretQuery), string(resp.Body))
	}
}
