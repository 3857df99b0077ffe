package jsontree_test

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/text"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // a default: the command line can choose another
	m.Run()
}

// A token is a value as jsontext finds it.
type token struct {
	start, end int
	next       int    // the first value that is not beneath it
	parent     int    // -1 for the root
	name       []byte // quoted; nil outside an object
}

// tokenize returns the values of src by jsontext alone, or else words that
// Parse's error must have.
func tokenize(src []byte) (values []token, complaint string) {
	dec := jsontext.NewDecoder(bytes.NewBuffer(src), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	open := -1
	var name []byte
	for len(values) == 0 || open >= 0 {
		within, read := dec.StackIndex(dec.StackDepth())
		before := int(dec.InputOffset())
		tok, err := dec.ReadToken()
		switch syntax, isSyntax := errors.AsType[*jsontext.SyntacticError](err); {
		case errors.Is(err, io.ErrUnexpectedEOF):
			return nil, jsontree.ErrCut.Error()
		case isSyntax:
			return nil, text.Position(src, int(syntax.ByteOffset)) + ": invalid JSON: " + syntax.Err.Error()
		case err != nil:
			return nil, jsontree.ErrEmpty.Error()
		case dec.StackDepth() > jsontree.MaxDepth:
			return nil, jsontree.ErrTooDeep.Error()
		}
		end := int(dec.InputOffset())
		start := end - len(bytes.TrimLeft(src[before:end], " \t\r\n,:"))
		switch kind := tok.Kind(); {
		case kind == '}' || kind == ']':
			values[open].end, values[open].next = end, len(values)
			open = values[open].parent
		case within == '{' && read%2 == 0:
			name = src[start:end]
		default:
			values = append(values, token{start, end, len(values) + 1, open, name})
			if name = nil; kind == '{' || kind == '[' {
				open = len(values) - 1
			}
		}
	}
	if _, err := dec.ReadToken(); !errors.Is(err, io.EOF) {
		return nil, "more text follows"
	}
	return values, ""
}

// differsFromJSONText returns the first thing on which Parse and jsontext disagree.
func differsFromJSONText(src []byte) error {
	want, complaint := tokenize(src)
	tree, err := jsontree.Parse(src)
	switch {
	case (err == nil) != (complaint == ""), err != nil && !strings.Contains(err.Error(), complaint):
		return fmt.Errorf("jsontext says %q, and Parse says: %w", complaint, err)
	case err != nil:
		return nil
	}
	// Bytes that are not UTF-8 are kept, where jsontext replaces each.
	same := func(got, quoted []byte) bool {
		content, _ := jsontext.AppendUnquote(nil, quoted)
		return bytes.Equal(got, content) || !utf8.Valid(quoted) && string(bytes.Runes(got)) == string(content)
	}
	last, items := map[[2]any]jsontree.Node{}, map[int]int{}
	for i, v := range want {
		n, parent := jsontree.Node(i), jsontree.Node(v.parent)
		raw := tree.Raw(n)
		switch {
		case len(raw) != v.end-v.start || &raw[0] != &src[v.start] || tree.End(n) != jsontree.Node(v.next):
			return fmt.Errorf("value %d is %q and ends before value %d; want %+v", i, raw, tree.End(n), v)
		case raw[0] == '"' && !same(tree.Content(n), raw):
			return fmt.Errorf("the content of %q is %q", raw, tree.Content(n))
		case v.name != nil && (!same(tree.Name(n), v.name) || !tree.Named(n, string(v.name))):
			return fmt.Errorf("the name %q is read as %q", v.name, tree.Name(n))
		case v.name != nil && !windowFits(tree.Window(n), string(tree.Name(n))):
			return fmt.Errorf("the name %q has the window %q", v.name, tree.Window(n))
		case tree.Named(n, `"a"`) != (string(v.name) == `"a"`):
			return fmt.Errorf(`the name %q is confused with "a"`, v.name)
		case v.name != nil:
			last[[2]any{parent, string(tree.Name(n))}] = n
		case i > 0:
			if index := items[v.parent]; tree.Item(parent, index) != n || !slices.Equal(tree.Path(parent, n), []any{index}) {
				return fmt.Errorf("value %d is not found at index %d", i, index)
			}
			items[v.parent]++
		}
	}
	for key, n := range last {
		if got := tree.Member(key[0].(jsontree.Node), key[1].(string)); got != n {
			return fmt.Errorf("the member %q is value %d; want %d", key[1], got, n)
		}
	}
	return nil
}

// windowFits reports whether w, if there is one, shows that name and no other.
func windowFits(w *jsontree.Window, name string) bool {
	is := func(guess string) bool { return w.Is(new(jsontree.Spell(guess))) }
	return w == nil || w.Pack() == jsontree.Pack(name) && is(name) == (len(name) < len(w)) && is("a") == (name == "a")
}

var seeds = []string{
	``, ` `, `null`, `nul`, `nulll`, `true`, `tru`, `false`, `fals`, `0`, `-0`, `-`, `01`, `1.`, `.5`, `1.5e+10`, `1E-0`, `1e`, `1e+`, `+1`, `1,`, `1 2`,
	`""`, `"`, `"\"`, `"\\"`, `"\/\b\f\n\r\t"`, `"\a"`, `"\u00e9"`, `"\u00g9"`, `"\u00e"`, `"\ud83d\ude00"`, `"\ud83d"`, `"\ude00\ud83d\u0041"`, `"\ud83d\ud83d\ude00"`,
	"\"\x00\"", "\"\x1f\"", "\"\x7f\"", "\"\xff\xa2\xdc\x80\"", "\"\\n\xc3\"", "\"1234567\n\"", `"12345678"`, `"1234567\"8"`, `"ギリシャ語 Ελληνικά"`, "\xef\xbb\xbf1", "\v1",
	`[]`, `[`, `]`, `[}`, `{]`, `[,]`, `[1,]`, `[1 2]`, `[1:2]`, `[[],{}]`, `[[]]]`, `[],`, " [ 1 ,\t\r\n2 ] ", `[7,7,7,7,7]`, `[",,,,,,,,,,,,[[[{{{"]`,
	`{}`, `{`, `{,}`, `{"a"}`, `{"a":}`, `{"a":1,}`, `{"a" 1}`, `{a:1}`, `{1:1}`, `{"a":1 "b":2}`, `{"a"::1}`, `{ "a" : { "a" : [ "a" , "a" ] } }`,
	`{"a":1,"\u0061":2,"x\"a":3,"\\":4,"":5,",":6}`, `{"a":"b","c":1,"a\":\"b\",\"c":2}`, `{"data":{"q":[{"id":1,"t":"x","p":null}]},"errors":[{"path":["q",0,"p"]}]}`,
	"[" + strings.Repeat("[1],", 200) + "2]", "{" + strings.Repeat(`"a":[1],"\n":2,"b":3,`, 9) + `"c":0}`,
	strings.Repeat("[", jsontree.MaxDepth) + strings.Repeat("]", jsontree.MaxDepth),
	strings.Repeat(`{"":`, jsontree.MaxDepth) + "[]" + strings.Repeat("}", jsontree.MaxDepth),
}

// FuzzParse shows that Parse and jsontext accept the same texts, and agree on
// where every value stands and on what every string holds.
func FuzzParse(f *testing.F) {
	for _, seed := range seeds {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, src []byte) { require.NoError(t, differsFromJSONText(src)) })
}

func TestEveryByteAtEveryPlaceInAString(t *testing.T) {
	t.Parallel()
	for place := range 20 {
		for c := range 256 {
			for _, filler := range []string{"a", "!", "]", "\xff"} { // next to the special bytes, where a borrow would show
				src := []byte(`"` + strings.Repeat(filler, 20) + `"`)
				src[1+place] = byte(c)
				require.NoError(t, differsFromJSONText(src), "%q", src)
			}
		}
	}
}

// jsonText draws a valid text.
func jsonText(depth int) *rapid.Generator[string] {
	space := rapid.SampledFrom([]string{"", "", "", " ", "\n          ", "\t", "\r\n"})
	piece := rapid.SampledFrom([]string{"a", "b", "eight by", ",", ":", "[", "}", " ", "é", "語", "\xff", `\"`, `\\`, `\n`, `\u0061`, `\ud83d`, `\uDE00`})
	quoted := rapid.Map(rapid.SliceOfN(piece, 0, 5), func(pieces []string) string { return `"` + strings.Join(pieces, "") + `"` })
	literal := rapid.SampledFrom([]string{"null", "true", "false", "0", "-0", "7", "-12.50", "1e9", "0.1E-07", "12345678901234567890"})
	return rapid.Custom(func(t *rapid.T) string {
		var value string
		switch kind := rapid.SampledFrom([]string{"{}", "[]", "string", "literal"}).Draw(t, "kind"); {
		case kind == "string":
			value = quoted.Draw(t, "string")
		case kind == "literal", depth == 0:
			value = literal.Draw(t, "literal")
		default:
			children := rapid.SliceOfN(jsonText(depth-1), 0, 20).Draw(t, "children")
			for i := 0; kind == "{}" && i < len(children); i++ {
				children[i] = space.Draw(t, "space") + quoted.Draw(t, "name") + space.Draw(t, "space") + ":" + children[i]
			}
			value = kind[:1] + strings.Join(children, ",") + space.Draw(t, "space") + kind[1:]
		}
		return space.Draw(t, "space") + value + space.Draw(t, "space")
	})
}

func TestParseAgreesWithJSONText(t *testing.T) {
	t.Parallel()
	texts := jsonText(3)
	rapid.Check(t, func(t *rapid.T) {
		src := []byte(texts.Draw(t, "text"))
		_, complaint := tokenize(src)
		require.Empty(t, complaint)
		require.NoError(t, differsFromJSONText(src))
		for range 10 {
			at := rapid.IntRange(0, len(src)-1).Draw(t, "at")
			stray := rapid.SampledFrom([]byte("\"\\,:[]{} 0.-eu\n\x00")).Draw(t, "stray")
			for _, damaged := range [][]byte{src[:at], slices.Concat(src[:at], src[at+1:]), slices.Concat(src[:at], []byte{stray}, src[at:])} {
				require.NoError(t, differsFromJSONText(damaged), "%q", damaged)
			}
		}
	})
}

// A call may allocate twelve times its reply, and reading the body takes two of those.
//
//nolint:paralleltest // it counts the allocations of the whole process
func TestIndexAndDirectoriesStayUnderEightTimesTheText(t *testing.T) {
	const size = 256 << 10
	repeated := func(open, item, closing string) string {
		return open + strings.Repeat(item+",", size/(len(item)+1)) + item + closing
	}
	var distinct strings.Builder
	for i := 0; distinct.Len() < size; i++ {
		fmt.Fprintf(&distinct, `"%x":0,`, i)
	}
	for name, src := range map[string]string{
		"digits":              repeated("[", "7", "]"),
		"empty lists":         repeated("[", "[]", "]"),
		"deep lists":          repeated("[", strings.Repeat("[", 900)+strings.Repeat("]", 900), "]"),
		"lists just wide":     repeated("[", "["+strings.Repeat("7,", 96)+"7]", "]"),
		"objects just wide":   repeated("[", "{"+strings.Repeat(`"":0,`, 16)+`"":0}`, "]"),
		"a long escaped name": repeated(`{"\n`, "abc", `":0}`),
		"one name":            repeated("{", `"":0`, "}"),
		"one escaped name":    repeated("{", `"\n":0`, "}"),
		"distinct names":      "{" + distinct.String() + `"":0}`,
		"commas in a string":  repeated(`"`, "", `"`),
		"only commas":         repeated("[", "", "]"),
		"only brackets":       strings.Repeat("[", size),
		"invalid late":        repeated("[", "7", "}"),
		"cut off":             repeated("[", "7", ""),
		"invalid after names": repeated(`{"`, "abc", `":x}`),
	} {
		body := []byte(src)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		if tree, err := jsontree.Parse(body); err == nil {
			for n := range tree.End(jsontree.Root) {
				tree.Member(n, "other")
				tree.Item(n, 50)
			}
		}
		runtime.ReadMemStats(&after)
		assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(8*len(body)), name)
	}
}
