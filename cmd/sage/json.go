package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/sage/sage/internal/jsonv1"
	"github.com/sage/sage/internal/text"
)

// asItCame lets a service's JSON pass through unchanged, even where it is faulty.
var asItCame = []jsontext.Options{jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true), jsontext.PreserveRawStrings(true)}

// A jsonPrinter writes one indented JSON value piece by piece, so that it never
// holds the whole output. It keeps the first error for flush.
type jsonPrinter struct {
	out *bufio.Writer
	enc *jsontext.Encoder
	err error
}

func newJSONPrinter(out io.Writer) *jsonPrinter {
	buffered := bufio.NewWriter(out)
	options := append([]jsontext.Options{jsontext.WithIndent("  ")}, asItCame...)
	return &jsonPrinter{out: buffered, enc: jsontext.NewEncoder(escapingWriter{buffered}, options...)}
}

func printJSON(out io.Writer, v any) error {
	p := newJSONPrinter(out)
	p.value(v)
	return p.flush()
}

func (p *jsonPrinter) token(t jsontext.Token) {
	if p.err == nil {
		p.err = p.enc.WriteToken(t)
	}
}

func (p *jsonPrinter) name(name string) { p.token(jsontext.String(name)) }

// value writes a Go value in one piece.
func (p *jsonPrinter) value(v any) {
	var encoded []byte
	if p.err == nil {
		encoded, p.err = jsonv1.Append(nil, v)
	}
	if p.err == nil {
		p.err = p.enc.WriteValue(encoded)
	}
}

// copy writes a JSON text of any size, one token at a time.
func (p *jsonPrinter) copy(source string) {
	tokens := jsontext.NewDecoder(strings.NewReader(source), asItCame...)
	for p.err == nil {
		t, err := tokens.ReadToken()
		if errors.Is(err, io.EOF) {
			return
		}
		p.err = err
		p.token(t)
	}
}

func (p *jsonPrinter) flush() error { return cmp.Or(p.out.Flush(), p.err) }

// An escapingWriter escapes the characters that JSON allows but a terminal obeys.
// Each write must end with a whole character, as an Encoder's do.
type escapingWriter struct{ out *bufio.Writer }

func (w escapingWriter) Write(json []byte) (_ int, err error) {
	for _, r := range string(json) {
		if r != '\n' && text.Unsafe(r) {
			_, err = fmt.Fprintf(w.out, `\u%04x`, r)
		} else {
			_, err = w.out.WriteRune(r)
		}
	}
	return len(json), err // a bufio.Writer repeats its first error
}
