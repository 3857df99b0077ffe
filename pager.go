package sage

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"hash/maphash"
	"iter"
	"maps"
	"slices"

	"github.com/sage/sage/internal/gostruct"
	"github.com/sage/sage/internal/jsontree"
)

// A Pager reads a long list one page at a time, and decodes each item into a T. The
// list may be a collection, the value of a resource, or a GraphQL connection. Set
// Fetch and Items to page by offset. Set Cursor as well to page by cursor, or ByNumber
// to page by number.
//
// A Pager is not safe for concurrent use.
type Pager[T any] struct {
	// Fetch gets one page. It sends at.Offset, at.Cursor or at.Page, whichever the
	// Pager goes by.
	Fetch func(ctx context.Context, at Bookmark) (*Result, error)

	// Items is the path of the page's list, as for [Result.Get].
	Items Path
	// Cursor is the path of the value that leads to the next page, such as an
	// endCursor. The list ends when that value is null or "".
	//
	// To take the cursor from the page's last item, use the index -1, as in
	// Path{"orders", -1, "id"}. The list then ends at an empty page.
	Cursor Path
	// ByNumber says that the pages are numbered. See [Bookmark.Page].
	ByNumber bool

	// More is the path of a flag, such as hasNextPage, that is false on the last
	// page. Without one, the list ends at an empty page or where the cursor ends it.
	More Path
	// PageCount is the path of the number of pages, such as totalPages. With ByNumber,
	// it can stand in place of More.
	PageCount Path

	// Strict decodes the items as a [TypedOperation] does: a null or a missing key is an
	// error unless a [Field] holds it. Set it for generated types.
	Strict bool

	// Next is the place of the next item. [Pager.All] starts there, and moves it on.
	// Store it to resume in another Pager.
	Next Bookmark

	err       error
	seen      history
	stoppedAt Bookmark // where the latest loop ended; seen holds only for a loop that starts there
}

// A Bookmark is a place in a paged list. The zero Bookmark is the start. It can be
// stored as JSON.
type Bookmark struct {
	// Cursor is the cursor of the page, as the service wrote it. Pass it as an
	// argument or a variable as it is. It is nil, and so null, for the first page.
	Cursor json.RawMessage `json:"cursor,omitempty"`
	// Offset is how many items come before the place: in the whole list if paging
	// by offset, and otherwise in the page.
	Offset int `json:"offset,omitzero"`
	// Page is the number of the page, if paging by number. Fetch gets 1 for the first, so
	// send Page-1 to a service that counts from 0.
	Page int `json:"page,omitzero"`
	// Checksum stands for the items before the place in a cursor's or a numbered page. If
	// they have changed when the Pager resumes, it yields the whole page again, since
	// skipping Offset items could lose one. Zero means that it skips them unchecked.
	Checksum uint32 `json:"checksum,omitzero"`
}

// CursorField returns the cursor as an optional string variable, such as one of a
// generated operation. It is Absent for the first page. A cursor that is an integer gives
// its digits. Any other that is not a string gives a Failed Field, which no request takes.
func (b Bookmark) CursorField() Field[string] {
	var cursor Field[string]
	if len(b.Cursor) == 0 {
		return cursor
	}
	err := cursor.UnmarshalJSON(b.Cursor)
	if err != nil {
		return FailedField[string](err)
	}
	return cursor
}

func (b Bookmark) isOnPageOf(other Bookmark) bool {
	return b.Page == other.Page && bytes.Equal(b.Cursor, other.Cursor)
}

// All yields the items from p.Next on. It fetches a page only when the loop needs it,
// and holds only that page.
//
// An item that fails is yielded with the error of [Value.Decode], and the loop may go
// on. If a page fails, or what leads to the next one, that error is yielded last, with
// a zero T, and [Pager.Err] then returns it. Call All again to resume.
//
// It is also such an error if the service repeats a cursor, or repeats a page without
// giving a new cursor. Pages are compared by their text, so where there is no cursor,
// select something that tells the items apart.
func (p *Pager[T]) All(ctx context.Context) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		p.err = nil
		err := p.run(ctx, yield)
		if err != nil {
			var none T
			p.err = err
			yield(none, err)
		}
	}
}

// Err returns the error that cut the latest [Pager.All] short. It is nil if the list
// was done, or the loop stopped by itself. A failed item does not count.
func (p *Pager[T]) Err() error { return p.err }

func (p *Pager[T]) check() error {
	switch {
	case p.Fetch == nil || len(p.Items) == 0:
		return invalidf("a Pager needs Fetch and Items")
	case p.ByNumber && len(p.Cursor) > 0:
		return invalidf("a Pager goes by Cursor or ByNumber, not both")
	case len(p.PageCount) > 0 && (!p.ByNumber || len(p.More) > 0):
		return invalidf("a Pager's PageCount needs ByNumber, and stands in place of More")
	case p.Next.Offset < 0:
		return invalidf("the bookmark's offset is negative")
	case p.Next.Page < 0:
		return invalidf("the bookmark's page is negative")
	}
	return nil
}

func (p *Pager[T]) byOffset() bool { return len(p.Cursor) == 0 && !p.ByNumber }

func (p *Pager[T]) run(ctx context.Context, yield func(T, error) bool) error {
	if err := p.check(); err != nil {
		return invalidCall(err)
	}
	if p.ByNumber {
		p.Next.Page = max(p.Next.Page, 1)
	}
	if p.Next.isOnPageOf(p.stoppedAt) && p.Next.Offset == p.stoppedAt.Offset {
		p.seen.hashes = maps.Clone(p.seen.hashes) // a copy of the Pager may share them
	} else {
		p.seen = history{}
	}
	defer func() { p.stoppedAt = p.Next }()
	for {
		res, err := p.Fetch(ctx, p.Next)
		if err != nil {
			return err
		}
		page, err := p.read(res)
		if err != nil {
			return err
		}
		wanted := p.yieldItems(page, yield)
		switch {
		case !wanted:
			return nil
		case page.endErr != nil:
			return page.endErr
		case page.next == nil:
			p.seen = history{} // a later loop is about items that have been added since
			return nil
		}
		p.Next = *page.next
	}
}

// yieldItems yields the page's items from p.Next on, and moves that past each before the
// loop gets it. It reports whether the loop wants more.
func (p *Pager[T]) yieldItems(pg *page, yield func(T, error) bool) bool {
	skip := 0
	if !p.byOffset() {
		p.Next = pg.resumeAt(p.Next)
		skip = p.Next.Offset
	}
	for i, value := range pg.list.Items() {
		if i < skip {
			continue
		}
		p.Next.Offset++
		switch {
		case i == pg.length-1 && pg.next != nil:
			p.Next = *pg.next
		case !p.byOffset():
			p.Next.Checksum = checksumWith(p.Next.Checksum, value)
		}
		var item T
		err := value.decode(&item, p.Strict, nil)
		if !yield(item, err) {
			return false
		}
	}
	return true
}

// A page is a sound list of items, and what comes after them.
type page struct {
	list   Value
	length int
	next   *Bookmark // nil if paging ends here
	endErr error     // why it ends, unless the list is done
}

// resumeAt returns the place in the page to go on from. That is its start if the items
// before the bookmark are not the ones that were yielded.
func (pg *page) resumeAt(at Bookmark) Bookmark {
	var checksum uint32
	for i, item := range pg.list.Items() {
		if i >= at.Offset {
			break
		}
		checksum = checksumWith(checksum, item)
	}
	if at.Checksum != 0 && at.Checksum != checksum {
		return Bookmark{Cursor: at.Cursor, Page: at.Page}
	}
	at.Checksum = checksum
	return at
}

// checksumWith adds an item to a checksum. Bookmarks are stored, so this must not change.
func checksumWith(checksum uint32, item Value) uint32 {
	checksum = crc32.Update(checksum, crc32.IEEETable, item.res.tree.Raw(item.node))
	return crc32.Update(checksum, crc32.IEEETable, []byte{','})
}

func (p *Pager[T]) read(res *Result) (*page, error) {
	if err := checkPage(res, p.Items); err != nil {
		return nil, err
	}
	pg := &page{list: res.Get(p.Items...)}
	for range pg.list.Items() {
		pg.length++
	}
	place := p.Next
	if !p.byOffset() {
		place.Offset = 0
	}
	isNew := p.seen.addPage(place, pg, p.cursorOf(res, pg))
	if !isNew {
		return nil, pg.list.fieldError(errors.New("the service has sent this page before; check that Fetch sends the bookmark"))
	}
	pg.next, pg.endErr = p.after(res, pg)
	return pg, nil
}

// cursorOf returns the value that leads on from a page. It is Absent if p has no Cursor.
func (p *Pager[T]) cursorOf(res *Result, pg *page) Value {
	if len(p.Cursor) == 0 {
		return Value{}
	}
	path := slices.Clone(p.Cursor)
	if i := slices.Index(path, lastItem); i >= 0 {
		path[i] = pg.length - 1
	}
	return res.Get(path...)
}

// lastItem is the index in a Cursor that stands for the page's last item.
var lastItem any = -1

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
func (p *Pager[T]) after(res *Result, pg *page) (*Bookmark, error) {
	if pg.list.state == Null && len(p.Next.Cursor)+p.Next.Offset == 0 && p.Next.Page <= 1 {
		return nil, nil // there is no such list, and so no flag or cursor
	}
	saysMore, err := p.saysMore(res)
	isTold := len(p.More)+len(p.PageCount) > 0
	if isTold && !saysMore {
		return nil, err
	}
	next := &Bookmark{Offset: p.Next.Offset + pg.length}
	ends := pg.length == 0
	switch fromItem := slices.Contains(p.Cursor, lastItem); {
	case p.ByNumber:
		next = &Bookmark{Page: p.Next.Page + 1}
		ends = ends && (!saysMore || pg.list.state == Null) // a filter may have emptied one page
	case len(p.Cursor) > 0 && (!ends || !fromItem):
		cursor := p.cursorOf(res, pg)
		next = &Bookmark{}
		err := cursor.Decode(&next.Cursor)
		ends = cursor.state == Null || string(next.Cursor) == `""`
		switch {
		case err != nil:
			return nil, err
		case ends && fromItem:
			return nil, cursor.fieldError(errors.New("the last item has no cursor"))
		case !ends && p.seen.hasCursor(next.Cursor):
			return nil, cursor.fieldError(errors.New("the service has sent this cursor before"))
		}
	}
	switch {
	case ends && saysMore:
		return nil, pg.list.fieldError(errors.New("the service says that there is more, but gives no way to reach it"))
	case ends && pg.list.state == Null && (len(p.Cursor) > 0 || res.Get(p.Items[:len(p.Items)-1]...).state == Null):
		return nil, pg.list.fieldError(errors.New("the list is null, although an earlier page led to it"))
	case ends:
		return nil, checkEnd(res, p.Cursor)
	}
	return next, nil
}

// saysMore reports whether the More flag or the PageCount says that a page follows. The
// error is why the service's word for the end cannot be taken.
func (p *Pager[T]) saysMore(res *Result) (bool, error) {
	var more bool
	var err error
	path := p.More
	switch {
	case len(p.More) > 0:
		err = decodeNonNull(res.Get(path...), &more, "flag")
	case len(p.PageCount) > 0:
		var count int
		path = p.PageCount
		err = decodeNonNull(res.Get(path...), &count, "count")
		more = p.Next.Page < count
	}
	if err != nil || !more {
		return false, cmp.Or(err, checkEnd(res, path))
	}
	return true, nil
}

func decodeNonNull(v Value, dst any, noun string) error {
	if v.state == Null {
		return v.fieldError(fmt.Errorf("the %s is null, and does not say whether there is more", noun))
	}
	return v.Decode(dst)
}

// checkEnd returns an error that casts doubt on the flag, cursor or count at path, which
// says that the list is done.
func checkEnd(res *Result, path Path) error {
	for depth := range path {
		if err := res.Get(path[:depth+1]...).strayErrors(); err != nil {
			return err
		}
	}
	return nil
}

// A history remembers, by their hashes, the pages that were read and the cursors that
// led to them.
type history struct {
	hashes map[uint64]struct{}

	latest     Bookmark // the place of the latest page
	latestHash uint64

	// failedPages counts the latest pages that had no cursor and no good value, as an empty
	// numbered page has none. They look alike, so only a long run counts as a repeat.
	failedPages int
}

const maxFailedPages = 100

var cursorSeed, pageSeed = maphash.MakeSeed(), maphash.MakeSeed()

func (h *history) hasCursor(cursor []byte) bool {
	_, seen := h.hashes[maphash.Bytes(cursorSeed, cursor)]
	return seen
}

// addPage reports whether the page at a place is new. The cursor that leads on from it
// counts as a part of it, since a new cursor is progress however the items look.
func (h *history) addPage(place Bookmark, pg *page, cursor Value) bool {
	if h.hashes == nil {
		h.hashes = map[uint64]struct{}{}
	}
	h.hashes[maphash.Bytes(cursorSeed, place.Cursor)] = struct{}{}
	if place.isOnPageOf(h.latest) && place.Offset == h.latest.Offset {
		delete(h.hashes, h.latestHash) // resuming reads that page again
	}
	switch {
	case pg.length == 0 && place.Page == 0:
		return true
	case pg.length == 0, cursor.state != Present && hasOnlyFailures(pg.list):
		h.failedPages++
		return h.failedPages <= maxFailedPages
	}
	hash := maphash.Bytes(pageSeed, pg.list.res.tree.Raw(pg.list.node)) ^ maphash.String(cursorSeed, cursor.String())
	if _, seen := h.hashes[hash]; seen {
		return false
	}
	h.hashes[hash] = struct{}{}
	h.latest, h.latestHash, h.failedPages = place, hash, 0
	return true
}

// hasOnlyFailures reports whether v is Failed, or holds failures and nothing else but the
// names of types, as an edge does whose node failed.
func hasOnlyFailures(v Value) bool {
	failed := v.state == Failed
	for name, member := range v.Entries() {
		if name == gostruct.GraphQLTypeKey || name == gostruct.SageTypeKey {
			continue
		}
		if !hasOnlyFailures(member) {
			return false
		}
		failed = true
	}
	for _, item := range v.Items() {
		if !hasOnlyFailures(item) {
			return false
		}
		failed = true
	}
	return failed
}
