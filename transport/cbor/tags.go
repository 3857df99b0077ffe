package cbor

import (
	"errors"
	"fmt"
	"math"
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
	case 25, 29:
		return fmt.Errorf("tag %d refers to an earlier value, which is not supported", tag)
	}
	return r.value()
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
	if math.IsNaN(seconds) || seconds < firstSecond || seconds >= endSecond {
		return fmt.Errorf("a time of %v seconds since 1970 is not in the years 0 to 9999", seconds)
	}
	whole, fraction := math.Modf(seconds)
	moment := time.Unix(int64(whole), int64(fraction*1e9)).UTC()
	r.out = append(moment.AppendFormat(append(r.out, '"'), time.RFC3339Nano), '"')
	return nil
}
