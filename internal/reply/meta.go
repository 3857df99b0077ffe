package reply

import (
	"maps"
	"regexp"
	"slices"

	"github.com/sage/sage/internal/jsontree"
)

// readMeta merges the two names of a free-form map. It returns nil for none.
func readMeta(tree *jsontree.Tree, meta, extensions jsontree.Node) (merged map[string]any) {
	for _, n := range [...]jsontree.Node{extensions, meta} {
		if tree.Kind(n) != jsontree.Object {
			continue
		}
		members, _ := tree.Any(n, jsontree.Float).(map[string]any)
		if merged == nil {
			merged = members
		} else {
			maps.Copy(merged, members)
		}
	}
	return merged
}

// CloneMeta copies a meta at every depth, so that its new owner may change it.
func CloneMeta(meta map[string]any) map[string]any {
	if meta == nil {
		return nil
	}
	return copyMap(meta, func(map[string]any, string) bool { return false })
}

// debuggingKeys are the folded names under which servers put debugging detail, such as a
// stack trace. The client keeps that, but never prints, logs or stores it.
var debuggingKeys = []string{
	"stacktrace", "stack", "trace", "backtrace", "traceback", "tracing",
	"exception", "originalerror", "debug", "debuginfo", "debugmessage", "internal",
}

func isDebuggingKey(name string) bool { return slices.Contains(debuggingKeys, Fold(name)) }

// WithoutDebugging copies a meta without the debugging detail at any depth. It never
// returns nil.
func WithoutDebugging(meta map[string]any) map[string]any {
	return copyMap(meta, func(members map[string]any, name string) bool {
		placeOfTrace := members["trace"] != nil && (name == "file" || name == "line")
		return placeOfTrace || isDebuggingKey(name)
	})
}

// jsonKey also finds a key in JSON that is quoted inside a string.
var jsonKey = regexp.MustCompile(`\\*"([\w-]+)\\*"\s*:`)

// BeforeDebugging cuts a text off at its first JSON key for debugging detail, and marks the
// cut with an ellipsis. The text need not be whole or valid.
func BeforeDebugging(text []byte) []byte {
	for start := 0; ; {
		found := jsonKey.FindSubmatchIndex(text[start:])
		if found == nil {
			return text
		}
		if isDebuggingKey(string(text[start+found[2] : start+found[3]])) {
			return slices.Concat(text[:start+found[0]], []byte("…"))
		}
		start += found[1]
	}
}

// copyMap copies a map at every depth, without the members that leaveOut picks.
func copyMap(members map[string]any, leaveOut func(members map[string]any, name string) bool) map[string]any {
	copied := make(map[string]any, len(members))
	for name, value := range members {
		if !leaveOut(members, name) {
			copied[name] = copyValue(value, leaveOut)
		}
	}
	return copied
}

func copyValue(value any, leaveOut func(members map[string]any, name string) bool) any {
	switch value := value.(type) {
	case map[string]any:
		return copyMap(value, leaveOut)
	case []any:
		copied := make([]any, len(value))
		for i, item := range value {
			copied[i] = copyValue(item, leaveOut)
		}
		return copied
	}
	return value
}
