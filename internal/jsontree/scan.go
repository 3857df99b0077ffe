package jsontree

import (
	"bytes"
	"encoding/binary"
	"math/bits"
)

// The scanner only accepts or declines. It never says what is wrong with a text:
// jsontext does that. FuzzParse holds the two to the same language.

// declined is what the skip functions return in place of an offset.
const declined = -1

// scan returns the index of src, or nil if src is not one JSON value of at most
// MaxDepth levels. It appends to spans, unless that is nil.
func scan(src []byte, spans []span) []span {
	at := skipSpace(src, 0)
	if at == len(src) || kinds[src[at]] == Missing {
		return nil // such as an HTML page, which should not cost an index
	}
	if spans == nil {
		spans = newIndex(mostValues(src) + 1) // one more, for Replace
	}
	var (
		open   = None // the innermost open container; until it closes, its end holds its parent
		closer byte   // the bracket that closes it
		depth  int
	)
	for {
		// Here a value starts, after its name if it is in an object.
		var escapes uint32
		if closer == '}' {
			var escaped bool
			if at, escaped = skipString(src, at); at == declined {
				return nil
			} else if escaped {
				escapes = escapedName
			}
			if at = skipSpace(src, at); at == len(src) || src[at] != ':' {
				return nil
			}
			at = skipSpace(src, at+1)
		}
		if at == len(src) {
			return nil
		}
		start, next := at, uint32(len(spans)+1)<<escapeBits
		switch first := src[at]; first {
		case '{', '[':
			if depth++; depth > MaxDepth {
				return nil
			}
			spans = append(spans, span{int32(start), int32(open), escapes})
			open, closer = Node(len(spans)-1), closerOf(first)
			if at = skipSpace(src, at+1); at == len(src) || src[at] != closer {
				continue
			}
		case '"':
			var escaped bool
			if at, escaped = skipString(src, at); escaped {
				escapes |= escapedContent
			}
			spans = append(spans, span{int32(start), int32(at), next | escapes})
		default:
			at = skipLiteral(src, at)
			spans = append(spans, span{int32(start), int32(at), next | escapes})
		}
		if at == declined {
			return nil
		}

		// After a value come any closing brackets, and then a comma or the end.
		for at = skipSpace(src, at); at == len(src) || src[at] != ',' || depth == 0; at = skipSpace(src, at) {
			if depth == 0 && at == len(src) {
				return spans
			}
			if depth == 0 || at == len(src) || src[at] != closer {
				return nil
			}
			at++
			closed := &spans[open]
			open, closed.end = Node(closed.end), int32(at)
			closed.link |= uint32(len(spans)) << escapeBits
			if depth--; depth > 0 {
				closer = closerOf(src[spans[open].start])
			}
		}
		at = skipSpace(src, at+1)
	}
}

func closerOf(opener byte) byte { return opener + ']' - '[' } // the same step leads from { to }

// mostValues returns a number of values that src cannot exceed, so that its index
// is allocated once. Every value but the first follows a comma or a bracket.
func mostValues(src []byte) int {
	count := 1 + bytes.Count(src, []byte(",")) + bytes.Count(src, []byte("[")) + bytes.Count(src, []byte("{"))
	if count <= len(src)/4 {
		return count
	}
	// So many may be inside strings. It is worth a slower count that leaves those out.
	count = 1
	for at := 0; at != declined && at < len(src); {
		switch src[at] {
		case '"':
			at, _ = skipString(src, at)
			continue
		case ',', '[', '{':
			count++
		}
		at++
	}
	// A value takes two bytes, with its comma or its closing bracket.
	return min(count, 1+len(src)/2+MaxDepth)
}

// Eight bytes are tested at once as one word, with these in each of its bytes.
const (
	lowBits  = 0x0101010101010101
	highBits = 0x8080808080808080
)

// skipSpace returns the offset of the first byte from at on that is not white space.
func skipSpace(src []byte, at int) int {
	for uint(at) < uint(len(src)) && isSpace[src[at]] {
		at++
	}
	return at
}

var isSpace = [256]bool{' ': true, '\t': true, '\r': true, '\n': true}

// skipString returns the offset after the string that starts at at, and whether
// the string has escapes. It does not check that the string is UTF-8.
func skipString(src []byte, at int) (end int, escaped bool) {
	if at >= len(src) || src[at] != '"' {
		return declined, false
	}
	for at++; at < len(src); {
		if at+8 <= len(src) {
			// The lowest bit set is in the first quote, backslash or control character.
			word := binary.LittleEndian.Uint64(src[at : at+8])
			special := ((word ^ '"'*lowBits - lowBits) | (word ^ '\\'*lowBits - lowBits) | (word - ' '*lowBits)) &^ word & highBits
			if special == 0 {
				at += 8
				continue
			}
			at += bits.TrailingZeros64(special) / 8
		}
		switch c := src[at]; {
		case c == '"':
			return at + 1, escaped
		case c < ' ':
			return declined, false
		case c != '\\':
			at++
		case at+1 < len(src) && unescaped[src[at+1]] != 0:
			at, escaped = at+2, true
		case hexEscape(src[at:]) >= 0:
			at, escaped = at+len(`\u0000`), true
		default:
			return declined, false
		}
	}
	return declined, false
}

// skipLiteral returns the offset after the true, false, null or number that starts at at.
func skipLiteral(src []byte, at int) int {
	switch rest := src[at:]; {
	case rest[0] <= '9':
		return skipNumber(src, at)
	case len(rest) >= 4 && (string(rest[:4]) == "true" || string(rest[:4]) == "null"):
		return at + 4
	case len(rest) >= 5 && string(rest[:5]) == "false":
		return at + 5
	}
	return declined
}

// skipNumber returns the offset after the number that starts at at.
func skipNumber(src []byte, at int) int {
	if at < len(src) && src[at] == '-' {
		at++
	}
	if at < len(src) && src[at] == '0' {
		at++
	} else if at = skipDigits(src, at); at == declined {
		return declined
	}
	if at < len(src) && src[at] == '.' {
		if at = skipDigits(src, at+1); at == declined {
			return declined
		}
	}
	if at < len(src) && (src[at] == 'e' || src[at] == 'E') {
		if at++; at < len(src) && (src[at] == '+' || src[at] == '-') {
			at++
		}
		return skipDigits(src, at)
	}
	return at
}

// skipDigits declines if there is no digit at at.
func skipDigits(src []byte, at int) int {
	end := at
	for uint(end) < uint(len(src)) && src[end]-'0' <= 9 {
		end++
	}
	if end == at {
		return declined
	}
	return end
}
