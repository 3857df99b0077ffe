package main

import (
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/sage/sage"
	"github.com/sage/sage/transport/cbor"
)

// serviceFlags say how to reach a service.
type serviceFlags struct {
	URL     string        `env:"SAGE_URL" help:"The service's endpoint." placeholder:"URL"`
	Header  []string      `help:"Send a header. Repeat for more." placeholder:"'NAME: VALUE'" sep:"none" short:"H"`
	Timeout time.Duration `default:"30s" help:"Give up on a call after this long."`
	CBOR    bool          `help:"Speak CBOR in place of JSON." name:"cbor"`
}

func (f serviceFlags) client() (*sage.Client, error) {
	if f.URL == "" {
		return nil, usagef("no service is named; give --url, or set SAGE_URL")
	}
	if f.Timeout <= 0 {
		return nil, usagef("--timeout must be more than zero")
	}
	opts, authorized := []sage.Option{sage.WithTimeout(f.Timeout)}, false
	for _, header := range f.Header {
		name, value, ok := strings.Cut(header, ":")
		if !ok {
			return nil, usagef("a header lacks its colon; write -H 'Name: value'")
		}
		opts = append(opts, sage.WithHeader(name, strings.TrimSpace(value)))
		authorized = authorized || http.CanonicalHeaderKey(name) == "Authorization"
	}
	if token := strings.TrimSpace(os.Getenv("SAGE_TOKEN")); token != "" && !authorized {
		opts = append(opts, sage.WithBearerToken(token))
	}
	if f.CBOR {
		opts = append(opts, sage.WithCodec(cbor.Codec{}))
	}
	client, err := sage.NewClient(f.URL, opts...)
	if err != nil {
		return nil, usageError{err}
	}
	return client, nil
}
