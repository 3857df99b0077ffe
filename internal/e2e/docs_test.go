package e2e_test

import (
	"cmp"
	"encoding/json"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
)

var (
	fencedBlock  = regexp.MustCompile("(?s)```(?:go|json|text)\n(.*?) *```")
	exampleBlock = regexp.MustCompile("(?s)```jsonc\n(.*?)```")
	code         = regexp.MustCompile("(?s)```.*?```|`.*?`")
	relativeLink = regexp.MustCompile(`\]\(([^):#]*)(#[^)]*)?\)`)
	heading      = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInAnchor  = regexp.MustCompile(`[^\w -]`)
	lineStart    = regexp.MustCompile(`(?m)^[ \t]*(// )?`)
)

var project = os.DirFS("../..")

// projectFiles returns the content of each file with one of the extensions, by name.
func projectFiles(t *testing.T, extensions ...string) map[string]string {
	t.Helper()
	files := map[string]string{}
	require.NoError(t, fs.WalkDir(project, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && strings.HasPrefix(path.Base(name), "."):
			return fs.SkipDir
		case entry.IsDir() || !slices.Contains(extensions, path.Ext(name)):
			return nil
		}
		content, err := fs.ReadFile(project, name)
		files[name] = string(content)
		return err
	}))
	return files
}

// Every block of Go, JSON or output in the docs must be an excerpt of a file that
// is compiled, run or compared by another test.
func TestDocsQuoteCheckedFiles(t *testing.T) {
	t.Parallel()
	var checked strings.Builder
	for _, content := range projectFiles(t, ".go", ".json", ".golden") {
		checked.WriteString("\n" + lineStart.ReplaceAllString(content, ""))
	}
	blocks := 0
	for name, page := range projectFiles(t, ".md") {
		for _, block := range fencedBlock.FindAllStringSubmatch(page, -1) {
			blocks++
			if !strings.Contains(checked.String(), "\n"+lineStart.ReplaceAllString(block[1], "")) {
				t.Errorf("%s has a block that no checked file has:\n%s", name, block[1])
			}
		}
	}
	assert.Positive(t, blocks)
}

func TestDocsLinkToWhatExists(t *testing.T) {
	t.Parallel()
	pages := projectFiles(t, ".md")
	for name, page := range pages {
		for _, link := range relativeLink.FindAllStringSubmatch(code.ReplaceAllString(page, ""), -1) {
			target := path.Join(path.Dir(name), cmp.Or(link[1], path.Base(name)))
			_, err := fs.Stat(project, target)
			assert.NoError(t, err, name)
			anchors := []string{""}
			for _, h := range heading.FindAllStringSubmatch(pages[target], -1) {
				anchors = append(anchors, "#"+strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-"))
			}
			assert.Contains(t, anchors, link[2], "%s links to %s", name, target)
		}
	}
}

// exampleParts are an example's request, status, body and claims.
var exampleParts = regexp.MustCompile(`^(?:// In reply to (.*?)(?:, with status (\d+))?\n)?((?:[^/].*\n)+)((?:// .*: .*\n)+)$`)

// Every example reply in the docs must be read as its comments claim.
func TestDocsExampleReplies(t *testing.T) {
	t.Parallel()
	examples := 0
	for name, page := range projectFiles(t, ".md") {
		for _, block := range exampleBlock.FindAllStringSubmatch(page, -1) {
			examples++
			parts := exampleParts.FindStringSubmatch(block[1])
			require.NotNil(t, parts, "%s:\n%s", name, block[1])
			c := conformanceCase{}
			c.Status, _ = strconv.Atoi(parts[2])
			if c.Want.Sends = new(0); strings.HasPrefix(parts[1], "{") {
				require.NoError(t, json.Unmarshal([]byte(parts[1]), &c.Request))
			} else {
				c.GraphQL = parts[1]
			}
			res, sends, err := c.send(t, []byte(parts[3]), "application/json", nil)
			for claim := range strings.Lines(parts[4]) {
				subject, want, _ := strings.Cut(strings.TrimSpace(claim[2:]), ": ")
				assert.ElementsMatch(t, strings.Split(strings.ToLower(want), ", "), observe(subject, res, sends, err), "%s:\n%s", name, block[1])
			}
		}
	}
	assert.Positive(t, examples)
}

// observe says what is so of a claim's subject, in lower case.
func observe(subject string, res *sage.Result, sends int, err error) (words []string) {
	switch {
	case subject == "requests sent":
		return []string{strconv.Itoa(sends)}
	case subject == "safe to resend":
		return []string{strconv.FormatBool(sage.SafeToResend(err))}
	case subject == "the call" && err == nil:
		return []string{"no error"}
	case subject == "the call":
		for _, name := range append(matching(err, outcomes), matching(err, kinds)...) {
			words = append(words, "err"+strings.ReplaceAll(name, "_", ""))
		}
		return words
	}
	v := res.Get(pathOf("/" + strings.NewReplacer(".", "/", "[", "/", "]", "").Replace(subject))...)
	if words = []string{v.State().String()}; v.Ambiguous() {
		words = append(words, "ambiguous")
	}
	return words
}
