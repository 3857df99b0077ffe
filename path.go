package sage

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/sage/sage/internal/text"
)

// A Path is the way to a value: names as strings and list indexes as ints. It
// can be passed to [Result.Get].
type Path []any

// String writes the path for people, as in shelf[2].pages. A name that could be
// misread is quoted, as in dune["cover.url"].
func (p Path) String() string {
	var out strings.Builder
	for _, step := range p {
		if out.Len() > messageLimit {
			out.WriteString("…")
			break
		}
		switch name, isName := step.(string); {
		case !isName:
			out.WriteString("[" + text.Line(fmt.Sprint(step), nameLimit) + "]")
		case len(name) > nameLimit:
			out.WriteString("[" + strconv.Quote(name[:nameLimit]) + "…]")
		case name == "" || strings.ContainsFunc(name, needsQuotes):
			out.WriteString("[" + strconv.Quote(name) + "]")
		case out.Len() > 0:
			out.WriteString("." + name)
		default:
			out.WriteString(name)
		}
	}
	return out.String()
}

func needsQuotes(r rune) bool {
	return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_-$@", r)
}
