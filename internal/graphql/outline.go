package graphql

import (
	"bytes"
	"cmp"
	"regexp"
	"strings"

	"github.com/vektah/gqlparser/v2/parser"
)

var (
	stringOrComment      = regexp.MustCompile(`(?s)"""(?:\\"""|.)*?(?:"""|$)|"(?:\\.|[^"\\\r\n])*"|#[^\r\n]*|[,\x{feff}]`)
	leadingDigit         = regexp.MustCompile(`\b\d`)
	incrementalDirective = regexp.MustCompile(`@\s*(defer|stream)\b`)

	definitionHead     = regexp.MustCompile(`^\s*'?\s*(?:(query|mutation|subscription|fragment)\b\s*(\w*)(?:\s+on\s+\w+)?(?:\s*@\s*\w+)*)?\s*$`)
	inlineFragmentHead = regexp.MustCompile(`\.\.\.\s*(on\s+\w+)?(\s*@\s*\w+)*\s*$`)
)

// outlineOf returns the text without its strings, its arguments, and all that is beneath
// its root fields. What is left still says which operations are mutations. It is "" if
// even that much cannot be made out.
//
// It also returns any "@defer" or "@stream" in the text, since the outline may lack it.
func outlineOf(text string) (outline, incremental string) {
	text = stringOrComment.ReplaceAllStringFunc(text, placeholder)
	if strings.Contains(text, `"`) { // a string is not closed
		return "", ""
	}
	if found := incrementalDirective.FindStringSubmatch(text); found != nil {
		incremental = "@" + found[1]
	}
	return withoutDetail(leadingDigit.ReplaceAllString(text, "_$0")), incremental
}

// placeholder returns a ' for a string, a " for one that is not closed, and a space for
// what GraphQL ignores.
func placeholder(token string) string {
	switch {
	case token[0] != '"':
		return " "
	case strings.HasPrefix(token, `"""`) && !strings.HasSuffix(token[3:], `"""`):
		return `"`
	}
	return "'"
}

// withoutDetail drops the parentheses, and the braces of fields, from a text that has no strings.
func withoutDetail(text string) string {
	var out strings.Builder
	var head []byte // the text since the last brace
	for depth := 0; ; {
		i := strings.IndexAny(text, "({}")
		if i < 0 {
			return out.String() + string(head) + text
		}
		head = append(head, text[:i]...)
		switch bracket := text[i]; {
		case bracket == '}':
			if isBlank(head) { // the parser refuses empty braces
				head = []byte(" " + TypeName)
			}
			out.WriteString(string(head) + "}")
			head, depth = nil, depth-1
		case bracket == '{' && depth == 0:
			out.WriteString(plainDefinition(string(head)) + "{")
			head, depth = nil, 1
		case bracket == '{' && inlineFragmentHead.Match(head):
			out.WriteString(string(head) + "{")
			head, depth = nil, depth+1
		default:
			i = closingBracket(text, i)
			if i == len(text) || isBlank(head) {
				return ""
			}
			head = append(bytes.TrimSpace(head), ' ')
			if bracket == '{' {
				out.WriteString(" " + string(head))
				head = nil
			}
		}
		text = text[i+1:]
	}
}

// plainDefinition returns the keyword and the name from what stands before a definition's braces.
func plainDefinition(head string) string {
	switch found := definitionHead.FindStringSubmatch(head); {
	case found == nil:
		return head // for the parser to refuse
	case found[1] == "fragment":
		return "fragment " + cmp.Or(found[2], "_") + " on _"
	default:
		return found[1] + " " + found[2]
	}
}

// closingBracket returns the place of the bracket that closes the one at start. It returns
// len(text) if there is none, or if they nest too deep.
func closingBracket(text string, start int) int {
	depth, closing := 0, byte('}')
	if text[start] == '(' {
		closing = ')'
	}
	for i := start; i < len(text) && depth < parser.MaxNestingDepth; i++ {
		switch text[i] {
		case text[start]:
			depth++
		case closing:
			depth--
		}
		if depth == 0 {
			return i
		}
	}
	return len(text)
}

func isBlank(text []byte) bool { return len(bytes.TrimSpace(text)) == 0 }
