package codegen

import (
	"go/token"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

var initialisms = []string{"API", "HTML", "HTTP", "ID", "IP", "ISBN", "JSON", "SQL", "URI", "URL", "UUID", "XML"}

// exported makes an exported identifier of any text: CoverURL of "cover.url".
func exported(name string) string {
	if id := camel(name); token.IsExported(id) {
		return id
	}
	return "X" + camel(name)
}

func camel(name string) string {
	var id strings.Builder
	for _, word := range words(name) {
		if upper := strings.ToUpper(string(word)); slices.Contains(initialisms, upper) {
			id.WriteString(upper)
		} else {
			id.WriteRune(unicode.ToUpper(word[0]))
			id.WriteString(string(word[1:]))
		}
	}
	return id.String()
}

// words splits at anything but letters and digits, and before a capital that
// follows a small letter.
func words(name string) (found [][]rune) {
	previous := ' '
	for _, r := range name {
		switch {
		case !inWord(r):
		case !inWord(previous) || unicode.IsLower(previous) && unicode.IsUpper(r):
			found = append(found, []rune{r})
		default:
			found[len(found)-1] = append(found[len(found)-1], r)
		}
		previous = r
	}
	return found
}

func inWord(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

// A scope hands out identifiers that are unique in it.
type scope map[string]bool

// claim returns id or, if that is taken, id with a number, as in ID_2. No name
// turns into an identifier with "_", so a numbered one never takes another name's.
func (s scope) claim(id string) string {
	free := id
	for n := 2; s[free]; n++ {
		free = id + "_" + strconv.Itoa(n)
	}
	s[free] = true
	return free
}
