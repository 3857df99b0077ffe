package main

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/term"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/text"
)

// ANSI styles.
const (
	dim    = "2"
	red    = "31"
	yellow = "33"
)

// colourful reports whether out is a terminal on which colour is welcome.
func colourful(out *os.File) bool {
	return os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb" && term.IsTerminal(int(out.Fd()))
}

// A tree prints a result for people.
type tree struct {
	out     *bufio.Writer
	colour  bool
	shown   map[*sage.Error]bool
	failing map[*sage.Error]bool // these are shown at the values that they failed, and not at their good neighbours
}

// printTree prints the data, the queries that are missing from it, the refusals in it,
// and the errors that no value shows.
func printTree(out io.Writer, o outcome, colour bool) error {
	res := o.res
	t := tree{out: bufio.NewWriter(out), colour: colour, shown: map[*sage.Error]bool{}, failing: map[*sage.Error]bool{}}
	walk(res.Get(), nil, func(v sage.Value, _ sage.Path) {
		if v.State() == sage.Failed {
			for _, e := range v.Errors() {
				t.failing[e] = true
			}
		}
	})
	for name, query := range res.Get().Entries() {
		t.value(label(name), query, "", o.acts[name])
	}
	for _, name := range o.missing {
		t.line(label(name) + ": " + t.paint(red, "MISSING") + inBrackets(o.acts[name]))
	}
	for _, r := range o.refusals {
		for _, reason := range r.reasons {
			t.line(t.paint(red, "REFUSED "+text.Escape(r.path.String()+": "+bare(reason.Error()))))
		}
	}
	for _, e := range res.Errors {
		if !t.shown[e] {
			t.line(t.paint(yellow, e.Severity.String()+": "+bare(e.Error())))
		}
	}
	return t.out.Flush()
}

// walk visits v and everything beneath it. The path is valid only during a visit.
func walk(v sage.Value, path sage.Path, visit func(sage.Value, sage.Path)) {
	visit(v, path)
	for name, child := range v.Entries() {
		walk(child, append(path, name), visit)
	}
	for i, child := range v.Items() {
		walk(child, append(path, i), visit)
	}
}

// line leaves a failure to write for Flush to report.
func (t tree) line(s string) { _, _ = t.out.WriteString(s + "\n") }

func (t tree) paint(style, s string) string {
	if !t.colour {
		return s
	}
	return "\x1b[" + style + "m" + s + "\x1b[0m"
}

func (t tree) children(v sage.Value, indent string) {
	for name, child := range v.Entries() {
		t.value(label(name), child, indent, "")
	}
	for i, child := range v.Items() {
		t.value(fmt.Sprintf("[%d]", i), child, indent, "")
	}
}

func (t tree) value(name string, v sage.Value, indent, remark string) {
	line := indent + name + ":"
	switch {
	case v.State() == sage.Null:
		line += " " + t.paint(dim, "null")
	case v.Ambiguous():
		line += " " + t.paint(yellow, "FAILED? "+t.notes(v))
	case v.State() == sage.Failed:
		line += " " + t.paint(red, "FAILED "+t.notes(v))
	default:
		// An act without attributes gives an empty map, which says nothing.
		if s := scalar(v); s != "" && (s != "{}" || remark == "") {
			line += " " + s
		}
		notes := t.notes(v)
		if notes != "" {
			line += "  " + t.paint(yellow, notes)
		}
	}
	t.line(line + inBrackets(remark))
	t.children(v, indent+"  ")
}

func inBrackets(remark string) string {
	if remark == "" {
		return ""
	}
	return " (" + remark + ")"
}

// notes describes the first few errors of a value, and marks them as shown. The rest
// follow the tree.
func (t tree) notes(v sage.Value) string {
	var notes []string
	present := v.State() == sage.Present
	errs := slices.DeleteFunc(slices.Clone(v.Errors()), func(e *sage.Error) bool { return present && t.failing[e] })
	for _, e := range errs[:min(len(errs), 3)] {
		t.shown[e] = true
		note := bare((&sage.Error{Message: e.Message, Code: e.Code, ID: e.ID}).Error())
		if present {
			note = e.Severity.String() + ": " + note
		}
		if len(notes) == 0 || notes[len(notes)-1] != note {
			notes = append(notes, note)
		}
	}
	return strings.Join(notes, "; ")
}

// scalar returns "" for a list or map that has something in it.
func scalar(v sage.Value) string {
	for range v.Entries() {
		return ""
	}
	for range v.Items() {
		return ""
	}
	raw := v.String()
	var content string
	if raw[0] == '"' {
		_ = v.Decode(&content) // fills it even if an error says that it is incomplete
		return strconv.Quote(content)
	}
	return strings.Join(strings.Fields(raw), "")
}

func label(name string) string { return cmp.Or(text.Escape(name), `""`) }
