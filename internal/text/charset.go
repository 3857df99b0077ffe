// Package text turns outside bytes into UTF-8, and outside text into something
// that is safe to print. It also suggests the name that a misspelt one stands for.
package text

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// UTF8 is [Recode] for a text that must be valid as a whole. An error gives the
// place of the first bad byte.
func UTF8(b []byte, charset string) ([]byte, error) {
	b, valid, err := Recode(b, charset)
	if valid || err != nil {
		return b, err
	}
	at := 0
	for {
		r, size := utf8.DecodeRune(b[at:])
		if r == utf8.RuneError && size == 1 {
			return nil, fmt.Errorf("%s: the text is not UTF-8 (byte %#02x)", Position(b, at), b[at])
		}
		at += size
	}
}

// Recode returns b in UTF-8 without a byte-order mark, and reports whether all of
// it is valid. The result may share memory with b.
//
// UTF-16 is recognised by its mark or, since every text that we read starts
// with an ASCII character, by a zero byte. ISO-8859-1 cannot be recognised, so it
// is read only when charset declares it. Servers declare that by default, so a
// text that looks like UTF-8 is read as UTF-8 all the same.
func Recode(b []byte, charset string) (_ []byte, valid bool, _ error) {
	switch {
	case hasPrefix(b, "\xef\xbb\xbf"):
		return b[3:], utf8.Valid(b), nil
	case hasPrefix(b, "\xff\xfe\x00\x00"), hasPrefix(b, "\x00\x00\xfe\xff"):
		return nil, false, errors.New("the text is UTF-32, not UTF-8")
	case hasPrefix(b, "\xff\xfe"):
		return fromUTF16(b[2:], binary.LittleEndian)
	case hasPrefix(b, "\xfe\xff"):
		return fromUTF16(b[2:], binary.BigEndian)
	case len(b) > 1 && isASCII(b[0]) && b[1] == 0:
		return fromUTF16(b, binary.LittleEndian)
	case len(b) > 1 && b[0] == 0 && isASCII(b[1]):
		return fromUTF16(b, binary.BigEndian)
	case utf8.Valid(b):
		return b, true, nil
	case isLatin1(charset) && !mostlyUTF8(b):
		return fromLatin1(b), true, nil
	}
	return b, false, nil
}

// mostlyUTF8 reports whether b has at least as many valid characters outside ASCII
// as it has bad bytes. In ISO-8859-1, such a character is a rare accident.
func mostlyUTF8(b []byte) bool {
	balance := 0
	for len(b) > 0 {
		r, size := utf8.DecodeRune(b)
		b = b[size:]
		if size > 1 {
			balance++
		} else if r == utf8.RuneError {
			balance--
		}
	}
	return balance >= 0
}

// Position describes an offset in UTF-8 text as "line 3, column 7". Columns
// count characters, and a line ends with LF, CRLF or CR.
func Position(b []byte, offset int) string {
	before := b[:min(offset, len(b))]
	line := 1 + bytes.Count(before, []byte("\n")) + bytes.Count(before, []byte("\r")) - bytes.Count(before, []byte("\r\n"))
	column := 1 + utf8.RuneCount(before[bytes.LastIndexAny(before, "\r\n")+1:])
	return fmt.Sprintf("line %d, column %d", line, column)
}

func hasPrefix(b []byte, prefix string) bool {
	return len(b) >= len(prefix) && string(b[:len(prefix)]) == prefix
}

func isASCII(c byte) bool { return c != 0 && c < utf8.RuneSelf }

func isLatin1(charset string) bool {
	switch strings.ToLower(charset) {
	case "iso-8859-1", "iso8859-1", "iso_8859-1", "latin1", "latin-1", "l1":
		return true
	}
	return false
}

func fromLatin1(b []byte) []byte {
	size := len(b)
	for _, c := range b {
		size += int(c / utf8.RuneSelf) // outside ASCII, it takes two bytes
	}
	out := make([]byte, 0, size)
	for _, c := range b {
		out = utf8.AppendRune(out, rune(c))
	}
	return out
}

func fromUTF16(b []byte, order binary.ByteOrder) (_ []byte, valid bool, _ error) {
	if len(b)%2 != 0 {
		return nil, false, errors.New("the text is UTF-16 and ends in half a character")
	}
	size := 0
	for i := 0; i < len(b); i += 2 {
		if order.Uint16(b[i:]) < utf8.RuneSelf {
			size++
		} else {
			size += 3 // at most
		}
	}
	out := make([]byte, 0, size)
	for ; len(b) > 0; b = b[2:] {
		r := rune(order.Uint16(b))
		if utf16.IsSurrogate(r) && len(b) >= 4 {
			if pair := utf16.DecodeRune(r, rune(order.Uint16(b[2:]))); pair != utf8.RuneError {
				r, b = pair, b[2:]
			}
		}
		out = utf8.AppendRune(out, r)
	}
	return out, true, nil
}
