package jsontree

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"math/bits"
	"sync"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sage/sage/internal/text"
)

// MaxDepth is the deepest nesting that Parse accepts.
const MaxDepth = 1000

var (
	// ErrTooDeep is Parse's error for nesting past MaxDepth.
	ErrTooDeep = fmt.Errorf("nested deeper than the limit of %d levels", MaxDepth)
	// ErrCut is in Parse's error for a text that stops in the middle of its value.
	ErrCut = errors.New("the JSON ends too soon")
	// ErrEmpty is Parse's error for a text with nothing but white space.
	ErrEmpty = errors.New("the text is empty")
)

// Parse indexes src, which must not change afterwards. A syntax error gives its
// line and column. Parse does not check that strings are UTF-8: the bytes of one
// that is not are kept as they are.
func Parse(src []byte) (*Tree, error) { return parse(src, nil) }

// Replace is Parse for a text that was written from t, and has at most one more
// value. It reuses the memory of t's index, so t must not be used afterwards.
func (t *Tree) Replace(src []byte) (*Tree, error) { return parse(src, t.spans[:0]) }

func parse(src []byte, room []span) (*Tree, error) {
	if len(src) >= math.MaxInt32 {
		return nil, errors.New("the text is larger than the limit of 2 GiB")
	}
	spans := scan(src, room)
	if spans == nil {
		return nil, whyDeclined(src)
	}
	return &Tree{src: src, spans: spans}, nil
}

// ParseFile is Parse for text that a person saved, in any encoding that
// [text.UTF8] recognises.
func ParseFile(content []byte) (*Tree, error) {
	src, err := text.UTF8(content, "")
	if err != nil {
		return nil, err
	}
	return Parse(src)
}

// Invalid UTF-8 is allowed, and with it lone surrogate escapes, which jsontext
// counts as such. Repeated names are settled when they are read.
var lenient = json.JoinOptions(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))

// whyDeclined has jsontext read a text that the scanner declined, for its error.
func whyDeclined(src []byte) error {
	tokens := jsontext.NewDecoder(bytes.NewBuffer(blankStrings(src)), lenient) // it reads a bytes.Buffer in place
	for {
		_, err := tokens.ReadToken()
		if err != nil {
			return syntaxError(src, err)
		}
		switch depth := tokens.StackDepth(); {
		case depth > MaxDepth:
			return ErrTooDeep
		case depth == 0:
			rest := skipSpace(src, int(tokens.InputOffset()))
			return fmt.Errorf("%s: more text follows the JSON value", text.Position(src, rest))
		}
	}
}

// blankStrings returns a copy of src in which the strings before the first bad one
// are empty, and spaces keep every offset. jsontext builds the path to an error,
// which takes many times the size of the names on it.
func blankStrings(src []byte) []byte {
	src = bytes.Clone(src)
	for rest := src; ; {
		start := bytes.IndexByte(rest, '"')
		if start < 0 {
			return src
		}
		end, _ := skipString(rest, start+1, 0)
		if end == declined {
			return src
		}
		for i := start + 1; i < end; i++ {
			rest[i] = ' '
		}
		rest[start+1], rest = '"', rest[end:]
	}
}

func syntaxError(src []byte, err error) error {
	syntax, ok := errors.AsType[*jsontext.SyntacticError](err)
	switch {
	case !ok:
		return ErrEmpty // io.EOF is the one other error that reading from memory gives
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("%s: %w", text.Position(src, len(src)), ErrCut)
	}
	at := min(int(syntax.ByteOffset), len(src))
	return fmt.Errorf("%s: invalid JSON: %w%s", text.Position(src, at), syntax.Err, hint(src[at:]))
}

// hint names what people carry over from JavaScript.
func hint(rest []byte) string {
	after, comma := bytes.CutPrefix(rest, []byte(","))
	after = bytes.TrimSpace(after)
	switch {
	case comma && (bytes.HasPrefix(after, []byte("}")) || bytes.HasPrefix(after, []byte("]"))):
		return "; a comma cannot come last"
	case bytes.HasPrefix(rest, []byte("//")), bytes.HasPrefix(rest, []byte("/*")):
		return "; JSON has no comments"
	}
	return ""
}

// An index is about as large as its text, and a program that only decodes drops it at
// once. Reusing it saves a quarter of what such a call allocates.

// recycled holds *[]span by the bit length of their capacity, so that a tree never
// keeps more than twice what it needs. Indexes past 3 MiB are not kept.
var recycled [19]sync.Pool

// newIndex returns an empty index with room for that many values.
func newIndex(values int) []span {
	if class := bits.Len(uint(values)); class < len(recycled) {
		spans, ok := recycled[class].Get().(*[]span)
		if ok && cap(*spans) >= values {
			return (*spans)[:0]
		}
	}
	return make([]span, 0, values)
}

// Recycle gives t's index to a later Parse. Nothing may use t afterwards.
func (t *Tree) Recycle() {
	if class := bits.Len(uint(cap(t.spans))); class < len(recycled) {
		recycled[class].Put(new(t.spans))
	}
	t.spans = nil
}
