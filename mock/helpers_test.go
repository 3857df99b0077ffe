package mock_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/sage/sage/mock"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // a default: the command line can choose another
	goleak.VerifyTestMain(m)
}

var (
	errDown  = errors.New("down")
	allForms = []mock.Form{mock.MapForm, mock.ListForm, mock.PHPForm, mock.KeyedForm, mock.GraphQLForm}

	books = mock.Entity("Book").Key("id", "authorId").
		Records(
			mock.Record{"id": 1, "title": "Dune", "pages": 412, "authorId": 1},
			mock.Record{"id": 2, "title": "Beowulf", "pages": nil, "authorId": nil},
		).
		Link("author", "Author", mock.By("authorId", "id")).
		Act("rename", func(_ context.Context, r mock.Record, args mock.Args) error {
			if r["title"] = args["title"]; args["refuse"] == r["id"] {
				return errDown
			}
			return nil
		}).
		Act("burn", func(_ context.Context, r mock.Record, _ mock.Args) error { clear(r); return nil }).
		Create("add", func(_ context.Context, args mock.Args) (mock.Record, error) { return mock.Record(args), nil })
	authors = mock.Entity("Author").Records(mock.Record{"id": 1, "name": "Frank"}).Link("books", "Books", mock.By("id", "authorId"))
)

func library(t testing.TB, opts ...mock.Option) *mock.Server {
	t.Helper()
	return mock.NewServer(t, append(opts, books, authors, mock.Collection("Books", "Book"))...)
}

// post returns the status and the very bytes of the reply.
func post(srv http.Handler, body string) string {
	w := httptest.NewRecorder()
	srv.ServeHTTP(w, httptest.NewRequestWithContext(context.Background(), http.MethodPost, "/", strings.NewReader(body)))
	return fmt.Sprint(w.Code, " ", w.Body)
}

// A spy is a test whose failures are expected.
type spy struct {
	testing.TB
	mu       sync.Mutex
	failures []string
	cleanups []func()
}

func (s *spy) Cleanup(f func()) { s.cleanups = append(s.cleanups, f) }

func (s *spy) Errorf(format string, args ...any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.failures = append(s.failures, fmt.Sprintf(format, args...))
}

func (s *spy) Fatalf(format string, args ...any) {
	s.Errorf(format, args...)
	runtime.Goexit()
}

// failuresOf runs test to its end, and returns what it was failed with.
func failuresOf(t *testing.T, test func(testing.TB)) string {
	t.Helper()
	s := &spy{TB: t}
	var wg sync.WaitGroup
	wg.Go(func() { test(s) })
	wg.Wait()
	for _, cleanup := range s.cleanups {
		cleanup()
	}
	return strings.Join(s.failures, "\n")
}
