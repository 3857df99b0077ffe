package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
)

// The golden files show that a pipe gets no colour.
func TestColour(t *testing.T) {
	t.Parallel()
	res, err := sage.ParseResult([]byte(`{"errors":[{"message":"no","path":["b"]}],"data":{"a":null,"b":null}}`))
	require.NoError(t, err)
	var out strings.Builder
	require.NoError(t, printTree(&out, outcome{res: res}, true))
	assert.Equal(t, "a: \x1b[2mnull\x1b[0m\nb: \x1b[31mFAILED no\x1b[0m\n", out.String())
}
