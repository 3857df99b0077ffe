package jsontree

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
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

// Invalid UTF-8 is allowed for the sake of lone surrogate escapes, which
// jsontext counts as such. Repeated names are settled when they are read.
var lenient = json.JoinOptions(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))

type tokenizer struct {
	jsontext.Decoder
	input bytes.Buffer // jsontext reads a bytes.Buffer in place
}

var tokenizers = sync.Pool{New: func() any { return new(tokenizer) }}

func (t *tokenizer) start(src []byte) {
	t.input = *bytes.NewBuffer(src)
	t.Reset(&t.input, lenient)
}

// Parse indexes src, which must be UTF-8 and must not change afterwards. A
// syntax error gives its line and column.
func Parse(src []byte) (*Tree, error) {
	if len(src) > math.MaxInt32 {
		return nil, errors.New("the text is larger than the limit of 2 GiB")
	}
	tokens := tokenizers.Get().(*tokenizer)
	tokens.start(src)
	spans, err := scan(&tokens.Decoder, src)
	tokens.start(nil)
	tokenizers.Put(tokens)
	if err != nil {
		return nil, err
	}
	if rest := bytes.TrimLeft(src[spans[Root].end:], " \t\r\n"); len(rest) > 0 {
		return nil, fmt.Errorf("%s: more text follows the JSON value", text.Position(src, len(src)-len(rest)))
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

func scan(tokens *jsontext.Decoder, src []byte) ([]span, error) {
	// The index starts small, so that a text that is wrong early costs little,
	// and then grows to its likely size in one step.
	likely := min(1+bytes.Count(src, []byte(","))+bytes.Count(src, []byte("["))+bytes.Count(src, []byte("{")), 16+len(src)/8)
	spans := make([]span, 0, min(likely, MaxDepth+1))
	var (
		open     = None // the innermost open container; its next field holds its parent
		inObject bool
		depth    int
		name     int32 // where the name of the coming value starts; 0 if there is none
		end      int32
	)
	for {
		if _, err := tokens.ReadToken(); err != nil {
			return nil, syntaxError(src, err)
		}
		start := end
		for separator[src[start]] {
			start++
		}
		end = int32(tokens.InputOffset())

		switch first := src[start]; {
		case first == '}' || first == ']':
			closed := &spans[open]
			open, closed.next, closed.end = closed.next, Node(len(spans)), end
			depth--
			inObject = open != None && src[spans[open].start] == '{'
		case inObject && name == 0:
			name = start
		default:
			if len(spans) == cap(spans) {
				spans = slices.Grow(spans, max(likely-len(spans), len(spans)/2))
			}
			next := Node(len(spans) + 1)
			if first == '{' || first == '[' {
				if depth++; depth > MaxDepth {
					return nil, ErrTooDeep
				}
				next, open, inObject = open, Node(len(spans)), first == '{'
			}
			spans = append(spans, span{name: name, start: start, end: end, next: next})
			name = 0
		}
		if depth == 0 {
			return spans, nil
		}
	}
}

// separator marks the bytes that may stand between two tokens.
var separator = [256]bool{' ': true, '\t': true, '\r': true, '\n': true, ',': true, ':': true}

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
