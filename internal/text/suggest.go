package text

import (
	"fmt"
	"slices"
	"strings"
)

// AttrHint is [Hint] for an attribute. It knows the mistake of asking for a link as
// an attribute, as a struct does whose links are not under "$links".
func AttrHint(name string, attrs, links []string) string {
	switch {
	case slices.Contains(links, name):
		return `; it is a link, so ask for it as one, or put it in a struct tagged "$links"`
	case len(links) > 0 && strings.EqualFold(name, "links"):
		return `; a struct of links needs the tag "$links"`
	}
	return Hint(name, attrs)
}

// Hint returns `; did you mean "title"?` for the known name that is closest to
// name, or "" if none is close.
func Hint(name string, known []string) string {
	typed := []rune(strings.ToLower(name))
	best, least := "", min(3, max(1, len(typed)/3))+1
	for _, candidate := range known {
		other := []rune(strings.ToLower(candidate))
		if max(len(typed)-len(other), len(other)-len(typed)) >= least {
			continue
		}
		if d := distance(typed, other); d < least {
			best, least = candidate, d
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %q?", best)
}

// distance counts the insertions, deletions, replacements and swaps of
// neighbours that turn a into b.
func distance(a, b []rune) int {
	twoBack, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		twoBack, previous, row = previous, row, twoBack
		row[0] = i + 1
		for j := range b {
			replace := previous[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, previous[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], twoBack[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
