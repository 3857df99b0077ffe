package e2e_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The linter sees only direct imports. This also sees what comes through another package.
func TestAProgramLinksOnlyWhatItImports(t *testing.T) {
	t.Parallel()
	const (
		module    = "github.com/sage/sage"
		gqlparser = "github.com/vektah/gqlparser/v2/"
	)
	always := []string{
		module, "github.com/go-json-experiment/json", "github.com/hashicorp/go-cleanhttp", "github.com/hashicorp/go-retryablehttp",
		gqlparser + "ast", gqlparser + "gqlerror", gqlparser + "lexer", gqlparser + "parser",
	}
	for pkg, own := range map[string][]string{
		"":               nil,
		"/builder":       nil,
		"/transport/ws":  {"github.com/coder/websocket"},
		"/transport/sse": {"github.com/tmaxmax/go-sse"},
	} {
		out, err := exec.CommandContext(t.Context(), "go", "list", "-deps", "-f", "{{if not .Standard}}{{.ImportPath}}{{end}}", module+pkg).Output()
		require.NoError(t, err)
		linked := strings.Fields(string(out))
		require.Contains(t, linked, module+pkg)
		for _, name := range linked {
			allowed := slices.ContainsFunc(slices.Concat(always, own), func(prefix string) bool { return strings.HasPrefix(name, prefix) })
			assert.True(t, allowed, "%s links %s", module+pkg, name)
		}
	}
}
