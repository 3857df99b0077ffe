// Package cbor lets Sage travel as CBOR (RFC 8949). Pass a [Codec] to
// sage.WithCodec, or to mock.WithCodec.
//
// Maps keep their order, and integers keep every digit, as bignums if need be.
// What JSON lacks is read in the form that JSON usually gives it:
//
//   - A byte string is base64, and an integer key is its digits.
//   - A time (tag 1) or a date (tag 100) is RFC 3339 text. It must be in the years
//     0 to 9999.
//   - A decimal fraction (tag 4) is a number with every digit.
//   - A UUID (tag 37) is text with hyphens.
//
// NaN, infinity and undefined are errors.
//
// A tag is dropped if its value means the same without it. That holds for tags 21
// to 23, 28, 41, 64, 256, 258 and 55799. Any other tag is dropped from a text, as
// with a URL, and from a map. The exception is a time that is written as a map
// (tags 1001 to 1003), which is an error.
//
// Every remaining tag is an error, since its value would be misread. Among them are
// references (25 and 29), bigfloats (5) and rationals (30).
package cbor

import "github.com/fxamacker/cbor/v2"

// Codec is the transport.Codec for CBOR. The zero value is ready to use.
type Codec struct{}

// ContentType returns "application/cbor".
func (Codec) ContentType() string { return "application/cbor" }

// The library reads and writes every scalar, and checks the structure. The heads
// of lists and maps are handled here, since its maps are Go's and have no order.
const (
	majorNegative = 1 << 5
	majorText     = 3 << 5
	majorList     = 4 << 5
	majorMap      = 5 << 5
	majorTag      = 6 << 5
	majorMask     = 7 << 5
	indefinite    = 31
	stop          = 0xff
	undefined     = 0xf7

	maxDepth = 1000
)

// These options are constant and valid, so there is no error.
var (
	encoding, _ = cbor.EncOptions{ShortestFloat: cbor.ShortestFloat16}.EncMode()
	decoding, _ = cbor.DecOptions{MaxNestedLevels: maxDepth, MaxArrayElements: 1<<31 - 1, MaxMapPairs: 1<<31 - 1}.DecMode()
)
