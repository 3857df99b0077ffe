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
			if at == len(src) || src[at] != '"' {
				return nil
			}
			at = skipPlain(src, at+1)
			if at < len(src) && src[at] == '"' {
				at++
			} else {
				at, escapes = skipString(src, at, escapedName)
				if at == declined {
					return nil
				}
			}
			at = skipSpace(src, at)
			if at == len(src) || src[at] != ':' {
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
			depth++
			if depth > MaxDepth {
				return nil
			}
			spans = append(spans, span{int32(start), int32(open), escapes})
			open, closer = Node(len(spans)-1), closerOf(first)
			at = skipSpace(src, at+1)
			if at == len(src) || src[at] != closer {
				continue
			}
		case '"':
			var escaped uint32
			at = skipPlain(src, at+1)
			if at < len(src) && src[at] == '"' {
				at++
			} else {
				at, escaped = skipString(src, at, escapedContent)
			}
			escapes |= escaped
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
			depth--
			if depth > 0 {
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
			at, _ = skipString(src, at+1, 0)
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

// skipPlain skips a string's bytes up to the first quote, backslash or control
// character. It may stop sooner in the last eight bytes of src. Most strings end there,
// so scan calls it first, inlined.
func skipPlain(src []byte, at int) int {
	for ; at+8 <= len(src); at += 8 {
		// The lowest bit set is in the first such byte.
		word := binary.LittleEndian.Uint64(src[at : at+8])
		if special := ((word ^ '"'*lowBits - lowBits) | (word ^ '\\'*lowBits - lowBits) | (word - ' '*lowBits)) &^ word & highBits; special != 0 {
			return at + bits.TrailingZeros64(special)/8
		}
	}
	return at
}

// skipString returns the offset after the string that at is inside. It also returns
// escapeBit if it met an escape. It does not check that the string is UTF-8.
func skipString(src []byte, at int, escapeBit uint32) (end int, escaped uint32) {
	for at = skipPlain(src, at); at < len(src); at = skipPlain(src, at) {
		switch c := src[at]; {
		case c == '"':
			return at + 1, escaped
		case c < ' ':
			return declined, 0
		case c != '\\':
			at++
		case at+1 < len(src) && unescaped[src[at+1]] != 0:
			at, escaped = at+2, escapeBit
		case hexEscape(src[at:]) >= 0:
			at, escaped = at+len(`\u0000`), escapeBit
		default:
			return declined, 0
		}
	}
	return declined, 0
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
	} else {
		at = skipDigits(src, at)
		if at == declined {
			return declined
		}
	}
	if at < len(src) && src[at] == '.' {
		at = skipDigits(src, at+1)
		if at == declined {
			return declined
		}
	}
	if at < len(src) && (src[at] == 'e' || src[at] == 'E') {
		at++
		if at < len(src) && (src[at] == '+' || src[at] == '-') {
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
