package e2e_test

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	fencedBlock  = regexp.MustCompile("(?s)```(?:go|json|text)\n(.*?)```")
	code         = regexp.MustCompile("(?s)```.*?```|`.*?`")
	relativeLink = regexp.MustCompile(`\]\(([^):#]+)[)#]`)
	lineStart    = regexp.MustCompile(`(?m)^[ \t]*(// )?`)
)

// Every block of Go, JSON or output in the docs must be an excerpt of a file that
// is compiled, run or compared by another test.
func TestDocsQuoteCheckedFiles(t *testing.T) {
	t.Parallel()
	project := os.DirFS("../..")
	pages, checked := map[string]string{}, ""
	require.NoError(t, fs.WalkDir(project, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			if name != "." && strings.HasPrefix(path.Base(name), ".") {
				return fs.SkipDir
			}
			return err
		}
		switch path.Ext(name) {
		case ".md", ".go", ".json", ".golden":
			content, err := fs.ReadFile(project, name)
			if path.Ext(name) == ".md" {
				pages[name] = string(content)
			} else {
				checked += "\n" + lineStart.ReplaceAllString(string(content), "")
			}
			return err
		}
		return nil
	}))

	blocks := 0
	for name, page := range pages {
		for _, block := range fencedBlock.FindAllStringSubmatch(page, -1) {
			blocks++
			if !strings.Contains(checked, "\n"+lineStart.ReplaceAllString(block[1], "")) {
				t.Errorf("%s has a block that no checked file has:\n%s", name, block[1])
			}
		}
		for _, link := range relativeLink.FindAllStringSubmatch(code.ReplaceAllString(page, ""), -1) {
			_, err := fs.Stat(project, path.Join(path.Dir(name), link[1]))
			assert.NoError(t, err, name)
		}
	}
	assert.Positive(t, blocks)
}
