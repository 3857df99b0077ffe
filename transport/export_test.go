package transport

import "net/http"

// Pool returns the default RoundTripper, so that a test can make it trust a server.
func (h *HTTP) Pool() *http.Transport { return h.client.Transport.(*http.Transport) }
