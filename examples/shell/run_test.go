//go:build unix

package shell_test

import (
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestScript(t *testing.T) {
	t.Parallel()
	want, err := os.ReadFile("output.golden")
	require.NoError(t, err)
	got, err := exec.CommandContext(t.Context(), "sh", "run.sh").CombinedOutput()
	require.NoError(t, err, "%s", got)
	assert.Equal(t, string(want), string(got))
}
