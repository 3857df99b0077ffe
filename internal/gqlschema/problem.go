package gqlschema

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"
	"github.com/vektah/gqlparser/v2/lexer"

	"github.com/sage/sage/internal/text"
)

// A Problem is a mistake or a warning, at a place in a file.
type Problem struct {
	File         string // empty for the text of a request
	Line, Column int    // from 1, or 0 if the problem has no place
	Message      string
	Syntax       bool // the text could not be parsed
}

// ProblemAt returns a problem at a position, which may be nil.
func ProblemAt(at *ast.Position, format string, args ...any) Problem {
	p := Problem{Message: fmt.Sprintf(format, args...)}
	if at != nil {
		p.File, p.Line, p.Column = at.Src.Name, at.Line, at.Column
	}
	return p
}

func syntaxProblem(source *ast.Source, err error) Problem {
	p := Problem{File: source.Name, Message: err.Error(), Syntax: true}
	if parsing, ok := errors.AsType[*gqlerror.Error](err); ok {
		p.Message = parsing.Message
		if len(parsing.Locations) > 0 {
			p.Line, p.Column = parsing.Locations[0].Line, parsing.Locations[0].Column
		}
	}
	// For text that is no token, the parser often says only "Unexpected <Invalid>".
	if at, why := firstBadToken(source); why != "" && at.Line == p.Line && at.Column == p.Column {
		p.Message = why
	}
	p.Message = "Syntax Error: " + strings.TrimSuffix(text.Escape(p.Message), ".") + "."
	return p
}

// firstBadToken returns where the source first has text that is no token, and why. The
// reason is "" if there is none.
func firstBadToken(source *ast.Source) (at ast.Position, why string) {
	tokens := lexer.New(source)
	for {
		token, err := tokens.ReadToken()
		bad, _ := errors.AsType[*gqlerror.Error](err)
		switch {
		case bad != nil && strings.HasPrefix(bad.Message, "Cannot parse the unexpected character"):
			// The lexer quotes only the character's first byte.
			characters := []rune(source.Input)
			return token.Pos, fmt.Sprintf("Unexpected character %#U", characters[min(token.Pos.Start, len(characters)-1)])
		case bad != nil:
			return token.Pos, bad.Message
		case token.Kind == lexer.EOF:
			return token.Pos, ""
		}
	}
}

// String gives the form that editors follow, as in "ops.graphql:3:7: message".
func (p Problem) String() string {
	place := p.File
	if p.Line > 0 {
		place = strings.TrimPrefix(fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Column), ":")
	}
	if place == "" {
		return p.Message
	}
	return place + ": " + p.Message
}

// Problems is an error with one line for each problem.
type Problems []Problem

func (ps Problems) Error() string {
	lines := make([]string, len(ps))
	for i, p := range ps {
		lines[i] = p.String()
	}
	return strings.Join(lines, "\n")
}

// Add appends a problem at a position, which may be nil.
func (ps *Problems) Add(at *ast.Position, format string, args ...any) {
	*ps = append(*ps, ProblemAt(at, format, args...))
}

// Sorted returns the problems in the order of their places, each once. A mistake in a
// fragment is found once for each operation that uses it.
func (ps Problems) Sorted() Problems {
	return slices.Compact(slices.SortedFunc(slices.Values(ps), func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.File, b.File), a.Line-b.Line, a.Column-b.Column, cmp.Compare(a.Message, b.Message))
	}))
}
