package e2e_test

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jarcoal/httpmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
)

const window = 10 * time.Millisecond

// shelf serves a Book for any id, whose pages are its id.
func shelf(t *testing.T, opts ...mock.Option) *mock.Server {
	t.Helper()
	books := mock.Entity("Book").Attr("id").Attr("pages").Act("lend", nil).
		Resolve(func(_ context.Context, args mock.Args) ([]mock.Record, error) {
			return []mock.Record{{"id": args["id"], "pages": args["id"]}}, nil
		})
	return mock.NewServer(t, append(opts, books, mock.WithoutSocket())...)
}

func bookQuery(id int) builder.Builder {
	return builder.Query("book", "Book").Attrs("pages").Arg("id", id)
}

type answer struct {
	res *sage.Result
	err error
}

func together(n int, call func(id int) (*sage.Result, error)) []answer {
	answers := make([]answer, n)
	var wg sync.WaitGroup
	for id := range n {
		wg.Go(func() { answers[id].res, answers[id].err = call(id) })
	}
	wg.Wait()
	return answers
}

func TestBatchingMergesReads(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		srv := shelf(t)
		client := srv.Client(sage.WithBatching(0, 0))
		for id, a := range together(1000, func(id int) (*sage.Result, error) { return client.Do(t.Context(), bookQuery(id)) }) {
			require.NoError(t, a.err)
			require.JSONEq(t, fmt.Sprintf(`{"book":{"pages":%d}}`, id), a.res.Get().String())
		}
		assert.Len(t, srv.Requests(), 10)
	})
}

func TestBatchKeepsToItsSize(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		srv := shelf(t)
		client := srv.Client(sage.WithBatching(window, 5))
		together(6, func(id int) (*sage.Result, error) {
			return client.Do(t.Context(), builder.Document(bookQuery(id), builder.Query("other", "Book")))
		})
		require.Len(t, srv.Requests(), 3)
		assert.Len(t, srv.Requests()[0].Document, 4)
	})
}

func TestEachCallerGetsOnlyItsOwnErrors(t *testing.T) {
	t.Parallel()
	for _, form := range []mock.Form{mock.MapForm, mock.ListForm, mock.PHPForm, mock.KeyedForm, mock.GraphQLForm} {
		synctest.Test(t, func(t *testing.T) {
			srv := shelf(t, mock.WithForm(form), mock.WithMeta(map[string]any{"took": 3}))
			srv.FailAttr("Book", "pages", errors.New("no"), mock.Record{"id": 1})
			srv.FailAttr("Book", "pages", &sage.Error{Meta: map[string]any{"status": 500}}, mock.Record{"id": 2})
			client := srv.Client(sage.WithBatching(window, 0))
			answers := together(3, func(id int) (*sage.Result, error) { return client.Do(t.Context(), bookQuery(id)) })

			assert.Len(t, srv.Requests(), 1)
			require.NoError(t, errors.Join(answers[0].err, answers[0].res.Err(), answers[1].err))
			require.Len(t, answers[1].res.Errors, 1)
			assert.Regexp(t, `^sage: book(\.pages)?: no$`, answers[1].res.Err().Error())
			assert.Equal(t, sage.Failed, answers[1].res.Get("book", "pages").State())
			assert.Equal(t, []int{200, 500}, []int{answers[0].res.StatusCode, answers[2].res.StatusCode})

			clear(answers[0].res.Meta)
			clear(answers[0].res.Header)
			assert.Equal(t, map[string]any{"took": 3.0}, answers[1].res.Meta)
			assert.NotEmpty(t, answers[1].res.Header)
		})
	}
}

func TestSomeCallsAreNeverMerged(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		srv := shelf(t)
		client, ctx, start := srv.Client(sage.WithBatching(window, 0)), t.Context(), time.Now()
		together(8, func(id int) (*sage.Result, error) {
			switch id % 4 {
			case 0:
				return client.Do(ctx, bookQuery(id).Act("lend"))
			case 1:
				return client.Do(ctx, bookQuery(id), sage.Header("X-User", "u"))
			case 2:
				return client.Do(ctx, bookQuery(id), sage.IdempotencyKey("k"))
			}
			return client.GraphQL(ctx, sage.Operation{Query: "{ a }"})
		})
		assert.Len(t, srv.Requests(), 8)
		assert.Zero(t, time.Since(start))
	})
}

func TestBatchIsSplitOnlyWhenAMemberMayBeToBlame(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		fault  mock.Fault
		shared error
	}{
		{fault: mock.Fault{Status: 413}},
		{fault: mock.Fault{Status: 401}},
		{fault: mock.Fault{Body: `{"errors":[{"message":"too complex"}]}`}},
		{fault: mock.Fault{Body: `{"errors":[{"message":"whose?"}],"data":{}}`}},
		{fault: mock.Fault{Body: `{"data":null}`}},
		{fault: mock.Fault{Status: 500, Body: `{"errors":[{"message":"x","path":["1:book"]}],"data":null}`}},
		{fault: mock.Fault{Status: 500, Body: `{"errors":[{"message":"no book 0 for Ada"}]}`}},
		{fault: mock.Fault{Body: `{"errors":[{"message":"x","code":"THROTTLED"},{"message":"no book 0 for Ada"}]}`}},
		{fault: mock.Fault{Body: `{"errors":[{"message":"x","path":["1:book"],"meta":{"severity":"fatal"}}],"data":{"1:book":null,"2:book":null,"3:book":null}}`}},
		{fault: mock.Fault{Body: `{"data":{"1:book":null},"hasNext":true}`}},
		{mock.Fault{Status: 500}, sage.ErrInternal},
		{mock.Fault{Status: 429}, sage.ErrRateLimited},
		{mock.Fault{Body: `{"errors":[{"message":"x","code":"THROTTLED"}]}`}, sage.ErrRateLimited},
		{mock.Fault{Body: `{"errors":[{"message":"x","code":"THROTTLED","path":["1:book"]}]}`}, sage.ErrRateLimited},
		{mock.Fault{Status: 503}, sage.ErrUnavailable},
		{mock.Fault{Drop: true}, sage.ErrNetwork},
	} {
		synctest.Test(t, func(t *testing.T) {
			srv := shelf(t)
			srv.Enqueue(c.fault)
			client := srv.Client(sage.WithBatching(window, 0), noRetries)
			for _, a := range together(3, func(id int) (*sage.Result, error) { return client.Do(t.Context(), bookQuery(id)) }) {
				require.ErrorIs(t, a.err, c.shared, c.fault)
				if c.shared != nil {
					assert.Empty(t, callError(t, a.err).Excerpt, "the body holds the others' data")
				}
			}
			assert.Equal(t, c.shared == nil, len(srv.Requests()) == 4, c.fault)
		})
	}
}

func TestFatalErrorFailsOnlyItsOwnCaller(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		srv := shelf(t)
		srv.FailAttr("Book", "pages", &sage.Error{Severity: sage.SeverityFatal}, mock.Record{"id": 1})
		srv.Enqueue(mock.Fault{Status: 503}, mock.Fault{Status: 500, Body: `{"errors":["x"]}`})
		client := srv.Client(sage.WithBatching(window, 0))
		for _, requests := range []int{2 + 2, 4 + 1 + 2} {
			answers := together(2, func(id int) (*sage.Result, error) { return client.Do(t.Context(), bookQuery(id)) })
			require.NoError(t, errors.Join(answers[0].err, answers[0].res.Err()))
			require.ErrorIs(t, answers[1].err, sage.ErrFatal)
			assert.Len(t, srv.Requests(), requests, "only an outage is retried as a batch")
		}
	})
}

func TestOneCallerHarmsNoOther(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		srv := shelf(t)
		srv.Enqueue(mock.Fault{Delay: time.Second})
		client := srv.Client(sage.WithBatching(window, 0))
		answers := together(5, func(id int) (*sage.Result, error) {
			ctx, cancel := context.WithTimeout(t.Context(), []time.Duration{window / 2, 2 * window, time.Hour, time.Hour, time.Hour}[id])
			defer cancel()
			switch id {
			case 2:
				return client.Do(ctx, bookQuery(id).Attrs("titel"))
			case 3:
				return client.Do(ctx, sage.Document{{Name: "q", Type: "Book", Args: map[string]any{"f": t.Fail}}})
			}
			return client.Do(ctx, bookQuery(id))
		})
		for id, want := range []error{context.DeadlineExceeded, context.DeadlineExceeded, sage.ErrBadInput, sage.ErrInvalidRequest, nil} {
			require.ErrorIs(t, answers[id].err, want)
		}
		assert.Len(t, srv.Requests()[0].Document, 3, "one had left, and one could not be encoded")
	})
}

func TestMemberKeepsTheLastReply(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		srv := shelf(t)
		srv.Enqueue(mock.Fault{Status: 429, Header: http.Header{"Retry-After": {"2"}}})
		client, start := srv.Client(sage.WithBatching(window, 0)), time.Now()
		took := make([]time.Duration, 3)
		answers := together(3, func(id int) (*sage.Result, error) {
			ctx, cancel := context.WithTimeout(t.Context(), []time.Duration{time.Second, time.Hour, time.Hour}[id])
			defer func() { cancel(); took[id] = time.Since(start) }()
			if id == 1 {
				time.AfterFunc(time.Second, cancel)
			}
			return client.Do(ctx, bookQuery(id))
		})
		assert.Equal(t, []time.Duration{window, time.Second, window + 2*time.Second}, took)
		assert.Equal(t, 2*time.Second, callError(t, answers[0].err).RetryAfter)
		require.ErrorIs(t, answers[1].err, sage.ErrRateLimited)
		require.ErrorIs(t, answers[1].err, context.Canceled)
		require.NoError(t, answers[2].err)
	})
}

func TestCancelledMemberNeverSucceedsEmpty(t *testing.T) {
	t.Parallel()
	client := shelf(t).Client(sage.WithBatching(0, 4))
	crowd(64, 5000, func(id int) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		if id%2 == 0 {
			go cancel()
		}
		if res, err := client.Do(ctx, bookQuery(id)); err == nil {
			assert.Equal(t, sage.Present, res.Get("book").State())
		}
	})
}

func TestMergedRequestBelongsToNoCaller(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		type userKey struct{}
		var ended atomic.Bool
		client := clientOf(t, endpoint, sage.WithBatching(window, 0), sage.WithHTTPClient(&http.Client{
			Transport: roundTripperFunc(func(r *http.Request) (*http.Response, error) {
				assert.Nil(t, r.Context().Value(userKey{}))
				<-r.Context().Done()
				ended.Store(true)
				return nil, r.Context().Err()
			}),
		}))
		together(2, func(id int) (*sage.Result, error) {
			ctx, cancel := context.WithCancel(context.WithValue(t.Context(), userKey{}, id))
			time.AfterFunc(time.Second, cancel)
			return client.Do(ctx, bookQuery(id))
		})
		synctest.Wait()
		assert.True(t, ended.Load(), "it ends when nobody waits for it")
	})
}

func TestACrashInAnothersQueryIsNotShared(t *testing.T) {
	t.Parallel()
	query := func(id int) sage.Request { return builder.Query(fmt.Sprint("q", id), "Book") }
	for name, c := range map[string]struct {
		request func(id int) sage.Request
		status  int
		merged  string
	}{
		"nulls beside a 500":       {query, 500, `{"data": {"Q0": null, "Q1": null}, "errors": [{"message": "of Ada", "path": ["Q0"]}]}`},
		"an outage on a lost path": {query, 200, `{"data": {"Q0": null, "Q1": 1}, "errors": [{"message": "of Ada", "code": 503, "path": ["_entities", 0]}]}`},
		"a resource that throws": {
			func(id int) sage.Request { return builder.Resource(fmt.Sprint("q", id), "getBook").ReadOnly() }, 500, `{"message": "of Ada"}`,
		},
	} {
		client := responding(t, func(req *http.Request) (*http.Response, error) {
			var doc sage.Document
			if err := json.NewDecoder(req.Body).Decode(&doc); err != nil || len(doc) == 1 {
				return httpmock.NewStringResponse(200, `{"data": {"q0": 1, "q1": 1}, "q0": 1, "q1": 1}`), err
			}
			body := c.merged
			for _, q := range doc {
				body = strings.ReplaceAll(body, "Q"+q.Name[len(q.Name)-1:], q.Name)
			}
			return httpmock.NewStringResponse(c.status, body), nil
		}, sage.WithBatching(time.Minute, 2))
		other := together(2, func(id int) (*sage.Result, error) { return client.Do(t.Context(), c.request(id)) })[1]
		assert.NoError(t, cmp.Or(other.err, other.res.Err()), name)
		assert.Equal(t, "1", other.res.Get("q1").String(), name)
	}
}

func TestBatchedCallersShareNoMeta(t *testing.T) {
	t.Parallel()
	const body = `{"errors":[{"code":"THROTTLED","hint":{"n":1},"extensions":{"cost":{"left":[1]}}}],"extensions":{"cost":{"left":[1]}}}`
	client := answering(t, 200, body, sage.WithBatching(time.Hour, 2))
	var wg sync.WaitGroup
	results := make([]*sage.Result, 2)
	for i := range results {
		wg.Go(func() { results[i], _ = client.Do(t.Context(), read) })
	}
	wg.Wait()
	inner := func(res *sage.Result) []any {
		return []any{res.Meta["cost"], res.Errors[0].Meta["cost"], res.Errors[0].Extra["hint"]}
	}
	for _, members := range inner(results[0]) {
		clear(members.(map[string]any))
	}
	for _, members := range inner(results[1]) {
		assert.NotEmpty(t, members)
	}
}
