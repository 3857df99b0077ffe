package text_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sage/sage/internal/text"
)

func TestHint(t *testing.T) {
	t.Parallel()
	known := []string{"id", "subtitle", "title", "pages"}
	for name, want := range map[string]string{
		"titel":   `; did you mean "title"?`,
		"TITLE":   `; did you mean "title"?`,
		"page":    `; did you mean "pages"?`,
		"subtitl": `; did you mean "subtitle"?`,
		"isbn":    "",
		"":        "",
	} {
		assert.Equal(t, want, text.Hint(name, known), name)
	}
}
