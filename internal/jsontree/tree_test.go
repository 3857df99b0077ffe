package jsontree_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/internal/jsontree"
)

func TestNarrowAndWideContainersReadAlike(t *testing.T) {
	t.Parallel()
	for _, width := range []int{3, 40} {
		var members, items []string
		for i := range width {
			members = append(members, fmt.Sprintf(`"k%d" : %d`, i, i))
			items = append(items, fmt.Sprintf("[ %d ]", i))
		}
		tree, err := jsontree.Parse(fmt.Appendf(nil, ` {%s, "\u006b1": [%s]} `, strings.Join(members, ",\n"), strings.Join(items, ",")))
		require.NoError(t, err)

		list := tree.Member(jsontree.Root, "k1")
		assert.Equal(t, width, tree.Len(list), "the last of a repeated name counts")
		assert.Len(t, slices.Collect(tree.Values(jsontree.Root)), width)
		leaf := tree.Item(tree.Item(list, 2), 0)
		assert.Equal(t, "2", string(tree.Raw(leaf)))
		assert.Equal(t, []any{"k1", 2, 0}, tree.Path(jsontree.Root, leaf))
		assert.Equal(t, jsontree.None, tree.Item(list, width))
		assert.Equal(t, jsontree.None, tree.Member(jsontree.Root, "other"))
	}
}

func TestTruthyFollowsJavaScript(t *testing.T) {
	t.Parallel()
	for src, want := range map[string]bool{
		`null`: false, `false`: false, `0`: false, `-0.0`: false, `1e-400`: false, `""`: false,
		`true`: true, `-1`: true, `0.5`: true, `1e400`: true, `"0"`: true, `"false"`: true, `[]`: true, `{}`: true,
	} {
		tree, err := jsontree.Parse([]byte(src))
		require.NoError(t, err)
		assert.Equal(t, want, tree.Truthy(jsontree.Root), src)
		assert.False(t, tree.Truthy(jsontree.None))
	}
}

func TestParseErrors(t *testing.T) {
	t.Parallel()
	for src, want := range map[string]string{
		" \n":           "the text is empty",
		"{\n \"é\": x}": "line 2, column 7: invalid JSON",
		`{"a": [1`:      "line 1, column 9: the JSON ends too soon",
		"{}\n{}":        "line 2, column 1: more text follows",
		"]":             "line 1, column 1: invalid JSON",
	} {
		_, err := jsontree.Parse([]byte(src))
		assert.ErrorContains(t, err, want)
	}
}

func TestDepthLimit(t *testing.T) {
	t.Parallel()
	nested := func(n int) []byte { return []byte(strings.Repeat("[", n) + strings.Repeat("]", n)) }
	_, err := jsontree.Parse(nested(jsontree.MaxDepth))
	require.NoError(t, err)
	_, err = jsontree.Parse(nested(jsontree.MaxDepth + 1))
	require.ErrorIs(t, err, jsontree.ErrTooDeep)
}

func TestAnyKeepsEveryDigit(t *testing.T) {
	t.Parallel()
	tree, err := jsontree.Parse([]byte(`[1, 0.5, 9007199254740993, 1e30, 1e999, "a\ud83d", true, null, {}]`))
	require.NoError(t, err)
	assert.Equal(t,
		[]any{1.0, 0.5, json.Number("9007199254740993"), 1e30, json.Number("1e999"), "a\ufffd", true, nil, map[string]any{}},
		tree.Any(jsontree.Root, jsontree.Float))
}
