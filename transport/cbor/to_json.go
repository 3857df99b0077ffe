package cbor

import (
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"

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

// major returns the major type of the next item.
func (r *reader) major() byte { return r.rest[0] & majorMask }

func (r *reader) value() error {
	switch r.major() {
	case majorTag:
		return r.tagged()
	case majorList:
		return r.container('[', ']', r.value)
	case majorMap:
		return r.container('{', '}', r.member)
	}
	return r.scalar()
}

// head reads the head of an item, and returns the length or the tag that it gives.
func (r *reader) head() (argument uint64, definite bool) {
	info := r.rest[0] &^ majorMask
	r.rest = r.rest[1:]
	switch {
	case info == indefinite:
		return 0, false
	case info < 24:
		return uint64(info), true
	}
	size := 1 << (info - 24)
	for _, b := range r.rest[:size] {
		argument = argument<<8 | uint64(b)
	}
	r.rest = r.rest[size:]
	return argument, true
}

func (r *reader) container(opening, closing byte, element func() error) error {
	r.out = append(r.out, opening)
	length, definite := r.head()
	for i := uint64(0); !definite || i < length; i++ {
		if !definite && r.rest[0] == stop {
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
	start, isInteger := len(r.out), r.major() <= majorNegative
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

// next has the library read the next item.
func (r *reader) next() (item any, err error) {
	r.rest, err = decoding.UnmarshalFirst(r.rest, &item)
	return item, err
}

func (r *reader) scalar() error {
	if r.rest[0] == undefined { // the library would make it null
		return errors.New("JSON has no undefined")
	}
	scalar, err := r.next()
	if err != nil {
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
	default:
		return fmt.Errorf("JSON has no %T", v)
	}
	return err
}
