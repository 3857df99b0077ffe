package e2e_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sage/sage"
)

var someKeys = []string{"a", "b", "c.d", "é", "7"}

// A garden grows a tree of values, nulls and failures, with an error for each
// failure in one of the ways that servers write them.
type garden struct {
	t      *rapid.T
	errors []any
	truth  map[string]sage.State // by path
}

// grow follows a shape of 'm' for a map, 'l' for a list and 'v' for a number.
func (g *garden) grow(shape string, path sage.Path) any {
	g.truth[path.String()] = sage.Present
	switch fate := rapid.IntRange(0, 7).Draw(g.t, "fate"); {
	case len(path) > 0 && fate == 6:
		g.truth[path.String()] = sage.Null
		return nil
	case len(path) > 0 && fate == 7:
		g.truth[path.String()] = sage.Failed
		g.errors = append(g.errors, g.errorAt(path))
		return nil
	case shape[0] == 'v':
		return rapid.IntRange(1, 9).Draw(g.t, "value")
	case shape[0] == 'l':
		list := make([]any, rapid.IntRange(0, 3).Draw(g.t, "items"))
		for i := range list {
			list[i] = g.grow(shape[1:], append(slices.Clip(path), i))
		}
		return list
	}
	members := map[string]any{}
	for _, key := range rapid.SliceOfNDistinct(rapid.SampledFrom(someKeys[:4]), 1, 3, rapid.ID).Draw(g.t, "keys") {
		members[key] = g.grow(shape[1:], append(slices.Clip(path), key))
	}
	return members
}

func (g *garden) errorAt(path sage.Path) map[string]any {
	names := slices.DeleteFunc(slices.Clone(path), func(step any) bool { _, index := step.(int); return index })
	respelt := func(index func(int) any) (out []any) {
		for _, step := range path {
			if i, ok := step.(int); ok {
				step = index(i)
			}
			out = append(out, step)
		}
		return out
	}
	e := map[string]any{"message": "failed"}
	switch rapid.IntRange(0, 9).Draw(g.t, "form") {
	case 0:
		e["path"] = path
	case 1:
		e["path"] = append(slices.Clip(path), "deeper")
	case 2:
		e["path"] = respelt(func(i int) any { return strconv.Itoa(i) })
	case 3:
		e["query-path"] = respelt(func(int) any { return "@" })
	case 4:
		e["path"] = names
	case 5:
		e["location"] = map[string]any{"query": names[0], "attribute": append(names, nil)[1]}
	case 6:
		e["locations"] = []any{map[string]any{"query": names[0], "field": "attribute", "meta": map[string]any{"value": append(names, nil)[1]}}}
	case 7: // a subgraph's own path
		e["path"] = append(sage.Path{"_entities", 0}, path[len(path)-1])
	case 8: // a field's name in place of its alias
		lost := slices.Clone(path)
		if at := rapid.IntRange(0, len(path)-1).Draw(g.t, "aliased"); slices.Contains(names, lost[at]) {
			lost[at] = "unaliased"
		}
		e["path"] = lost
	}
	return e
}

func plant(t *rapid.T, shape string) (*sage.Result, any, map[string]sage.State) {
	g := &garden{t: t, truth: map[string]sage.State{}}
	data := g.grow(shape, nil)
	body, err := json.Marshal(map[string]any{"data": data, "errors": g.errors})
	require.NoError(t, err)
	t.Logf("%s", body)
	return parse(t, string(body)), data, g.truth
}

func visit(value any, path sage.Path, f func(sage.Path, any)) {
	f(path, value)
	switch v := value.(type) {
	case []any:
		for i, item := range v {
			visit(item, append(slices.Clip(path), i), f)
		}
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(v)) {
			visit(v[key], append(slices.Clip(path), key), f)
		}
	}
}

func TestNoFailureReadsAsNullOrZero(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		res, data, truth := plant(t, "m"+rapid.StringMatching(`[ml]{0,4}v`).Draw(t, "shape"))
		var failed []string
		visit(data, nil, func(path sage.Path, value any) {
			got := res.Get(path...)
			switch truth[path.String()] {
			case sage.Failed:
				require.Equal(t, sage.Failed, got.State(), path)
				require.Error(t, got.Decode(new(int)), path)
			case sage.Null:
				require.NotEqual(t, sage.Present, got.State(), path)
			default:
				require.Equal(t, sage.Present, got.State(), path)
			}
			if got.State() == sage.Failed {
				failed = append(failed, path.String())
			} else if number, ok := value.(int); ok {
				require.Equal(t, strconv.Itoa(number), got.String())
			}
		})
		reported := failedPaths(res.Decode(new(any)))
		require.Subset(t, reported, failed)
		for _, path := range reported {
			require.NotEqual(t, sage.Present, truth[path], path)
		}
	})
}

func TestGetAndDecodeAgree(t *testing.T) {
	t.Parallel()
	type row struct {
		A  sage.Field[[]sage.Field[int]]
		B  *sage.Field[[]sage.Field[int]] `json:"b"`
		CD sage.Field[[]sage.Field[int]]  `json:"c.d"`
		E  sage.Field[[]sage.Field[int]]  `json:"é"`
	}
	rapid.Check(t, func(t *rapid.T) {
		res, _, _ := plant(t, "mlmlv")
		var data map[string]sage.Field[[]sage.Field[row]]
		require.NoError(t, res.Decode(&data))
		agree := func(field stateful, path ...any) {
			require.Equal(t, stateOf(res.Get(path...)), stateOf(field), path)
		}
		for query := range res.Get().Entries() {
			agree(data[query], query)
			rows, _ := data[query].Get()
			for i := range res.Get(query).Items() {
				agree(rows[i], query, i)
				r, _ := rows[i].Get()
				lists := map[string]*sage.Field[[]sage.Field[int]]{"a": &r.A, "b": r.B, "c.d": &r.CD, "é": &r.E}
				for key, list := range lists {
					if list == nil || rows[i].State() == sage.Null {
						require.NotEqual(t, sage.Failed, res.Get(query, i, key).State())
						continue
					}
					agree(list, query, i, key)
					leaves, _ := list.Get()
					for j, leaf := range res.Get(query, i, key).Items() {
						agree(leaves[j], query, i, key, j)
						require.Equal(t, leaf.String(), leaves[j].String())
					}
				}
			}
		}
	})
}

// A branch is where one way of a location stops.
type branch struct {
	path  sage.Path
	meets bool // a null or a missing key
}

// branches is the walk of docs/values.md, done the slow and obvious way.
func branches(value any, at sage.Path, rest []any) (found []branch) {
	if value == nil || len(rest) == 0 {
		return []branch{{at, value == nil}}
	}
	name, isName := rest[0].(string)
	index, isIndex := rest[0].(int)
	if digits, err := strconv.Atoi(name); err == nil {
		index, isIndex = digits, true
	}
	list, _ := value.([]any)
	switch members, isMap := value.(map[string]any); {
	case isMap && isName && name != "@":
		member, has := members[name]
		if found = branches(member, append(slices.Clip(at), name), rest[1:]); !has {
			found = append(found, branch{at, false}) // it is lost, and also ends on the map
		}
		return found
	case isIndex && index < len(list):
		return branches(list[index], append(slices.Clip(at), index), rest[1:])
	case !isIndex && len(list) > 0:
		if name == "@" {
			rest = rest[1:]
		}
		for i, item := range list {
			found = append(found, branches(item, append(slices.Clip(at), i), rest)...)
		}
		return found
	}
	return []branch{{at, false}}
}

func TestLocatingFollowsTheRules(t *testing.T) {
	t.Parallel()
	step := rapid.SampledFrom([]any{"a", "b", "c.d", "7", "@", "0", 0, 1, 5})
	var tree func(t *rapid.T, depth int) any
	tree = func(t *rapid.T, depth int) any {
		switch kind := rapid.IntRange(0, 5).Draw(t, "kind"); {
		case depth > 0 && (kind == 0 || depth == 4 && kind > 2):
			return nil
		case depth > 0 && (kind == 1 || depth == 4):
			return 1
		case depth > 0 && kind < 4:
			return rapid.SliceOfN(rapid.Custom(func(t *rapid.T) any { return tree(t, depth+1) }), 0, 3).Draw(t, "list")
		}
		return rapid.MapOfN(rapid.SampledFrom(someKeys), rapid.Custom(func(t *rapid.T) any { return tree(t, depth+1) }), 1, 3).Draw(t, "map")
	}
	rapid.Check(t, func(t *rapid.T) {
		data := tree(t, 0)
		paths := rapid.SliceOfN(rapid.SliceOfN(step, 0, 4), 1, 4).Draw(t, "paths")
		var errs []any
		severities, met := make([]string, len(paths)), map[string]sage.Path{}
		for i, path := range paths {
			severities[i] = rapid.SampledFrom([]string{"", "warn", "dataloss"}).Draw(t, "severity")
			errs = append(errs, map[string]any{"message": fmt.Sprint(i), "path": path, "extensions": map[string]any{"severity": severities[i]}})
			for _, b := range branches(data, nil, path) {
				if b.meets {
					met[b.path.String()] = b.path
				}
			}
		}
		body, err := json.Marshal(map[string]any{"data": data, "errors": errs})
		require.NoError(t, err)
		t.Logf("%s", body)
		res := parse(t, string(body))

		want, places := map[string]string{}, maps.Clone(met)
		visit(data, nil, func(path sage.Path, value any) {
			if places[path.String()], want[path.String()] = path, "present"; value == nil {
				want[path.String()] = "null"
			}
		})
		for i, path := range paths {
			var direct, doubted []string
			for _, b := range branches(data, nil, path) {
				if b.meets {
					direct = append(direct, b.path.String())
					continue
				}
				visit(data, nil, func(p sage.Path, value any) {
					beneath := len(p) >= len(b.path) && slices.Equal(p[:len(b.path)], b.path)
					if beneath && value == nil && met[p.String()] == nil && severities[i] != "warn" {
						doubted = append(doubted, p.String())
					}
				})
			}
			for _, place := range slices.Concat(direct, doubted) {
				if len(direct) == 1 && len(doubted) == 0 {
					want[place] = "failed"
				} else if want[place] != "failed" {
					want[place] = "ambiguous"
				}
			}
			if severities[i] == "" {
				require.Equal(t, len(direct)+len(doubted) > 0, res.Errors[i].Severity == sage.SeverityDataLoss, "error %d", i)
			}
		}
		for place, path := range places {
			require.Equal(t, want[place], stateOf(res.Get(path...)), place)
		}
	})
}
