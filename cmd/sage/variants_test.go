package main_test

import (
	byteorder "encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/mock"
)

// A sample is one kind of file, and the command that reads it. Each has an é at
// line 2, column 9.
type sample struct {
	file, content string
	args          []string
}

var samples = []sample{
	{"request.json", "{\n    \"café\": {\"typ\": \"Book\", \"arg\": {\"id\": 1}}\n}\n", []string{"query", "--dry-run"}},
	{"resources.json", "{\n    \"café\": {\"res\": \"getBook\"}\n}\n", []string{"query", "--dry-run"}},
	{"schema.json", "{\"version\": 1, \"types\": [{\"name\":\n    \"Café\"\n}]}\n", []string{"gen", "--package", "p", "--schema"}},
	{"book.graphql", "{\n a(b: \"Zé\")\n}\n", []string{"query", "--dry-run"}},
}

func (s sample) run(t *testing.T, content string) (stdout, stderr string, exit int) {
	t.Helper()
	path := filepath.Join(t.TempDir(), s.file)
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return invocation{args: append(append([]string{}, s.args...), path)}.run(t)
}

func inUTF16(order byteorder.AppendByteOrder, text string) string {
	var encoded []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		encoded = order.AppendUint16(encoded, unit)
	}
	return string(encoded)
}

func TestUsualVariantsOfAFileAreRead(t *testing.T) {
	t.Parallel()
	lineEnds := strings.NewReplacer(`\r\n`, `\n`, `\r`, `\n`) // GraphQL text is sent with its own
	for _, s := range samples {
		want, _, _ := s.run(t, s.content)
		require.Contains(t, want, "é", s.file)
		crlf := strings.ReplaceAll(s.content, "\n", "\r\n")
		for variant, content := range map[string]string{
			"byte-order mark":      "\ufeff" + s.content,
			"CRLF":                 crlf,
			"CR":                   strings.ReplaceAll(s.content, "\n", "\r"),
			"UTF-16LE with CRLF":   inUTF16(byteorder.LittleEndian, "\ufeff"+crlf),
			"UTF-16BE":             inUTF16(byteorder.BigEndian, "\ufeff"+s.content),
			"UTF-16 without a BOM": inUTF16(byteorder.LittleEndian, s.content),
		} {
			got, stderr, _ := s.run(t, content)
			assert.Equal(t, want, lineEnds.Replace(got), "%s, %s", s.file, variant)
			assert.Empty(t, stderr, "%s, %s", s.file, variant)
		}
	}
}

func TestOtherVariantsOfAFileAreRefusedWithTheCause(t *testing.T) {
	t.Parallel()
	for _, s := range samples {
		causes := map[string]string{
			strings.ReplaceAll(s.content, "é", "\xe9"): "line 2, column 9: the text is not UTF-8",
			"\xff\xfe\x00\x00{\x00\x00\x00":            "UTF-32",
			"":                                         "is empty",
		}
		if filepath.Ext(s.file) == ".json" {
			causes["// saved by hand\n"+s.content] = "JSON has no comments"
			causes["```json\n"+s.content+"```"] = "line 1, column 1: invalid JSON"
			causes[strings.TrimSuffix(s.content, "}\n")+",}"] = "a comma cannot"
			causes[strings.TrimSuffix(s.content, "}\n")] = "ends too soon"
			causes[strings.ToUpper(s.content)] = "did you mean"
		}
		for content, cause := range causes {
			stdout, stderr, exit := s.run(t, content)
			assert.Equal(t, 2, exit, "%s: %q", s.file, content)
			assert.Contains(t, stderr, cause, "%s: %q", s.file, content)
			assert.Empty(t, stdout, "%s: %q", s.file, content)
		}
	}
}

func TestAMutationIsNotResentHoweverItIsSaved(t *testing.T) {
	t.Parallel()
	for _, text := range []string{"# pay\rmutation { pay }", "# pay\r\nmutation { pay }", inUTF16(byteorder.LittleEndian, "\ufeffmutation { pay }"), "Mutation { pay }"} {
		srv := mock.NewServer(t)
		srv.Enqueue(mock.Fault{Status: 502})
		_, stderr, _ := invocation{args: []string{"query", "--url", srv.URL, "--graphql", "-"}, stdin: text}.run(t)
		assert.Contains(t, stderr, "act outcome unknown", "%q", text)
		assert.Len(t, srv.Requests(), 1, "%q", text)
	}
}

func TestVariantsOfAnArgument(t *testing.T) {
	t.Parallel()
	const warning = `sage: warning: argument "v" is not JSON, so it is sent as a string: `
	for _, c := range []struct {
		value, sent string
		warns       bool
	}{
		{value: "\ufeff{\"a\": \"é\"}", sent: `{"a":"é"}`},
		{value: "{\r\n\"a\": 1\r\n}\r", sent: `{"a":1}`},
		{value: "[draft] Dune", sent: `"[draft] Dune"`},
		{value: `"{a}"`, sent: `"{a}"`},
		{value: `{a:1}`, sent: `"{a:1}"`, warns: true},
		{value: `[1,]`, sent: `"[1,]"`, warns: true},
		{value: `{"a": 1`, sent: `"{\"a\": 1"`, warns: true},
		{value: "// mine\n{\"a\": 1}", sent: `"// mine\n{\"a\": 1}"`, warns: true},
	} {
		stdout, stderr, _ := invocation{args: []string{"query", "--dry-run", "--graphql", "-", "--arg", "v=" + c.value}, stdin: "{a}"}.run(t)
		assert.JSONEq(t, `{"query":"{a}","variables":{"v":`+c.sent+`}}`, stdout, c.value)
		assert.Equal(t, c.warns, strings.HasPrefix(stderr, warning), "%s: %s", c.value, stderr)
	}
}

func TestSpacesInAListOfNamesAreDropped(t *testing.T) {
	t.Parallel()
	stdout, _, _ := invocation{args: []string{"query", "--dry-run", "-t", "Book", "-a", "title, pages", "-l", "author = name, born"}}.run(t)
	assert.JSONEq(t, `{"Book":{"typ":"Book","atr":["title","pages"],"lnk":{"author":["name","born"]}}}`, stdout)
}
