//go:build linux || darwin

package main_test

import (
	"io"
	"testing"

	"github.com/creack/pty"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestColourNeedsATerminalAndNoObjection(t *testing.T) {
	t.Parallel()
	env := append(serveMock(t), "TERM=xterm", "NO_COLOR=")
	query := invocation{args: []string{"query", "-t", "Book", "-a", "subtitle"}, env: env}
	piped, _, _ := query.run(t)
	assert.Equal(t, "Book:\n  subtitle: null\n", piped)

	for setting, null := range map[string]string{
		"NO_COLOR=": "\x1b[2mnull\x1b[0m", "NO_COLOR=1": "null", "NO_COLOR=0": "null", "TERM=dumb": "null",
	} {
		screen, terminal, err := pty.Open()
		require.NoError(t, err)
		cmd := query.command(t)
		cmd.Env, cmd.Stdout = append(cmd.Env, setting), terminal
		require.NoError(t, cmd.Start())
		require.NoError(t, terminal.Close())
		shown, _ := io.ReadAll(screen) // Linux ends it with an error
		require.NoError(t, cmd.Wait())
		require.NoError(t, screen.Close())
		assert.Equal(t, "Book:\r\n  subtitle: "+null+"\r\n", string(shown), setting)
	}
}
