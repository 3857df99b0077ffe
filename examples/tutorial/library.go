// Package library is the code that docs/tutorial.md builds.
package library

import (
	"context"
	"errors"
	"fmt"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
)

type book struct {
	Title string          `json:"title"`
	Pages sage.Field[int] `json:"pages"`
}

// Label describes a book. It can do without the length, but not without the title.
func Label(ctx context.Context, client *sage.Client, id int) (string, error) {
	b, err := sage.Fetch[book](ctx, client, builder.Query("book", "Book").Arg("id", id))
	if err != nil {
		return "", err
	}
	switch b.Pages.State() {
	case sage.Present:
		return fmt.Sprintf("%s, %v pages", b.Title, b.Pages), nil
	case sage.Failed:
		return b.Title + ", length not available", nil
	default:
		return b.Title, nil
	}
}

// Lend opens a loan, and returns what to tell the member.
func Lend(ctx context.Context, client *sage.Client, id int) string {
	_, err := client.Do(ctx, builder.Query("book", "Book").Act("lend").Arg("id", id))
	switch {
	case err == nil:
		return "It is yours."
	case errors.Is(err, sage.ErrOutcomeUnknown):
		return "Check your loans before you try again."
	default:
		return "Sorry, that did not work."
	}
}
