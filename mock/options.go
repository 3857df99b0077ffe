package mock

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/transport"
)

// An Option is a part of a server's schema, or a setting.
type Option interface{ apply(*config) error }

type optionFunc func(*config) error

func (f optionFunc) apply(c *config) error { return f(c) }

type config struct {
	definitions []definition
	operations  map[string]*operation
	resources   map[string]*resource
	form        Form
	meta        []byte // as JSON
	codec       transport.Codec
	noSocket    bool
	idempotent  bool
	setups      []func(*Server) error // run once the schema stands
}

func (s *Server) configure(opts []Option) error {
	s.config = config{form: MapForm, operations: map[string]*operation{}, resources: map[string]*resource{}}
	for _, opt := range opts {
		if opt == nil {
			return errors.New("an option is nil")
		}
		if err := opt.apply(&s.config); err != nil {
			return err
		}
	}
	if err := s.buildSchema(); err != nil {
		return err
	}
	for _, setup := range s.config.setups {
		if err := setup(s); err != nil {
			return err
		}
	}
	return nil
}

// WithForm picks the form in which errors are written. The default is [MapForm].
func WithForm(form Form) Option {
	return optionFunc(func(c *config) error {
		if !slices.Contains(forms, form) {
			return fmt.Errorf("there is no error form %q; the forms are %q", form, forms)
		}
		c.form = form
		return nil
	})
}

// WithMeta adds meta to every response.
func WithMeta(meta map[string]any) Option {
	meta = maps.Clone(meta)
	return optionFunc(func(c *config) (err error) {
		if c.meta = nil; len(meta) == 0 {
			return nil
		}
		if c.meta, err = jsonv1.Append(nil, meta); err != nil {
			return fmt.Errorf("the meta cannot be encoded: %w", err)
		}
		return nil
	})
}

// WithCodec also serves another format than JSON: a request in it is answered in
// it. [Server.Client] then uses it.
func WithCodec(codec transport.Codec) Option {
	return optionFunc(func(c *config) error {
		c.codec = codec
		return nil
	})
}

// WithIdempotency honours the Idempotency-Key header: a request with a key that
// has been executed before gets the first reply again, and does not run.
func WithIdempotency() Option {
	return optionFunc(func(c *config) error {
		c.idempotent = true
		return nil
	})
}

// WithoutSocket keeps [NewServer] from listening, so that it works under
// testing/synctest and where there is no network. [Server.Client] then calls it
// in process.
func WithoutSocket() Option {
	return optionFunc(func(c *config) error {
		c.noSocket = true
		return nil
	})
}
