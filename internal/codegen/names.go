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

// kept is exported for the name of an operation or a type. One that Go can use stays as
// it is, so that a search finds it in both languages.
func kept(name string) string {
	if token.IsExported(name) && !strings.Contains(name, "_") {
		return name
	}
	return exported(unshouted(name))
}

// unshouted puts a name without small letters, such as IN_PROGRESS, into lower case.
func unshouted(name string) string {
	if name == strings.ToUpper(name) {
		return strings.ToLower(name)
	}
	return name
}

// unexported makes an identifier that starts in lower case: coverURL of "Cover_url".
func unexported(name string) string {
	all := words(name)
	if len(all) == 0 || !unicode.IsLetter(all[0][0]) {
		return "x" + camel(name)
	}
	first := string(all[0])
	return strings.ToLower(first) + camel(name)[len(first):]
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

// claimFirst claims the first of the ids that is free, or else the last with a number.
func (s scope) claimFirst(ids ...string) string {
	for _, id := range ids {
		if !s[id] {
			return s.claim(id)
		}
	}
	return s.claim(ids[len(ids)-1])
}
