package transport

import (
	"math"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// askedWait returns the wait that a reply's header asks for, by the rules of
// [Response.RetryAfter].
func askedWait(header http.Header) time.Duration {
	if value := header.Get("Retry-After"); value != "" {
		if wait, ok := parseNumber(value, "s"); ok {
			return wait
		}
		if date, err := http.ParseTime(value); err == nil {
			return waitUntil(date, header)
		}
	}
	if isSpent(header.Get("X-Ratelimit-Remaining")) {
		if wait, ok := waitForReset(header.Get("X-Ratelimit-Reset"), header); ok {
			return wait
		}
	}
	if wait, ok := waitForReset(header.Get("Ratelimit-Reset"), header); ok {
		if left, known := remaining(header.Get("Ratelimit-Remaining")); !known || left <= 0 {
			return wait
		}
	}
	return waitForPolicies(header)
}

// remaining reads how many requests a rate limit still allows.
func remaining(value string) (left float64, known bool) {
	if value == "" {
		return 0, false // as in most replies, which need not pay for ParseFloat's error
	}
	left, err := strconv.ParseFloat(strings.TrimSpace(value), 64)
	return left, err == nil
}

func isSpent(value string) bool {
	left, known := remaining(value)
	return known && left <= 0
}

// waitForReset reads when a rate limit ends. Services use three forms under the same
// names, so the size decides: 9 digits of seconds are over three years, and a Unix time
// in seconds does not reach 12 digits before the year 5000.
func waitForReset(value string, header http.Header) (_ time.Duration, ok bool) {
	whole, _, _ := strings.Cut(strings.TrimSpace(value), ".")
	digits := len(strings.TrimLeft(whole, "0"))
	if digits < 9 {
		return parseNumber(value, "s")
	}
	unit := "s"
	if digits >= 12 {
		unit = "ms"
	}
	sinceEpoch, ok := parseNumber(value, unit)
	return waitUntil(time.Unix(0, 0).Add(sinceEpoch), header), ok
}

// waitForPolicies reads the RateLimit header of the IETF's draft, and returns the
// longest wait among its policies that have no request left. A policy is
// "burst";r=0;t=30. Earlier drafts have only one: remaining=0, reset=30.
func waitForPolicies(header http.Header) (longest time.Duration) {
	for _, line := range header["Ratelimit"] {
		line = quotedString.ReplaceAllString(line, "") // a policy's name may hold a comma
		for policy := range strings.SplitSeq(line, ",") {
			if isSpent(parameter(policy, ";", "r")) {
				wait, _ := waitForReset(parameter(policy, ";", "t"), header)
				longest = max(longest, wait)
			}
		}
		if isSpent(parameter(line, ",", "remaining")) {
			wait, _ := waitForReset(parameter(line, ",", "reset"), header)
			longest = max(longest, wait)
		}
	}
	return longest
}

var quotedString = regexp.MustCompile(`"(\\.|[^"\\])*"`)

// parameter returns the value that name has in a list of name=value, or "".
func parameter(list, separator, name string) string {
	for entry := range strings.SplitSeq(list, separator) {
		if value, found := strings.CutPrefix(strings.TrimSpace(entry), name+"="); found {
			return value
		}
	}
	return ""
}

// parseNumber reads digits with an optional fraction, as so many of a unit of
// [time.ParseDuration]. A number that is too large gives the longest duration.
func parseNumber(value, unit string) (_ time.Duration, ok bool) {
	value = strings.TrimSpace(value)
	digits := strings.Replace(value, ".", "", 1)
	if digits == "" || strings.Trim(digits, "0123456789") != "" {
		return 0, false
	}
	wait, err := time.ParseDuration(value + unit)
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
