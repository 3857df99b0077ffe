package jsontree

import (
	"encoding/binary"
	"math/bits"
	"strings"
)

// A PackedName is a name of up to 15 bytes in two words, which compare much faster
// than a string does. Its 16 bytes are zeros, the opening quote, and the name. The
// zero PackedName stands for a name that could not be packed.
type PackedName struct{ Head, Tail uint64 }

// Pack packs a name, unless it is too long or cannot be written without escapes.
func Pack(name string) PackedName {
	var window [16]byte
	if len(name) >= len(window) || strings.ContainsFunc(name, func(r rune) bool { return r < ' ' || r == '"' || r == '\\' }) {
		return PackedName{}
	}
	copy(window[len(window)-len(name)-1:], `"`+name)
	return PackedName{binary.LittleEndian.Uint64(window[:8]), binary.LittleEndian.Uint64(window[8:])}
}

// PackedName packs the name of the member n straight from the text. It may decline
// a name that Pack takes: one with escapes, with odd spacing, or at the text's start.
func (t *Tree) PackedName(n Node) PackedName {
	const reach = len(`"fifteen bytes..": `)
	s := &t.spans[n]
	if int(s.start) < reach || s.link&escapedName != 0 {
		return PackedName{}
	}
	var window *[16]byte // the bytes before the name's closing quote
	switch before := (*[reach]byte)(t.src[int(s.start)-reach:]); {
	case before[17] == '"': // and then a colon
		window = (*[16]byte)(before[1:])
	case before[16] == '"': // and then a colon and one byte of white space, in either order
		window = (*[16]byte)(before[:])
	default:
		return PackedName{}
	}
	head, tail := binary.LittleEndian.Uint64(window[:8]), binary.LittleEndian.Uint64(window[8:])
	if quotes := equalBytes(tail, '"'); quotes != 0 {
		return PackedName{0, fromLast(tail, quotes)}
	}
	if quotes := equalBytes(head, '"'); quotes != 0 {
		return PackedName{fromLast(head, quotes), tail}
	}
	return PackedName{}
}

// fromLast clears the bytes of word that come before the last one with a mark.
func fromLast(word, marks uint64) uint64 {
	shift := (bits.Len64(marks) - 8) & 63
	return word >> shift << shift
}

// IsASCII reports whether the name is.
func (p PackedName) IsASCII() bool { return (p.Head|p.Tail)&highBits == 0 }
