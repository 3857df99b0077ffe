package jsontree

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"unicode/utf16"
	"unicode/utf8"
)

// Text returns the content of the string n, and "" for any other kind.
func (t *Tree) Text(n Node) string {
	if t.Kind(n) != String {
		return ""
	}
	return string(t.Content(n))
}

// Word is Text, but also gives a number as it is written.
func (t *Tree) Word(n Node) string {
	if t.Kind(n) == Number {
		return string(t.Raw(n))
	}
	return t.Text(n)
}

// Content returns the content of the string n, which the caller must not change.
func (t *Tree) Content(n Node) []byte { return t.ContentIn(nil, n) }

// ContentIn is Content that undoes any escapes in buffer, if they fit.
func (t *Tree) ContentIn(buffer []byte, n Node) []byte {
	content, escaped := t.RawContent(n)
	if escaped {
		return unescape(buffer, content)
	}
	return content
}

// RawContent returns the content of the string n as it is written, and whether that
// has escapes.
func (t *Tree) RawContent(n Node) (content []byte, escaped bool) {
	s := &t.spans[n]
	return t.src[s.start+1 : s.end-1], s.link&escapedContent != 0
}

// Name returns the name of the member n, which the caller must not change.
func (t *Tree) Name(n Node) []byte { return t.NameIn(nil, n) }

// NameIn is Name that undoes any escapes in buffer, if they fit.
func (t *Tree) NameIn(buffer []byte, n Node) []byte {
	end := t.nameEnd(n)
	name := t.src[t.nameStart(end)+1 : end-1]
	if t.spans[n].link&escapedName != 0 {
		return unescape(buffer, name)
	}
	return name
}

// RawName returns the name of the member n as it is written, in its quotes.
func (t *Tree) RawName(n Node) []byte {
	end := t.nameEnd(n)
	return t.src[t.nameStart(end):end:end]
}

// Named reports, faster than Name, whether n is a member that is spelt as quoted,
// a JSON string. It does not see through escapes.
func (t *Tree) Named(n Node, quoted string) bool {
	end := t.nameEnd(n)
	start := end - len(quoted)
	return start > 0 && string(t.src[start:end]) == quoted && t.src[start-1] != '\\'
}

// HasName reports whether name is the name of the member n.
func (t *Tree) HasName(n Node, name string) bool {
	if t.spans[n].link&escapedName != 0 {
		var buffer [64]byte
		return t.nameFits(n, len(name)*len(`\u0000`)) && string(t.NameIn(buffer[:0], n)) == name
	}
	end := t.nameEnd(n) - 1
	start := end - len(name)
	return start > 0 && t.src[start-1] == '"' && string(t.src[start:end]) == name && t.nameStart(end+1) == start-1
}

// nameEnd returns the offset after the closing quote of n's name, or 0 if n is
// no member. The index does not keep names, since they stand right before their values.
func (t *Tree) nameEnd(n Node) int {
	colon := false
	for at := int(t.spans[n].start); at > 0; at-- {
		switch c := t.src[at-1]; {
		case c == '"' && colon:
			return at
		case c == ':':
			colon = true
		case c > ' ':
			return 0
		}
	}
	return 0
}

// nameStart returns the offset of the opening quote of the name that ends at end.
// Any quote inside the name follows a backslash.
func (t *Tree) nameStart(end int) int {
	at := end - 2
	for ; at >= 8; at -= 8 {
		if quotes := equalBytes(binary.LittleEndian.Uint64(t.src[at-7:]), '"'); quotes != 0 {
			at -= bits.LeadingZeros64(quotes) / 8
			break
		}
	}
	for t.src[at] != '"' || t.src[at-1] == '\\' {
		at--
	}
	return at
}

// equalBytes returns the high bit of each byte of word that is c.
func equalBytes(word uint64, c byte) uint64 {
	word ^= uint64(c) * lowBits
	return ^(word&^highBits + (highBits - lowBits) | word) & highBits
}

// nameFits reports whether the name of the member n is written in at most limit
// bytes. It reads no more than those.
func (t *Tree) nameFits(n Node, limit int) bool {
	for at := t.nameEnd(n) - 2; limit >= 0; at, limit = at-1, limit-1 {
		if t.src[at] == '"' && t.src[at-1] != '\\' {
			return true
		}
	}
	return false
}

// unescaped gives the byte that each one-letter escape stands for.
var unescaped = [256]byte{'"': '"', '\\': '\\', '/': '/', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

// unescape returns the content of a scanned string, in buffer if it fits. Half a
// surrogate pair becomes U+FFFD.
func unescape(buffer, content []byte) []byte {
	out := buffer[:0]
	if cap(out) < len(content) {
		out = make([]byte, 0, len(content))
	}
	for len(content) > 0 {
		if content[0] != '\\' {
			plain := bytes.IndexByte(content, '\\')
			if plain < 0 {
				return append(out, content...)
			}
			out, content = append(out, content[:plain]...), content[plain:]
		}
		if content[1] != 'u' {
			out, content = append(out, unescaped[content[1]]), content[2:]
			continue
		}
		r := hexEscape(content)
		content = content[len(`\u0000`):]
		if utf16.IsSurrogate(r) {
			r = utf16.DecodeRune(r, hexEscape(content))
			if r != utf8.RuneError {
				content = content[len(`\u0000`):]
			}
		}
		out = utf8.AppendRune(out, r)
	}
	return out
}

// hexEscape returns the value of the \uXXXX that src starts with, or a negative
// number if there is none.
func hexEscape(src []byte) rune {
	if len(src) < len(`\u0000`) || src[0] != '\\' || src[1] != 'u' {
		return -1
	}
	return rune(hexValue[src[2]])<<12 | rune(hexValue[src[3]])<<8 | rune(hexValue[src[4]])<<4 | rune(hexValue[src[5]])
}

// hexValue is -1 for a byte that is no hexadecimal digit.
var hexValue = func() (values [256]int8) {
	for c := range values {
		values[c] = -1
	}
	for value := range int8(16) {
		values["0123456789abcdef"[value]], values["0123456789ABCDEF"[value]] = value, value
	}
	return values
}()
