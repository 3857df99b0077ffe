package sage

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/maphash"
	"iter"
	"slices"

	"github.com/sage/sage/internal/jsontree"
)

// A Pager reads a long list one page at a time, and decodes each item into a T. The
// list may be a collection, the value of a resource, or a GraphQL connection. Set
// Fetch and Items to page by offset, and Cursor as well to page by cursor.
//
// A Pager is not safe for concurrent use.
type Pager[T any] struct {
	// Fetch gets one page. It sends at.Offset if paging by offset, and otherwise
	// at.Cursor.
	Fetch func(ctx context.Context, at Bookmark) (*Result, error)

	// Items is the path of the page's list, as for [Result.Get].
	Items Path
	// Cursor is the path of the value that leads to the next page, such as an
	// endCursor. The list ends when that value is null or "".
	//
	// To take the cursor from the page's last item, use the index -1, as in
	// Path{"orders", -1, "id"}. The list then ends at an empty page.
	Cursor Path
	// More is the path of a flag, such as hasNextPage, that is false on the last
	// page. Without one, the list ends at an empty page or where the cursor ends it.
	More Path

	// Next is the place of the next item. [Pager.All] starts there, and moves it on.
	// Store it to resume in another Pager.
	Next Bookmark

	err       error
	stoppedAt Bookmark // where the latest loop ended
	repeat    uint64   // the hash of a repeated page or cursor that ended it
}

// A Bookmark is a place in a paged list. The zero Bookmark is the start. It can be
// stored as JSON.
type Bookmark struct {
	// Cursor is the cursor of the page, as the service wrote it. Pass it as an
	// argument or a variable as it is. It is nil, and so null, for the first page.
	Cursor json.RawMessage `json:"cursor,omitempty"`
	// Offset is how many items come before the place: in the whole list if paging
	// by offset, and otherwise in the cursor's page.
	Offset int `json:"offset,omitzero"`
}

// All yields the items from p.Next on. It fetches a page only when the loop needs it,
// and holds only that page.
//
// An item that fails is yielded with the error of [Value.Decode], and the loop may go
// on. If a page, its cursor or its More flag fails, that error is yielded last, with
// a zero T, and [Pager.Err] then returns it. The same goes for a service that repeats
// a page or a cursor, so select something that tells the items apart. Call All again
// to resume.
func (p *Pager[T]) All(ctx context.Context) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		p.err = nil
		if err := p.run(ctx, yield); err != nil {
			var none T
			p.err = err
			yield(none, err)
		}
	}
}

// Err returns the error that cut the latest [Pager.All] short. It is nil if the list
// was done, or the loop stopped by itself. A failed item does not count.
func (p *Pager[T]) Err() error { return p.err }

func (p *Pager[T]) run(ctx context.Context, yield func(T, error) bool) error {
	switch {
	case p.Fetch == nil || len(p.Items) == 0:
		return invalidCall(invalidf("a Pager needs Fetch and Items"))
	case p.Next.Offset < 0:
		return invalidCall(invalidf("the bookmark's offset is negative"))
	}
	seen := &history{hashes: map[uint64]struct{}{}}
	seen.add("cursor", p.Next.Cursor)
	if p.Next.Offset == p.stoppedAt.Offset && bytes.Equal(p.Next.Cursor, p.stoppedAt.Cursor) {
		seen.hashes[p.repeat] = struct{}{} // or resuming would yield the repeated items
	}
	defer func() { p.stoppedAt, p.repeat = p.Next, seen.repeat }()
	for {
		res, err := p.Fetch(ctx, p.Next)
		if err != nil {
			return err
		}
		page, err := p.read(res, seen)
		if err != nil {
			return err
		}
		for i, value := range page.list.Items() {
			if i < page.skip {
				continue
			}
			if p.Next.Offset++; i == page.length-1 && page.next != nil {
				p.Next = *page.next
			}
			var item T
			if err := value.Decode(&item); !yield(item, err) {
				return nil
			}
		}
		if page.next == nil {
			return page.endErr
		}
		p.Next = *page.next
	}
}

// A page is a sound list of items, and what comes after them.
type page struct {
	list         Value
	length, skip int
	next         *Bookmark // nil if paging ends here
	endErr       error     // why it ends, unless the list is done
}

func (p *Pager[T]) read(res *Result, seen *history) (*page, error) {
	pg := &page{list: res.Get(p.Items...)}
	if err := checkPage(res, p.Items); err != nil {
		return nil, err
	}
	for range pg.list.Items() {
		pg.length++
	}
	if pg.length > 0 && !seen.addPage(pg.list) {
		return nil, pg.list.fieldError(errors.New("the service has sent this page before; check that Fetch sends the bookmark"))
	}
	if len(p.Cursor) > 0 {
		pg.skip = p.Next.Offset
	}
	pg.next, pg.endErr = p.after(res, pg, seen)
	return pg, nil
}

// checkPage returns why the value at a path cannot be taken for a whole page.
func checkPage(res *Result, path Path) error {
	list := res.Get(path...)
	switch lost := list.scope.Missing(); {
	case list.state == Failed:
		return list.Err()
	case list.state == Absent:
		return list.fieldError(ErrAbsent)
	case list.state == Present && list.kind() != jsontree.List:
		return list.fieldError(fmt.Errorf("the page is %v, not a list", list.kind()))
	case lost.Failed():
		return list.failedBy(lost)
	case list.state == Present && !res.tree.Empty(list.node):
		return nil
	}
	// Some services answer a failure with an empty list, which would read as the end.
	for depth := range len(path) + 1 {
		if err := res.Get(path[:depth]...).Errors().Err(); err != nil {
			return list.fieldError(err)
		}
	}
	return nil
}

// after returns the place of the next page. It returns nil if there is none, or it
// cannot be known.
func (p *Pager[T]) after(res *Result, pg *page, seen *history) (*Bookmark, error) {
	if pg.list.state == Null && len(p.Next.Cursor)+p.Next.Offset == 0 {
		return nil, nil // there is no such list, and so no flag or cursor
	}
	flagged := len(p.More) > 0
	if flagged {
		if more, err := readMore(res.Get(p.More...)); !more {
			return nil, cmp.Or(err, checkEnd(res, p.More))
		}
	}
	next := &Bookmark{Offset: p.Next.Offset + pg.length}
	ends := pg.length == 0
	last := slices.Index(p.Cursor, any(-1))
	if len(p.Cursor) > 0 && (!ends || last < 0) {
		path := slices.Clone(p.Cursor)
		if last >= 0 {
			path[last] = pg.length - 1
		}
		cursor := res.Get(path...)
		next = &Bookmark{}
		err := cursor.Decode(&next.Cursor)
		switch ends = cursor.state == Null || string(next.Cursor) == `""`; {
		case err != nil:
			return nil, err
		case ends && last >= 0:
			return nil, cursor.fieldError(errors.New("the last item has no cursor"))
		case !ends && !seen.add("cursor", next.Cursor):
			return nil, cursor.fieldError(errors.New("the service has sent this cursor before"))
		}
	}
	switch {
	case ends && flagged:
		return nil, pg.list.fieldError(errors.New("the service says that there is more, but gives no way to reach it"))
	case ends && pg.list.state == Null && (len(p.Cursor) > 0 || res.Get(p.Items[:len(p.Items)-1]...).state == Null):
		return nil, pg.list.fieldError(errors.New("the list is null, although an earlier page led to it"))
	case ends:
		return nil, checkEnd(res, p.Cursor)
	}
	return next, nil
}

func readMore(flag Value) (more bool, err error) {
	switch err := flag.Decode(&more); {
	case err != nil:
		return false, err
	case flag.state == Null:
		return false, flag.fieldError(errors.New("the flag is null, and does not say whether there is more"))
	}
	return more, nil
}

// checkEnd returns an error that casts doubt on the flag or cursor at path, which
// says that the list is done.
func checkEnd(res *Result, path Path) error {
	for depth := range path {
		if err := res.Get(path[:depth+1]...).strayErrors(); err != nil {
			return err
		}
	}
	return nil
}

// A history remembers the pages and cursors of one loop, by their hashes.
type history struct {
	hashes map[uint64]struct{}
	repeat uint64 // the hash that came twice, if one did
	// failedPages counts the latest pages whose items all failed. They look alike,
	// so only a long run of them counts as a repeat.
	failedPages int
}

const maxFailedPages = 100

var historySeed = maphash.MakeSeed()

// add reports whether the text is new among those of its sort.
func (h *history) add(sort string, text []byte) bool {
	hash := maphash.String(historySeed, sort) ^ maphash.Bytes(historySeed, text)
	if _, seen := h.hashes[hash]; seen {
		h.repeat = hash
		return false
	}
	h.hashes[hash] = struct{}{}
	return true
}

// addPage reports whether a list that has items is new.
func (h *history) addPage(list Value) bool {
	for _, item := range list.Items() {
		if item.state != Failed {
			h.failedPages = 0
			return h.add("page", list.res.tree.Raw(list.node))
		}
	}
	h.failedPages++
	return h.failedPages <= maxFailedPages
}
