// Package cbor lets Sage travel as CBOR (RFC 8949). Pass a [Codec] to
// sage.WithCodec, or to mock.WithCodec.
//
// Maps keep their order and integers every digit, as bignums if need be. What
// JSON lacks is read as encoding/json would write it: a byte string as base64, an
// integer key as its digits, a time as RFC 3339 text. Other tags are dropped,
// and their content kept. NaN, infinity and undefined are errors.
package cbor

import "github.com/fxamacker/cbor/v2"

// Codec is the transport.Codec for CBOR. The zero value is ready to use.
type Codec struct{}

// ContentType returns "application/cbor".
func (Codec) ContentType() string { return "application/cbor" }

// The library reads and writes every scalar, and checks the structure. The heads
// of lists and maps are handled here, since its maps are Go's and have no order.
const (
	majorList  = 4 << 5
	majorMap   = 5 << 5
	majorTag   = 6 << 5
	majorMask  = 7 << 5
	indefinite = 31
	stop       = 0xff
	undefined  = 0xf7

	maxDepth = 1000
)

// These options are constant and valid, so there is no error.
var (
	encoding, _ = cbor.EncOptions{ShortestFloat: cbor.ShortestFloat16}.EncMode()
	decoding, _ = cbor.DecOptions{MaxNestedLevels: maxDepth, MaxArrayElements: 1<<31 - 1, MaxMapPairs: 1<<31 - 1}.DecMode()
)
