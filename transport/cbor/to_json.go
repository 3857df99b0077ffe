package cbor

import (
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/go-json-experiment/json/jsontext"
)

// ToJSON translates one CBOR value, nested at most 1,000 levels deep, into JSON.
func (Codec) ToJSON(encoded []byte) ([]byte, error) {
	if err := decoding.Wellformed(encoded); err != nil {
		return nil, err
	}
	r := reader{rest: encoded, out: make([]byte, 0, 2*len(encoded))}
	if err := r.value(); err != nil {
		return nil, err
	}
	return r.out, nil
}

// A reader translates CBOR that is known to be well-formed.
type reader struct{ rest, out []byte }

func (r *reader) value() error {
	// The library reads tags 1 to 3: a time as a number, and the two bignums.
	for r.rest[0]&majorMask == majorTag && (r.rest[0] == majorTag || r.rest[0] > majorTag|3) {
		r.head()
	}
	switch r.rest[0] & majorMask {
	case majorList:
		return r.container('[', ']', r.value)
	case majorMap:
		return r.container('{', '}', r.member)
	}
	return r.scalar()
}

// head returns the length that a head gives, or -1 if it is indefinite.
func (r *reader) head() int {
	info := int(r.rest[0] &^ majorMask)
	r.rest = r.rest[1:]
	switch {
	case info == indefinite:
		return -1
	case info < 24:
		return info
	}
	length, size := 0, 1<<(info-24)
	for _, b := range r.rest[:size] {
		length = length<<8 | int(b)
	}
	r.rest = r.rest[size:]
	return length
}

func (r *reader) container(opening, closing byte, element func() error) error {
	r.out = append(r.out, opening)
	for i, length := 0, r.head(); i != length; i++ {
		if length < 0 && r.rest[0] == stop {
			r.rest = r.rest[1:]
			break
		}
		if i > 0 {
			r.out = append(r.out, ',')
		}
		if err := element(); err != nil {
			return err
		}
	}
	r.out = append(r.out, closing)
	return nil
}

func (r *reader) member() error {
	start, isInteger := len(r.out), r.rest[0]&majorMask <= 1<<5
	if isInteger {
		r.out = append(r.out, '"')
	}
	if err := r.value(); err != nil {
		return err
	}
	if isInteger {
		r.out = append(r.out, '"')
	} else if r.out[start] != '"' {
		return errors.New("a map's key is neither a string nor an integer")
	}
	r.out = append(r.out, ':')
	return r.value()
}

func (r *reader) scalar() (err error) {
	if r.rest[0] == undefined { // the library would make it null
		return errors.New("JSON has no undefined")
	}
	var scalar any
	if r.rest, err = decoding.UnmarshalFirst(r.rest, &scalar); err != nil {
		return err
	}
	switch v := scalar.(type) {
	case nil:
		r.out = append(r.out, "null"...)
	case bool, int64, uint64:
		r.out = fmt.Append(r.out, v)
	case big.Int:
		const maxBits = 1 << 14 // writing digits takes more than linear time
		if v.BitLen() > maxBits {
			return fmt.Errorf("an integer has more than %d bits", maxBits)
		}
		r.out = v.Append(r.out, 10)
	case float64:
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return fmt.Errorf("JSON has no %v", v)
		}
		r.out = strconv.AppendFloat(r.out, v, 'g', -1, 64)
	case string:
		r.out, err = jsontext.AppendQuote(r.out, v)
	case []byte:
		r.out = append(base64.StdEncoding.AppendEncode(append(r.out, '"'), v), '"')
	case time.Time:
		r.out = append(v.UTC().AppendFormat(append(r.out, '"'), time.RFC3339Nano), '"')
	default:
		return fmt.Errorf("JSON has no %T", v)
	}
	return err
}
