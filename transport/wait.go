package transport

import (
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// askedWait returns the wait that a reply's header asks for, by the rules of
// [Response.RetryAfter].
func askedWait(header http.Header) time.Duration {
	if value := header.Get("Retry-After"); value != "" {
		if wait, ok := parseSeconds(value); ok {
			return wait
		}
		if date, err := http.ParseTime(value); err == nil {
			return waitUntil(date, header)
		}
	}
	if sinceEpoch, ok := parseSeconds(header.Get("X-Ratelimit-Reset")); ok {
		if left, known := remaining(header.Get("X-Ratelimit-Remaining")); known && left <= 0 {
			return waitUntil(time.Unix(0, 0).Add(sinceEpoch), header)
		}
	}
	if wait, ok := parseSeconds(header.Get("Ratelimit-Reset")); ok {
		if left, known := remaining(header.Get("Ratelimit-Remaining")); !known || left <= 0 {
			return wait
		}
	}
	return 0
}

// remaining reads how many requests a rate limit still allows.
func remaining(value string) (left float64, known bool) {
	left, err := strconv.ParseFloat(strings.TrimSpace(value), 64)
	return left, err == nil
}

// parseSeconds reads digits with an optional fraction. A number that is too large
// gives the longest duration.
func parseSeconds(value string) (_ time.Duration, ok bool) {
	value = strings.TrimSpace(value)
	digits := strings.Replace(value, ".", "", 1)
	if digits == "" || strings.Trim(digits, "0123456789") != "" {
		return 0, false
	}
	wait, err := time.ParseDuration(value + "s")
	if err != nil {
		return math.MaxInt64, true
	}
	return wait, true
}

func waitUntil(moment time.Time, header http.Header) time.Duration {
	now, err := http.ParseTime(header.Get("Date"))
	if err != nil {
		now = time.Now()
	}
	return max(0, moment.Sub(now))
}
