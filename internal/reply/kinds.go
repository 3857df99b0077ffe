package reply

import (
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
)

// kindByCode is keyed by folded code.
var kindByCode = func() map[string]Kinds {
	table := map[string]Kinds{}
	for kind, codes := range map[Kinds]string{
		BadInput: "parse_failure missing_operation type_error scalar_error validation " +
			"GRAPHQL_PARSE_FAILED GRAPHQL_VALIDATION_FAILED VALIDATION_FAILED BAD_USER_INPUT BAD_REQUEST 400 422",
		Unauthenticated: "UNAUTHENTICATED UNAUTHORIZED UnauthorizedException 401",
		Forbidden:       "FORBIDDEN ACCESS_DENIED PERMISSION_DENIED 403",
		NotFound:        "NOT_FOUND 404",
		RateLimited:     "RATE_LIMITED RATE_LIMIT THROTTLED TOO_MANY_REQUESTS 429",
		Unavailable:     "UNAVAILABLE SERVICE_UNAVAILABLE 502 503 504",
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

// KindOfStatus returns the kind of an HTTP status, or none. Status 404 has none:
// it means a wrong URL, and not a missing entity.
func KindOfStatus(status int) Kinds {
	if status < 400 {
		return 0
	}
	return kindByCode[strconv.Itoa(status)] &^ NotFound
}

// Fold drops what does not count in a code: letter case, "_" and "-". A number
// keeps its sign.
func Fold(code string) string {
	if digits := strings.TrimPrefix(code, "-"); digits != "" && strings.Trim(digits, "0123456789") == "" {
		return code
	}
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' {
			return -1
		}
		return unicode.ToLower(r)
	}, code)
}
