package e2e_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
)

// inTurn returns a Fetch that gives the data of each page in turn, and fails for "".
func inTurn(pages ...string) func(context.Context, sage.Bookmark) (*sage.Result, error) {
	return func(context.Context, sage.Bookmark) (*sage.Result, error) {
		page := pages[0]
		pages = pages[1:]
		if page == "" {
			return nil, errors.New("down")
		}
		return sage.ParseResult([]byte(`{"data": ` + page + `}`))
	}
}

func TestANewCursorIsProgress(t *testing.T) {
	t.Parallel()
	pager := sage.Pager[int]{Items: sage.Path{"items"}, Cursor: sage.Path{"next"}}
	pager.Fetch = inTurn(`{"items": [1], "next": "a"}`, `{"items": [1], "next": "b"}`, `{"items": [1], "next": null}`)
	assert.Equal(t, "1 1 1", drain(t, &pager))

	pager.Next, pager.Fetch = sage.Bookmark{}, inTurn(`{"items": [1], "next": "a"}`, `{"items": [1], "next": "a"}`)
	assert.Regexp(t, "^1 END .* this page before", drain(t, &pager))

	var pages []string
	for i := range 150 {
		pages = append(pages, fmt.Sprintf(`{"items": [null], "next": %d}, "errors": [{"message": "x", "path": ["items", 0]}]`, i))
	}
	pager.Next, pager.Fetch = sage.Bookmark{}, inTurn(append(pages, `{"items": [1], "next": null}`)...)
	assert.Equal(t, strings.Repeat("failed ", 150)+"1", drain(t, &pager))
}

func TestPagesWhoseNodesAllFailedAreNotAlike(t *testing.T) {
	t.Parallel()
	const page = `{"items": [{"__typename": "Edge", "node": null}]}, "errors": [{"message": "x", "path": ["items", 0, "node"]}]`
	pager := sage.Pager[int]{Items: sage.Path{"items"}, Fetch: inTurn(page, page, `{"items": []}`)}
	assert.Equal(t, "failed failed", drain(t, &pager))
}

func TestAResumedPagerRemembersWhatItSaw(t *testing.T) {
	t.Parallel()
	byOffset := sage.Pager[int]{Items: sage.Path{"items"}, Fetch: inTurn(`{"items": [1]}`, `{"items": [2]}`, "", "", `{"items": [1]}`, "", `{"items": [2]}`)}
	for _, want := range []string{"^1 2 END down", "^END down", "^END .* this page before", "^END down", "^END .* this page before"} {
		assert.Regexp(t, want, drain(t, &byOffset))
	}

	const noCursor = `{"items": [3], "next": null}, "errors": [{"message": "lost", "path": ["next"]}]`
	byCursor := sage.Pager[int]{Items: sage.Path{"items"}, Cursor: sage.Path{"next"}, Fetch: inTurn(
		`{"items": [1], "next": "a"}`, `{"items": [2], "next": "b"}`, noCursor, noCursor, "", `{"items": [3], "next": "c"}`, `{"items": [4], "next": "a"}`)}
	for _, want := range []string{"^1 2 3 END .* lost", "^END .* lost", "^END down", "^4 END .* this cursor before"} {
		assert.Regexp(t, want, drain(t, &byCursor))
	}
}

// pagersOver page through a list, three items at a time, by cursor and by number.
func pagersOver(list *[]int) map[string]sage.Pager[int] {
	reply := func(from int) (*sage.Result, error) {
		items := (*list)[min(from, len(*list)):min(from+3, len(*list))]
		body, _ := json.Marshal(map[string]any{"data": map[string]any{"items": items}})
		return sage.ParseResult(body)
	}
	return map[string]sage.Pager[int]{
		"cursor": {Items: sage.Path{"items"}, Cursor: sage.Path{"items", -1}, Fetch: func(_ context.Context, at sage.Bookmark) (*sage.Result, error) {
			after, _ := strconv.Atoi(at.CursorField().Or("0"))
			from, _ := slices.BinarySearch(*list, after+1)
			return reply(from)
		}},
		"number": {Items: sage.Path{"items"}, ByNumber: true, Fetch: func(_ context.Context, at sage.Bookmark) (*sage.Result, error) {
			return reply(3 * (at.Page - 1))
		}},
	}
}

func TestResumingInsideAPageLosesNoItem(t *testing.T) {
	t.Parallel()
	var list []int
	for name, first := range pagersOver(&list) {
		for deleted, want := range map[int]string{0: "6 7", 4: "5 6 7", 5: "4 6 7", 6: "7"} {
			list = []int{1, 2, 3, 4, 5, 6, 7}
			pager := first
			for item, err := range pager.All(t.Context()) {
				require.NoError(t, err)
				if item == 5 {
					break
				}
			}
			saved, err := json.Marshal(pager.Next)
			require.NoError(t, err)
			list = slices.DeleteFunc(list, func(item int) bool { return item == deleted })

			resumed := first
			require.NoError(t, json.Unmarshal(saved, &resumed.Next))
			assert.Equal(t, want, drain(t, &resumed), "by %s, without %d", name, deleted)
			assert.Equal(t, want, drain(t, &pager), "by %s, without %d", name, deleted)
		}
	}
}

func TestStoredBookmarksKeepTheirMeaning(t *testing.T) {
	t.Parallel()
	for _, saved := range []string{`{"cursor": 3, "offset": 2}`, `{"cursor": 3, "offset": 2, "checksum": 4289962299}`} {
		pager := pagersOver(&[]int{1, 2, 3, 4, 5, 6, 7})["cursor"]
		require.NoError(t, json.Unmarshal([]byte(saved), &pager.Next))
		assert.Equal(t, "6 7", drain(t, &pager), saved)
	}
}

func TestPagingByNumber(t *testing.T) {
	t.Parallel()
	more, count := sage.Path{"more"}, sage.Path{"pages"}
	for _, c := range []struct {
		pager sage.Pager[int]
		pages []string
		want  string
	}{
		{sage.Pager[int]{}, []string{`{"items": [1, 2]}`, `{"items": [3]}`, `{"items": []}`}, "^1 2 3$"},
		{sage.Pager[int]{}, []string{`{"items": [1]}`, `{"items": [1]}`}, "^1 END .* this page before"},
		{sage.Pager[int]{More: more}, []string{`{"items": [1], "more": true}`, `{"items": [2], "more": false}`}, "^1 2$"},
		{sage.Pager[int]{PageCount: count}, []string{`{"items": [1], "pages": 2}`, `{"items": [2], "pages": 2}`}, "^1 2$"},
		{sage.Pager[int]{PageCount: count}, []string{`{"items": [], "pages": 0}`}, "^$"},
		{sage.Pager[int]{PageCount: count}, []string{`{"items": [1], "pages": null}`}, "^1 END .* the count is null"},
		{sage.Pager[int]{PageCount: count}, []string{`{"items": [], "pages": 2}`, `{"items": [3], "pages": 2}`}, "^3$"},
		{sage.Pager[int]{More: more}, slices.Repeat([]string{`{"items": [], "more": true}`}, 101), "^END .* this page before"},
		{sage.Pager[int]{PageCount: count, More: more}, nil, "^END .* in place of More"},
		{sage.Pager[int]{Cursor: more}, nil, "^END .* not both"},
		{sage.Pager[int]{Next: sage.Bookmark{Page: -1}}, nil, "^END .* negative"},
	} {
		fetched, fetch := 0, inTurn(c.pages...)
		c.pager.Items, c.pager.ByNumber = sage.Path{"items"}, true
		c.pager.Fetch = func(ctx context.Context, at sage.Bookmark) (*sage.Result, error) {
			fetched++
			assert.Equal(t, fetched, at.Page)
			return fetch(ctx, at)
		}
		assert.Regexp(t, c.want, drain(t, &c.pager))
		assert.Len(t, c.pages, fetched)
	}
}

func TestABookmarksCursorAsAVariable(t *testing.T) {
	t.Parallel()
	for cursor, want := range map[string]string{``: "absent", `"a\"b"`: `a"b`, `17`: "17", `{"id": 1}`: "failed"} {
		assert.Equal(t, want, sage.Bookmark{Cursor: json.RawMessage(cursor)}.CursorField().String())
	}
}
