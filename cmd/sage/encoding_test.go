//go:build unix

package main_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

// Only on Unix can a command line hold bytes that are no text.
func TestAWordThatIsNotUTF8IsRefused(t *testing.T) {
	t.Parallel()
	for line, place := range map[string]string{
		"query --dry-run -t Caf\xe9":                        "word 4",
		"query --dry-run -t Book --arg a=[\"caf\xe9\"]":     "word 6",
		"gen --package p --schema - --collection Caf\xe9=B": "word 7",
	} {
		_, stderr, exit := invocation{args: strings.Fields(line)}.run(t)
		assert.Equal(t, 2, exit, "%q", line)
		assert.Contains(t, stderr, place+` after "sage" is not UTF-8`, "%q", line)
	}
}
