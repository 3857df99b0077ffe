package jsontree

import (
	"encoding/binary"
	"math/bits"
	"strings"
)

// Most names are short, and two words compare much faster than a string does. The
// functions here are small, so that they are inlined into the decoder's loop.

// A Window is the 16 bytes of text that end with a member's name.
type Window [16]byte

// Window returns that of the member n. It returns nil if the name has escapes, is
// oddly spaced, or is too near the start of the text.
func (t *Tree) Window(n Node) *Window {
	const reach = 19 // the window, the closing quote, a colon and one byte of white space
	if s := &t.spans[n]; s.start >= reach && s.link&escapedName == 0 {
		switch before := (*[reach]byte)(t.src[s.start-reach:]); {
		case before[17] == '"':
			return (*Window)(before[1:])
		case before[16] == '"':
			return (*Window)(before[:])
		}
	}
	return nil
}

func (w *Window) head() uint64 { return binary.LittleEndian.Uint64(w[:8]) }
func (w *Window) tail() uint64 { return binary.LittleEndian.Uint64(w[8:]) }

// A PackedName is a Window with zeros before the name's opening quote. Its Tail is
// zero for a name that cannot be packed, such as one of more than 15 bytes.
type PackedName struct{ Head, Tail uint64 }

// Pack packs a name, unless it is too long or cannot be written without escapes.
func Pack(name string) PackedName {
	var w Window
	if len(name) < len(w) && !strings.ContainsFunc(name, func(r rune) bool { return r < ' ' || r == '"' || r == '\\' }) {
		copy(w[len(w)-len(name)-1:], `"`+name)
	}
	return PackedName{w.head(), w.tail()}
}

// Pack packs the name that w ends with. A nil Window has none.
func (w *Window) Pack() PackedName {
	if w == nil {
		return PackedName{}
	}
	if quotes := equalBytes(w.tail(), '"'); quotes != 0 {
		return PackedName{0, fromLast(w.tail(), quotes)}
	}
	if quotes := equalBytes(w.head(), '"'); quotes != 0 {
		return PackedName{fromLast(w.head(), quotes), w.tail()}
	}
	return PackedName{}
}

// fromLast clears the bytes of word that come before the last one with a mark.
func fromLast(word, marks uint64) uint64 {
	shift := (bits.Len64(marks) - 8) & 63
	return word >> shift << shift
}

// IsASCII reports whether the name has only ASCII characters.
func (p PackedName) IsASCII() bool { return (p.Head|p.Tail)&highBits == 0 }

// A Spelling is a name that can be looked for without finding where a name starts.
type Spelling struct{ name, mask PackedName }

// Spell prepares a name. If it cannot be packed, no Window ends with it.
func Spell(name string) Spelling {
	packed := Pack(name)
	if packed.Tail == 0 {
		return Spelling{name: PackedName{Tail: 1}}
	}
	var mask Window
	for i := range len(name) + 1 {
		mask[len(mask)-1-i] = 0xff
	}
	return Spelling{packed, PackedName{mask.head(), mask.tail()}}
}

// Is reports whether s is the name that w ends with.
func (w *Window) Is(s *Spelling) bool {
	return w != nil && w.tail()&s.mask.Tail == s.name.Tail && w.head()&s.mask.Head == s.name.Head
}
