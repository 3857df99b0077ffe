package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
)

// A desk is a small service on top of a Sage catalogue.
type desk struct{ catalogue *sage.Client }

var errAskStaff = errors.New("the loan may or may not be recorded; please ask the staff")

// label describes a book. It does without the length, but not without the title.
func (d desk) label(ctx context.Context, id int) (string, error) {
	type book struct {
		Title string
		Pages sage.Field[int]
	}
	b, err := sage.Fetch[book](ctx, d.catalogue, builder.Query("book", "Book").Arg("id", id))
	if err != nil {
		return "", err
	}
	if b.Pages.State() != sage.Present {
		return b.Title, nil
	}
	return fmt.Sprintf("%s, %v pages", b.Title, b.Pages), nil
}

func (d desk) lend(ctx context.Context, id int) error {
	_, err := d.catalogue.Do(ctx, builder.Query("loan", "Book").Act("lend").Arg("id", id))
	if errors.Is(err, sage.ErrOutcomeUnknown) {
		return errAskStaff
	}
	return err
}
