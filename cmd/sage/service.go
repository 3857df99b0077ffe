package main

import (
	"context"
	"log/slog"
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
	Timeout time.Duration `default:"30s" help:"Give up on a call, with all its attempts, after this long."`
	CBOR    bool          `help:"Speak CBOR in place of JSON." name:"cbor"`
	Verbose bool          `help:"Show each attempt and wait on standard error." short:"v"`
}

func (f serviceFlags) client(more ...sage.Option) (*sage.Client, error) {
	if f.URL == "" {
		return nil, usagef("no service is named; give --url, or set SAGE_URL")
	}
	if f.Timeout <= 0 {
		return nil, usagef("--timeout must be more than zero")
	}
	opts, authorized := append(f.codecOptions(), sage.WithTimeout(f.Timeout)), false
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
	if f.Verbose {
		opts = append(opts, sage.WithLogger(slog.New(plainLog{})))
	}
	client, err := sage.NewClient(f.URL, append(opts, more...)...)
	if err != nil {
		return nil, usageError{err}
	}
	return client, nil
}

func (f serviceFlags) codecOptions() []sage.Option {
	if !f.CBOR {
		return nil
	}
	return []sage.Option{sage.WithCodec(cbor.Codec{})}
}

// plainLog prints the client's log like the command's other messages, with no
// time or level. The client uses no groups or preset attributes.
type plainLog struct{}

func (plainLog) Enabled(context.Context, slog.Level) bool { return true }
func (l plainLog) WithAttrs([]slog.Attr) slog.Handler     { return l }
func (l plainLog) WithGroup(string) slog.Handler          { return l }

func (plainLog) Handle(_ context.Context, record slog.Record) error {
	var details []string
	for attr := range record.Attrs {
		if attr.Value.Kind() == slog.KindDuration {
			attr.Value = slog.DurationValue(attr.Value.Duration().Round(time.Millisecond))
		}
		details = append(details, attr.String())
	}
	complain(record.Message + " (" + strings.Join(details, ", ") + ")")
	return nil
}
