package reply

import (
	"net/http"
	"strconv"
	"strings"
	"unicode"
)

// Kinds is a set of kinds. A kind groups the codes and statuses that mean the same.
type Kinds uint8

// The kinds.
const (
	BadInput Kinds = 1 << iota
	Unauthenticated
	Forbidden
	NotFound
	RateLimited
	Unavailable
	Internal

	AllKinds = Internal<<1 - 1
)

// kindByCode is keyed by folded code.
var kindByCode = func() map[string]Kinds {
	table := map[string]Kinds{}
	for kind, codes := range map[Kinds]string{
		BadInput: "parse_failure missing_operation type_error scalar_error validation " +
			"GRAPHQL_PARSE_FAILED GRAPHQL_VALIDATION_FAILED VALIDATION_FAILED BAD_USER_INPUT BAD_REQUEST 400 422",
		Unauthenticated: "UNAUTHENTICATED UNAUTHORIZED UnauthorizedException invalid-jwt 401",
		Forbidden:       "FORBIDDEN ACCESS_DENIED PERMISSION_DENIED 403",
		NotFound:        "NOT_FOUND 404",
		RateLimited:     "RATE_LIMITED RATE_LIMIT THROTTLED TOO_MANY_REQUESTS 429",
		Unavailable:     "UNAVAILABLE SERVICE_UNAVAILABLE 502 503 504 520 521 522 523 524",
		Internal:        "INTERNAL_SERVER_ERROR INTERNAL UNEXPECTED 500",
	} {
		for code := range strings.FieldsSeq(codes) {
			table[Fold(code)] = kind
		}
	}
	return table
}()

// KindOf returns the kind of a code, or none.
func KindOf(code string) Kinds { return kindByCode[Fold(code)] }

// kindCodes is in the order of the bits of Kinds.
var kindCodes = [...]string{"BAD_USER_INPUT", "UNAUTHENTICATED", "FORBIDDEN", "NOT_FOUND", "RATE_LIMITED", "UNAVAILABLE", "INTERNAL_SERVER_ERROR"}

// Codes returns the usual code of each kind in the set.
func (k Kinds) Codes() (codes []string) {
	for bit, code := range kindCodes {
		if k&(1<<bit) != 0 {
			codes = append(codes, code)
		}
	}
	return codes
}

// KindsOfStatus returns the kinds of an HTTP status. Status 404 has none: it means
// a wrong URL, and not a missing entity. With a Retry-After header, 403 is also a
// rate limit.
func KindsOfStatus(status int, retryAfter bool) Kinds {
	switch {
	case status < http.StatusBadRequest:
		return 0
	case status == http.StatusForbidden && retryAfter:
		return Forbidden | RateLimited
	}
	return kindByCode[strconv.Itoa(status)] &^ NotFound
}

// Fold drops what does not count in a code: letter case, "_" and "-". A number
// keeps its sign. A text that is too long to be a code is not copied, but left as it is.
func Fold(code string) string {
	const tooLong = 1024
	if digits := strings.TrimPrefix(code, "-"); len(code) > tooLong || digits != "" && strings.Trim(digits, "0123456789") == "" {
		return code
	}
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' {
			return -1
		}
		return unicode.ToLower(r)
	}, code)
}
