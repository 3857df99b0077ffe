package cbor

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/big"
	"time"
)

// tagged translates a value that starts with a tag, by the rules in the package
// comment. The numbers are those of IANA's registry of CBOR tags.
func (r *reader) tagged() error {
	withTag := r.rest
	tag, _ := r.head()
	switch tag {
	case 1:
		return r.epochTime()
	case 2, 3: // the bignums, which the library reads
		r.rest = withTag
		return r.scalar()
	case 4:
		return r.decimalFraction()
	case 37:
		return r.uuid()
	case 100:
		return r.epochDate()
	case 25, 29: // references to an earlier value
		return unsupported(tag)
	case 1001, 1002, 1003: // a time, a duration and a period, as maps with numbered keys
		return unsupported(tag)
	}
	if isHint(tag) {
		return r.value()
	}
	for r.major() == majorTag {
		if inner, _ := r.head(); !isHint(inner) {
			return unsupported(tag)
		}
	}
	if r.major() != majorText && r.major() != majorMap {
		return unsupported(tag)
	}
	return r.value()
}

// isHint reports whether a value means the same without the tag.
func isHint(tag uint64) bool {
	switch tag {
	case 21, 22, 23, // how to show bytes as text
		28, 256, // what a reference may point to
		41, 258, // a list whose items have one type, and a set
		64,    // bytes
		55799: // "this is CBOR"
		return true
	}
	return false
}

func unsupported(tag uint64) error {
	return fmt.Errorf("tag %d is not supported, and its value would be misread without it", tag)
}

// RFC 3339 has the years 0 to 9999. These are their bounds in Unix time.
const (
	firstSecond = -62167219200
	endSecond   = 253402300800
)

func (r *reader) epochTime() error {
	content, err := r.next()
	if err != nil {
		return err
	}
	var seconds float64 // exact for every integer within the bounds
	switch v := content.(type) {
	case uint64:
		seconds = float64(v)
	case int64:
		seconds = float64(v)
	case float64:
		seconds = v
	default:
		return errors.New("a time (tag 1) is not a number of seconds")
	}
	return r.writeTime(seconds, time.RFC3339Nano)
}

func (r *reader) epochDate() error {
	content, err := r.next()
	if err != nil {
		return err
	}
	days, ok := asInteger(content)
	if !ok {
		return errors.New("a date (tag 100) is not a whole number of days")
	}
	approximate, _ := days.Float64() // exact within the bounds
	return r.writeTime(approximate*24*60*60, time.DateOnly)
}

func (r *reader) writeTime(seconds float64, layout string) error {
	if math.IsNaN(seconds) || seconds < firstSecond || seconds >= endSecond {
		return fmt.Errorf("a time of %v seconds since 1970 is not in the years 0 to 9999", seconds)
	}
	whole, fraction := math.Modf(seconds)
	moment := time.Unix(int64(whole), int64(fraction*1e9)).UTC()
	r.out = append(moment.AppendFormat(append(r.out, '"'), layout), '"')
	return nil
}

// decimalFraction writes mantissa × 10^exponent with every digit.
func (r *reader) decimalFraction() error {
	content, err := r.next()
	if err != nil {
		return err
	}
	malformed := errors.New("a decimal fraction (tag 4) is not a list of two integers")
	parts, _ := content.([]any)
	if len(parts) != 2 {
		return malformed
	}
	exponent, hasExponent := asInteger(parts[0])
	mantissa, hasMantissa := asInteger(parts[1])
	if !hasExponent || !hasMantissa {
		return malformed
	}
	if err := cmp.Or(checkSize(exponent), checkSize(mantissa)); err != nil {
		return err
	}
	const maxPlaces = 40 // beyond this, a few bytes would become a long run of zeros
	places := new(big.Int).Neg(exponent)
	if places.Sign() < 0 || places.Cmp(big.NewInt(maxPlaces)) > 0 {
		r.out = fmt.Appendf(r.out, "%de%d", mantissa, exponent)
		return nil
	}
	scale := new(big.Int).Exp(big.NewInt(10), places, nil)
	r.out = append(r.out, new(big.Rat).SetFrac(mantissa, scale).FloatString(int(places.Int64()))...)
	return nil
}

func (r *reader) uuid() error {
	content, err := r.next()
	if err != nil {
		return err
	}
	switch v := content.(type) {
	case string: // already as text
		return r.write(v)
	case []byte:
		if len(v) == 16 {
			return r.write(fmt.Sprintf("%x-%x-%x-%x-%x", v[:4], v[4:6], v[6:8], v[8:10], v[10:]))
		}
	}
	return errors.New("a UUID (tag 37) is not 16 bytes")
}

func asInteger(content any) (*big.Int, bool) {
	switch v := content.(type) {
	case uint64:
		return new(big.Int).SetUint64(v), true
	case int64:
		return big.NewInt(v), true
	case big.Int:
		return &v, true
	}
	return nil, false
}
