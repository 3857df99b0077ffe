package reply

import "strings"

// A Marker is a sort of key by which a mutation's payload reports its own success.
type Marker uint8

// The markers.
const (
	NoMarker  Marker = iota
	Flag             // true for success
	ErrorList        // empty for success
	// OtherErrorList is an ErrorList only in a payload that has no other marker. Beside
	// one, a key such as rowErrors lists the flaws of a success.
	OtherErrorList
)

// MarkerOf returns the sort of marker that a key's name stands for.
func MarkerOf(key string) Marker {
	switch name := Fold(key); {
	case name == "didsucceed", name == "succeeded", name == "success", name == "ok":
		return Flag
	case name == "errors", name == "inputerrors", strings.HasSuffix(name, "usererrors"):
		return ErrorList
	case strings.HasSuffix(key, "Errors"), strings.HasSuffix(strings.ToLower(key), "_errors"):
		return OtherErrorList
	}
	return NoMarker
}
