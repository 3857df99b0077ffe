package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/url"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
	"unicode"

	"github.com/hashicorp/go-cleanhttp"
)

// HTTPOptions are the settings of [NewHTTP]. A zero field means its default.
type HTTPOptions struct {
	// Client supplies the RoundTripper and the cookie jar. Its Timeout limits each
	// attempt. Its CheckRedirect can refuse a redirect, but cannot allow one that
	// [HTTP] refuses. The client is never changed.
	//
	// The default has a connection pool of its own, and takes proxies from the
	// environment. It pings an HTTP/2 connection that has been silent for 10 s, and
	// drops it if no answer comes in 5 s more.
	Client *http.Client
	// Header is sent with every request, except where the request has its own
	// value.
	Header http.Header
	// Retry says how often and how soon to try again.
	Retry Retry
	// MaxResponseBytes limits a body after decompression. The default is 64 MiB.
	MaxResponseBytes int64
	// Logger gets a line for each attempt and wait. By default nothing is logged.
	Logger *slog.Logger
}

// HTTP is the [Transport] that posts to one URL. It is safe for concurrent use.
//
// It follows a 307 or 308 redirect to the same scheme, host and port. Any other
// redirect is returned as the reply.
//
// It undoes the content codings gzip, x-gzip and deflate, up to four in a list,
// and then removes Content-Encoding from the reply's header. A body in any other
// coding is returned as it came, with that header.
type HTTP struct {
	endpoint url.URL
	client   http.Client
	header   []headerField
	retry    Retry
	limit    int64
	logger   *slog.Logger
	// plainHTTP1 says that there is neither TLS nor HTTP/2 to watch for. That is known
	// only of the default pool.
	plainHTTP1 bool
	budget     budget
	answers    atomic.Uint64 // how many replies have come, to any call
}

type headerField struct {
	name   string
	values []string
}

// NewHTTP checks the endpoint and the options. It does not connect.
func NewHTTP(endpoint string, opts HTTPOptions) (*HTTP, error) {
	target, err := parseEndpoint(endpoint)
	if err != nil {
		return nil, err
	}
	retry, err := opts.Retry.withDefaults()
	if err != nil {
		return nil, err
	}
	if opts.MaxResponseBytes < 0 {
		return nil, errors.New("the response size limit is negative")
	}
	if err := CheckHeader(opts.Header); err != nil {
		return nil, err
	}
	h := &HTTP{
		endpoint: *target,
		retry:    retry,
		limit:    cmp.Or(opts.MaxResponseBytes, 64<<20),
		logger:   opts.Logger,
	}
	header := http.Header{"User-Agent": {"sage-go"}}
	overlay(header, opts.Header.Clone())
	for name, values := range header {
		h.header = append(h.header, headerField{name, values})
	}
	if opts.Client != nil {
		h.client = *opts.Client
	} else {
		pool := newPool()
		h.client.Transport, h.plainHTTP1 = pool, target.Scheme == "http"
		runtime.AddCleanup(h, (*http.Transport).CloseIdleConnections, pool)
	}
	// The client's timeout applies to each attempt, as it would in its own Do.
	if timeout := h.client.Timeout; timeout > 0 {
		h.retry.AttemptTimeout = min(timeout, cmp.Or(retry.AttemptTimeout, timeout))
	}
	return h, nil
}

// newPool returns the default RoundTripper.
func newPool() *http.Transport {
	pool := cleanhttp.DefaultPooledTransport()
	// cleanhttp keeps GOMAXPROCS+1, so a busy client would dial all the time.
	pool.MaxIdleConns, pool.MaxIdleConnsPerHost = 256, 256
	// All calls share one HTTP/2 connection, and a call that times out leaves it
	// open. So without pings, a dead connection would fail call after call.
	pool.HTTP2 = &http.HTTP2Config{SendPingTimeout: 10 * time.Second, PingTimeout: 5 * time.Second}
	return pool
}

// Send posts the request. It tries again while that is safe and may help, within
// the limits of [Retry]. It returns the last attempt's reply or failure, even if
// ctx ends during the wait for the next one.
//
// An error is an [*Error], whose text has neither the URL's query nor its
// password. If ctx cut the last attempt short, the error matches ctx.Err(). It
// never matches the context's cause, which may be another call's error.
func (h *HTTP) Send(ctx context.Context, req *Request) (*Response, error) {
	if err := CheckHeader(req.Header); err != nil {
		return nil, &Error{Err: &failure{err: err, notSent: true}}
	}
	c := &call{HTTP: h, req: req, query: h.queryFor(req), resends: freeResends{knownAnswers: h.answers.Load()}}
	return c.run(ctx)
}

// headerFor returns the header of one hop. What http.Client has added, from its
// jar or from the URL's user, yields to ours, but cookies add up.
func (h *HTTP) headerFor(req *Request, added http.Header) http.Header {
	header := make(http.Header, len(h.header)+len(req.Header)+2)
	if len(added) > 0 {
		maps.Copy(header, added)
	}
	types := []string{req.ContentType, req.Accept}
	if req.ContentType != "" {
		header["Content-Type"] = types[0:1:1]
	}
	if req.Accept != "" {
		header["Accept"] = types[1:2:2]
	}
	for _, field := range h.header {
		header[field.name] = field.values
	}
	overlay(header, req.Header)
	if jar := added["Cookie"]; len(jar) > 0 && !slices.Equal(jar, header["Cookie"]) {
		header["Cookie"] = []string{strings.Join(slices.Concat(header["Cookie"], jar), "; ")}
	}
	return header
}

// setHeader is for the copy of a request that goes to the RoundTripper. On the
// original, a Host would change where the jar looks.
func setHeader(out *http.Request, header http.Header) {
	out.Header = header
	if len(header["Host"]) > 0 {
		out.Host = header["Host"][0]
	}
}

func (h *HTTP) roundTripper() http.RoundTripper {
	return cmp.Or(h.client.Transport, http.DefaultTransport)
}

func overlay(dst, src http.Header) {
	for name, values := range src {
		dst[http.CanonicalHeaderKey(name)] = values[:len(values):len(values)]
	}
}

// parseEndpoint never quotes the whole endpoint, which may hold a secret.
func parseEndpoint(endpoint string) (*url.URL, error) {
	const example = "https://example.com/sage"
	scheme, _, hasScheme := strings.Cut(endpoint, "://")
	switch {
	case endpoint == "":
		return nil, errors.New("the endpoint is empty; give a URL such as " + example)
	case endpoint != strings.TrimSpace(endpoint) || strings.ContainsFunc(endpoint, unicode.IsControl):
		return nil, errors.New("the endpoint has a line break, or white space around it")
	case !hasScheme || strings.ContainsAny(scheme, ":/?@"):
		if !strings.ContainsAny(endpoint, "?@#") && !strings.HasPrefix(endpoint, "/") && !strings.Contains(endpoint, ":/") {
			return nil, fmt.Errorf("the endpoint lacks its scheme; did you mean %q or https?", "http://"+endpoint)
		}
		return nil, errors.New("the endpoint lacks its scheme; start it with http:// or https://")
	case !strings.EqualFold(scheme, "http") && !strings.EqualFold(scheme, "https"):
		return nil, fmt.Errorf("the endpoint's scheme is %q; it must be http or https", scheme)
	}
	target, err := url.Parse(endpoint)
	if err != nil {
		return nil, errors.New("the endpoint is not a valid URL; check its host, its port and its percent escapes")
	}
	if target.Hostname() == "" {
		return nil, errors.New("the endpoint has no host; give a URL such as " + example)
	}
	if _, err := strconv.ParseUint(target.Port(), 10, 16); err != nil && target.Port() != "" {
		return nil, errors.New("the endpoint's port is above 65535")
	}
	return target, nil
}

// CheckHeader returns an error if a name or a value cannot be sent over HTTP.
// The error never quotes a value, which may be a secret. Nor does it quote an
// invalid name, which may be a whole "Name: value" line.
func CheckHeader(header http.Header) error {
	for name, values := range header {
		if name == "" || strings.ContainsFunc(name, notToken) {
			return errors.New("a header name is empty, or has a colon, a space, a line break or the like; give the name and the value apart")
		}
		for _, value := range values {
			if strings.ContainsAny(value, "\r\n") {
				return fmt.Errorf("the value of header %s has a line break; trim it if it came from a file", name)
			}
			if strings.ContainsFunc(value, func(r rune) bool { return r < ' ' && r != '\t' || r == 0x7f }) {
				return fmt.Errorf("the value of header %s has a control character", name)
			}
		}
	}
	return nil
}

func notToken(r rune) bool {
	return r <= ' ' || r >= 0x7f || strings.ContainsRune(`"(),/:;<=>?@[\]{}`, r)
}
