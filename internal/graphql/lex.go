package graphql

import "strings"

// A lexer yields the tokens that give a document its structure. A string is the
// token `"`, whatever it holds, and the end of the text is "".
type lexer struct {
	rest   string
	token  string
	broken bool
	mentions
}

// Mentions are what the lexer has passed, at any depth.
type mentions struct {
	streamDirective string   // "@defer" or "@stream"
	spreads         []string // the names of fragments
}

// fail ends the text, so that every loop over tokens stops.
func (l *lexer) fail() { l.rest, l.token, l.broken = "", "", true }

// next moves on, and returns the token that it leaves.
func (l *lexer) next() string {
	left := l.token
	l.skipIgnored()
	length := 1
	switch {
	case l.rest == "":
		length = 0
	case l.rest[0] == '"':
		l.token = `"`
		l.skipString()
		return left
	case strings.HasPrefix(l.rest, "..."):
		length = 3
	case isWord(l.rest[0]):
		for length < len(l.rest) && isWord(l.rest[length]) {
			length++
		}
	}
	l.token, l.rest = l.rest[:length], l.rest[length:]
	switch {
	case left == "@" && (l.token == "defer" || l.token == "stream"):
		l.streamDirective = "@" + l.token
	case left == "..." && l.atName():
		l.spreads = append(l.spreads, l.token)
	}
	return left
}

func (l *lexer) skipIgnored() {
	for l.rest != "" {
		switch c := l.rest[0]; {
		case c == ' ' || c == '\t' || c == '\r' || c == '\n' || c == ',':
			l.rest = l.rest[1:]
		case c == '#':
			end := strings.IndexAny(l.rest, "\r\n")
			if end < 0 {
				end = len(l.rest)
			}
			l.rest = l.rest[end:]
		case strings.HasPrefix(l.rest, "\ufeff"):
			l.rest = l.rest[len("\ufeff"):]
		default:
			return
		}
	}
}

func (l *lexer) skipString() {
	const block = `"""`
	quote := `"`
	if strings.HasPrefix(l.rest, block) {
		quote = block
	}
	for i := len(quote); i < len(l.rest); i++ {
		switch rest := l.rest[i:]; {
		case strings.HasPrefix(rest, quote):
			l.rest = rest[len(quote):]
			return
		case quote == block:
			if strings.HasPrefix(rest, `\`+block) {
				i += len(block)
			}
		case rest[0] == '\\':
			i++
		case rest[0] == '\n' || rest[0] == '\r':
			l.fail()
			return
		}
	}
	l.fail()
}

func isWord(c byte) bool {
	return c == '_' || '0' <= c && c <= '9' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
}

// accept moves past the token if it is the one given.
func (l *lexer) accept(token string) bool {
	if l.token != token {
		return false
	}
	l.next()
	return true
}

func (l *lexer) atName() bool { return l.token != "" && isWord(l.token[0]) }

func (l *lexer) name() string {
	if !l.atName() {
		l.fail()
	}
	return l.next()
}

// skipGroup moves past a bracketed group, if one starts here.
func (l *lexer) skipGroup(opening, closing string) {
	if !l.accept(opening) {
		return
	}
	for depth := 1; depth > 0; {
		switch l.next() {
		case opening:
			depth++
		case closing:
			depth--
		case "":
			l.fail()
			return
		}
	}
}
