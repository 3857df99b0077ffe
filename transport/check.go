package transport

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"unicode"
)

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
