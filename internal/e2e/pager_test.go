package e2e_test

import (
	"context"
	"encoding/json"
	"fmt"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
)

// drain runs a pager to its end, and describes what it yields.
func drain(t *testing.T, p *sage.Pager[int]) string {
	t.Helper()
	var got []string
	for item, err := range p.All(t.Context()) {
		switch {
		case p.Err() != nil:
			got = append(got, "END "+err.Error())
		case err != nil:
			got = append(got, "failed")
		default:
			got = append(got, strconv.Itoa(item))
		}
	}
	return strings.Join(got, " ")
}

func TestPagerEndings(t *testing.T) {
	t.Parallel()
	items, cursor, more := sage.Path{"items"}, sage.Path{"next"}, sage.Path{"more"}
	byOffset, byCursor := sage.Pager[int]{Items: items}, sage.Pager[int]{Items: items, Cursor: cursor}
	flagged, connection := sage.Pager[int]{Items: items, More: more}, sage.Pager[int]{Items: items, Cursor: cursor, More: more}
	byLast := sage.Pager[int]{Items: items, Cursor: sage.Path{"items", -1}}
	fails := func(data string, path ...any) string {
		text, _ := json.Marshal(path)
		return data + `, "errors": [{"message": "down", "path": ` + string(text) + `}]`
	}
	for name, c := range map[string]struct {
		pager       sage.Pager[int]
		pages       []string
		want, asked string
	}{
		"an empty page":        {byOffset, []string{`{"items": [1, 2]}`, `{"items": [3]}`, `{"items": []}`}, "1 2 3", "0 2 3"},
		"a null list":          {connection, []string{`{"items": null, "more": null}`}, "", "0"},
		"a list that vanishes": {flagged, []string{`{"items": [1], "more": true}`, `{"items": null, "more": null}`}, "1 END sage: more: the flag is null", "0 1"},
		"a false flag":         {flagged, []string{`{"items": [1], "more": true}`, `{"items": [2], "more": false}`}, "1 2", "0 1"},
		"a null cursor":        {byCursor, []string{`{"items": [1], "next": "a"}`, `{"items": [], "next": 7}`, `{"items": [2], "next": null}`}, "1 2", `0 "a"0 70`},
		"an empty cursor":      {byCursor, []string{`{"items": [1], "next": ""}`}, "1", "0"},
		"the last item":        {byLast, []string{`{"items": [1, 2]}`, `{"items": []}`}, "1 2", "0 20"},
		"a failed item":        {byOffset, []string{fails(`{"items": [1, null, "x"]}`, "items", 1), `{"items": []}`}, "1 failed failed", "0 3"},
		"a failed page":        {byOffset, []string{`{"items": [1]}`, fails(`{"items": null}`, "items")}, "1 END sage: items: down", "0 1"},
		"a failed empty page":  {byOffset, []string{fails(`{"items": []}`)}, "END sage: items: down", "0"},
		"no data":              {byOffset, []string{`null`}, "END sage: execution aborted", "0"},
		"an incomplete page":   {byOffset, []string{`{"items": [1]}, "hasNext": true`}, "END sage: items: may have failed", "0"},
		"a missing page":       {byOffset, []string{`{}`}, "END sage: items: the value is not in the response", "0"},
		"not a list":           {byOffset, []string{`{"items": {}}`}, "END sage: items: the page is a map, not a list", "0"},
		"a failed cursor":      {byCursor, []string{fails(`{"items": [1], "next": null}`, "next")}, "1 END sage: next: down", "0"},
		"a doubted cursor":     {byCursor, []string{fails(`{"items": [1], "next": null}`)}, "1 END sage: next: may have failed", "0"},
		"a missing cursor":     {byCursor, []string{`{"items": [1]}`}, "1 END sage: next: the value is not", "0"},
		"a null last item":     {byLast, []string{`{"items": [1, null]}`}, "1 0 END sage: items[1]: the last item has no cursor", "0"},
		"a failed flag":        {connection, []string{fails(`{"items": [1], "next": "a", "more": null}`, "more")}, "1 END sage: more: down", "0"},
		"a flag with an error": {flagged, []string{fails(`{"items": [1], "more": false}`, "more")}, "1 END sage: more: down", "0"},
		"an error around the flag": {
			sage.Pager[int]{Items: items, More: sage.Path{"info", "more"}}, []string{fails(`{"items": [1], "info": {"more": false}}`, "info")}, "1 END sage: info: down", "0",
		},
		"an empty cursor with an error": {byCursor, []string{fails(`{"items": [1], "next": ""}`, "next")}, "1 END sage: next: down", "0"},
		"a cursor that leads to null":   {byCursor, []string{`{"items": [1], "next": "a"}`, `{"items": null, "next": null}`}, "1 END sage: items: the list is null", `0 "a"0`},
		"the list's owner vanishes": {
			sage.Pager[int]{Items: sage.Path{"a", "items"}}, []string{`{"a": {"items": [1]}}`, `{"a": null}`}, "1 END sage: a: the list is null", "0 1",
		},
		"failed pages are not alike": {
			byOffset, []string{fails(`{"items": [null]}`, "items", 0), fails(`{"items": [null]}`, "items", 0), `{"items": []}`}, "failed failed", "0 1 2",
		},
		"a null flag":         {flagged, []string{`{"items": [1], "more": null}`}, "1 END sage: more: the flag is null", "0"},
		"more, but no cursor": {connection, []string{`{"items": [1], "next": null, "more": true}`}, "1 END sage: items: the service says that there is more", "0"},
		"more, but no items":  {flagged, []string{`{"items": [], "more": true}`}, "END sage: items: the service says that there is more", "0"},
		"a repeated page":     {byOffset, []string{`{"items": [1]}`, `{"items": [2]}`, `{"items": [1]}`}, "1 2 END sage: items: the service has sent this page before", "0 1 2"},
		"a repeated cursor": {
			byCursor, []string{`{"items": [1], "next": "a"}`, `{"items": [2], "next": "b"}`, `{"items": [3], "next": "a"}`},
			"1 2 3 END sage: next: the service has sent this cursor before", `0 "a"0 "b"0`,
		},
	} {
		var asked []string
		c.pager.Fetch = func(_ context.Context, at sage.Bookmark) (*sage.Result, error) {
			asked = append(asked, fmt.Sprint(string(at.Cursor), at.Offset))
			return sage.ParseResult([]byte(`{"data": ` + c.pages[len(asked)-1] + `}`))
		}
		got := drain(t, &c.pager)
		if strings.Contains(c.want, "END") {
			got = got[:min(len(got), len(c.want))]
		}
		assert.Equal(t, c.want, got, name)
		assert.Equal(t, c.asked, strings.Join(asked, " "), name)
	}
	assert.Contains(t, drain(t, &sage.Pager[int]{}), "needs Fetch and Items")
}

func TestPagerOnAServiceThatIgnoresTheBookmark(t *testing.T) {
	t.Parallel()
	always := func(body string) *sage.Pager[int] {
		return &sage.Pager[int]{Items: sage.Path{"items"}, Fetch: func(context.Context, sage.Bookmark) (*sage.Result, error) { return parse(t, body), nil }}
	}
	pager := always(`{"data": {"items": [1, 2]}}`)
	assert.Regexp(t, "^1 2 END", drain(t, pager))
	assert.Regexp(t, "^END", drain(t, pager), "resuming yields nothing twice")
	pager.Next = sage.Bookmark{}
	assert.Regexp(t, "^1 2 END", drain(t, pager), "but it can start again")

	assert.Contains(t, drain(t, always(`{"data": {"items": [null]}, "errors": ["down"]}`)), "failed END")
}

type pagedRow struct{ ID int }

// numberPagers page through the ids from 1 to count on a mock, by offset and by cursor.
func numberPagers(t testing.TB, count, size int) (*mock.Server, map[string]sage.Pager[pagedRow]) {
	t.Helper()
	records := make([]mock.Record, count)
	for i := range records {
		records[i] = mock.Record{"id": i + 1}
	}
	srv := mock.NewServer(t, mock.Entity("Row").Records(records...),
		mock.Collection("ByOffset", "Row", mock.Paging{Offset: "skip", Size: size}),
		mock.Collection("ByCursor", "Row", mock.Paging{Cursor: "after", CursorAttr: "id", Size: size}))
	client := srv.Client(noRetries)
	return srv, map[string]sage.Pager[pagedRow]{
		"offset": {Items: sage.Path{"rows"}, Fetch: func(ctx context.Context, at sage.Bookmark) (*sage.Result, error) {
			return client.Do(ctx, builder.Query("rows", "ByOffset").Attrs("id").Arg("skip", at.Offset))
		}},
		"cursor": {Items: sage.Path{"rows"}, Cursor: sage.Path{"rows", -1, "id"}, Fetch: func(ctx context.Context, at sage.Bookmark) (*sage.Result, error) {
			return client.Do(ctx, builder.Query("rows", "ByCursor").Attrs("id").Arg("after", at.Cursor))
		}},
	}
}

func TestPagerResumesAnywhere(t *testing.T) {
	t.Parallel()
	srv, pagers := numberPagers(t, 7, 3)
	for name, first := range pagers {
		for stop := 1; stop <= 7; stop++ {
			pager, before := first, len(srv.Requests())
			var ids []int
			for row, err := range pager.All(t.Context()) {
				require.NoError(t, err)
				if ids = append(ids, row.ID); row.ID == stop {
					break
				}
			}
			assert.Len(t, srv.Requests()[before:], (stop+2)/3, "it fetches no page ahead")

			saved, err := json.Marshal(pager.Next)
			require.NoError(t, err)
			pager = first
			require.NoError(t, json.Unmarshal(saved, &pager.Next))
			srv.Enqueue(mock.Fault{Status: 503})
			for _, err := range pager.All(t.Context()) {
				require.ErrorIs(t, err, sage.ErrUnavailable)
			}
			require.ErrorIs(t, pager.Err(), sage.ErrUnavailable)
			for row, err := range pager.All(t.Context()) {
				require.NoError(t, err)
				ids = append(ids, row.ID)
			}
			assert.NoError(t, pager.Err())
			assert.Equal(t, []int{1, 2, 3, 4, 5, 6, 7}, ids, "by %s, stopping at %d", name, stop)
		}
	}
}

func TestPagerHoldsOnePage(t *testing.T) {
	t.Parallel()
	const count, size = 100_000, 2_000
	var pages []weak.Pointer[sage.Result]
	pager := sage.Pager[pagedRow]{Items: sage.Path{"rows"}, Fetch: func(_ context.Context, at sage.Bookmark) (*sage.Result, error) {
		var rows []string
		for id := at.Offset; id < min(count, at.Offset+size); id++ {
			rows = append(rows, fmt.Sprintf(`{"id": %d}`, id))
		}
		res, err := sage.ParseResult([]byte(`{"data": {"rows": [` + strings.Join(rows, ",") + `]}}`))
		pages = append(pages, weak.Make(res))
		return res, err
	}}
	next := 0
	for row, err := range pager.All(t.Context()) {
		require.NoError(t, err)
		require.Equal(t, next, row.ID)
		if next++; next == count {
			runtime.GC()
			assert.Len(t, slices.DeleteFunc(pages, func(page weak.Pointer[sage.Result]) bool { return page.Value() == nil }), 1)
		}
	}
	assert.Equal(t, count, next)
}
