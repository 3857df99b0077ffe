// Package cbor lets Sage travel as CBOR (RFC 8949). Pass a [Codec] to
// sage.WithCodec, or to mock.WithCodec.
//
// Maps keep their order, and integers keep every digit, as bignums if need be.
// What JSON lacks is read as encoding/json would write it:
//
//   - A byte string is base64, and an integer key is its digits.
//   - A time (tag 1) is RFC 3339 text. It must be in the years 0 to 9999.
//
// Other tags are dropped, and their content is kept. References to earlier values
// (tags 25 and 29) are errors, since their content is only an index. NaN, infinity
// and undefined are errors too.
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
