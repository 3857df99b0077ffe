package transport_test

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/transport"
)

// compress applies the formats in order: "gzip", "zlib" or "raw".
func compress(body []byte, formats ...string) []byte {
	for _, format := range formats {
		var out bytes.Buffer
		var w io.WriteCloser
		switch format {
		case "gzip":
			w = gzip.NewWriter(&out)
		case "zlib":
			w = zlib.NewWriter(&out)
		default:
			w, _ = flate.NewWriter(&out, flate.DefaultCompression)
		}
		_, _ = w.Write(body)
		_ = w.Close()
		body = out.Bytes()
	}
	return body
}

// serveCoded sends each line of codings as a Content-Encoding header of its own.
func serveCoded(t *testing.T, codings string, body []byte) (url string, executions *atomic.Int32) {
	t.Helper()
	return serveCounting(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header()["Content-Encoding"] = strings.Split(codings, "\n")
		_, _ = w.Write(body)
		_ = http.NewResponseController(w).Flush()
	})
}

func TestCodingsAreUndoneUnderTheLimit(t *testing.T) {
	t.Parallel()
	const size = 100_000
	body := bytes.Repeat([]byte("x"), size)
	for codings, formats := range map[string][]string{
		"x-gzip":                  {"gzip"},
		"X-GZip":                  {"gzip"},
		"deflate":                 {"zlib"},
		"Deflate":                 {"raw"},
		"identity":                nil,
		"gzip, identity":          {"gzip"},
		"gzip,deflate":            {"gzip", "zlib"},
		"deflate\nx-gzip , ,gzip": {"raw", "gzip", "gzip"},
	} {
		t.Run(codings, func(t *testing.T) {
			t.Parallel()
			url, executions := serveCoded(t, codings, compress(body, formats...))
			var dials atomic.Int32
			client := &http.Client{Transport: dialling(t, func() error { dials.Add(1); return nil })}
			resp, err := newHTTP(t, url, transport.HTTPOptions{Client: client, MaxResponseBytes: size}).Send(t.Context(), read)
			require.NoError(t, err)
			assert.True(t, bytes.Equal(body, resp.Body))
			assert.NotContains(t, resp.Header, "Content-Encoding")

			_, err = newHTTP(t, url, transport.HTTPOptions{Client: client, MaxResponseBytes: size - 1}).Send(t.Context(), read)
			require.ErrorIs(t, err, transport.ErrTooLarge)
			assert.EqualValues(t, 2, executions.Load())
			assert.EqualValues(t, 1, dials.Load(), "the first reply was read to its end")
		})
	}
}

func TestOtherCodingsAreLeftAsTheyCame(t *testing.T) {
	t.Parallel()
	body := compress([]byte("hello"), "gzip")
	for _, codings := range []string{"br", "br, gzip", "gzip, zstd", "gzip,gzip,gzip,gzip,gzip"} {
		url, executions := serveCoded(t, codings, body)
		resp, err := newHTTP(t, url, transport.HTTPOptions{}).Send(t.Context(), read)
		require.NoError(t, err)
		assert.Equal(t, []any{codings, body, int32(1)}, []any{resp.Header.Get("Content-Encoding"), resp.Body, executions.Load()})

		_, err = newHTTP(t, url, transport.HTTPOptions{MaxResponseBytes: 5}).Send(t.Context(), read)
		require.ErrorIs(t, err, transport.ErrTooLarge)
	}
}

func TestAnEmptyBodyMayNameACoding(t *testing.T) {
	t.Parallel()
	for _, codings := range []string{"x-gzip", "deflate", "deflate, gzip"} {
		url, _ := serveCoded(t, codings, nil)
		resp, err := newHTTP(t, url, transport.HTTPOptions{}).Send(t.Context(), read)
		require.NoError(t, err)
		assert.Empty(t, resp.Body)
		assert.NotContains(t, resp.Header, "Content-Encoding")
	}
}

func TestADamagedCodingIsAFailure(t *testing.T) {
	t.Parallel()
	for format, codings := range map[string]string{"gzip": "x-gzip", "zlib": "deflate", "raw": "deflate"} {
		whole := compress([]byte(`{"data":{}}`), format)
		damaged := [][]byte{append(bytes.Clone(whole), "more"...), []byte(`{"data":{}}`)}
		for cut := 1; cut < len(whole); cut++ {
			damaged = append(damaged, whole[:cut])
		}
		for _, body := range damaged {
			url, executions := serveCoded(t, codings, body)
			_, err := through(t, url, dialling(t, func() error { return nil })).Send(t.Context(), act)
			require.ErrorContains(t, err, "reading the response", "%s: %x", format, body)
			require.NotErrorIs(t, err, transport.ErrNotSent)
			assert.EqualValues(t, 1, executions.Load())
		}
	}
}

func TestARoundTrippersHeaderIsNotChanged(t *testing.T) {
	t.Parallel()
	shared := http.Header{"Content-Encoding": {"deflate"}}
	h := through(t, "http://sage.invalid", roundTripper(func(*http.Request) (*http.Response, error) {
		return &http.Response{StatusCode: 200, Header: shared, Body: io.NopCloser(bytes.NewReader(compress([]byte("hi"), "zlib")))}, nil
	}))
	for range 2 {
		resp, err := h.Send(t.Context(), read)
		require.NoError(t, err)
		assert.Equal(t, "hi", string(resp.Body))
	}
}
