package e2e_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/jarcoal/httpmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/transport/cbor"
)

var (
	getBook  = builder.Resource("book", "getBook").ReadOnly()
	openLoan = builder.Resource("loan", "openLoan")
)

func TestResourceRequest(t *testing.T) {
	t.Parallel()
	client, sent := recording(t, `{}`, sage.WithSchema(&sage.Schema{}))
	author := builder.Resource("author", "getAuthor").ReadOnly().After("book").Share("c")
	request := builder.Document(getBook.Arg("id", 1).Share("c"), builder.Document(author, builder.Resource("all", "list").ReadOnly().Args(struct{}{})))
	_, err := client.Do(t.Context(), request)
	require.NoError(t, err)
	const want = `{"book":{"res":"getBook","arg":{"id":1},"opt":{"ctx":"c"}},"author":{"res":"getAuthor","opt":{"ctx":"c","wait":"book"}},"all":{"res":"list","arg":{}}}`
	assert.Equal(t, want, (*sent)[0].body) //nolint:testifylint // order matters

	for _, text := range []string{want, `{"a":{"res":"echo","arg":[1,9007199254740993]},"b":{"res":"echo","arg":null,"trace":true}}`} {
		doc, err := sage.ParseDocument([]byte(text))
		require.NoError(t, err)
		assert.False(t, doc[0].ReadOnly, "the wire does not say")
		again, err := json.Marshal(doc)
		require.NoError(t, err)
		assert.Equal(t, text, string(again))
		asMap, err := json.Marshal(doc.Map())
		require.NoError(t, err)
		assert.JSONEq(t, text, string(asMap))
	}
}

func TestResourceRequestsThatAreRefused(t *testing.T) {
	t.Parallel()
	client, sent := recording(t, `{}`)
	a, b, c := builder.Resource("a", "r"), builder.Resource("b", "r"), builder.Resource("c", "r")
	for want, req := range map[string]sage.Request{
		"cannot mix":                      builder.Document(a, read),
		`runs after "b"`:                  builder.Document(a.After("b"), b),
		`runs after "a"`:                  a.After("a"),
		`shares the context "x" with "a"`: builder.Document(a.Share("x"), b.Share("x")),
		`shares the context "x" with "b"`: builder.Document(a.Share("x"), b.Share("x").After("a"), c.Share("x").After("a")),
		`mistake "constructor"`:           builder.Resource("constructor", "r"),
		`mistake "toString"`:              builder.Resource("a", "toString"),
		`mistake "__proto__"`:             a.Share("__proto__"),
		"is an integer":                   builder.Resource("7", "r"),
		"the resource has no name":        builder.Resource("a", ""),
		"to run after has no name":        a.After(""),
		"has no type, attributes":         sage.Document{{Name: "a", Resource: "r", Attrs: []string{"n"}}},
		"only for a resource":             sage.Document{{Name: "a", Type: "Book", Act: "pay", ReadOnly: true}},
	} {
		_, err := client.Do(t.Context(), req)
		require.ErrorIs(t, err, sage.ErrInvalidRequest, want)
		assert.ErrorContains(t, err, want)
	}
	assert.Empty(t, *sent)

	_, err := answering(t, 200, `{}`, sage.WithCodec(cbor.Codec{})).Do(t.Context(), a)
	require.ErrorIs(t, err, sage.ErrInvalidRequest)
	_, err = builder.Document(a.Share("x"), b.After("a"), c.Share("x").After("b")).Document()
	require.NoError(t, err, "the chain may pass through a query that does not share")

	for text, want := range map[string]string{
		`{"a":{"res":1}}`:                        `"res" must be one name`,
		`{"a":{"res":"r","args":{}}}`:            `did you mean "arg"?`,
		`{"a":{"resource":"r"}}`:                 `did you mean "res"?`,
		`{"a":{"res":"r","wait":"b"}}`:           `belongs inside "opt"`,
		`{"a":{"res":"r","opt":{"wiat":"b"}}}`:   `did you mean "wait"?`,
		`{"a":{"res":"r","opt":{"wait":["b"]}}}`: `must be one name`,
		`{"a":{"res":"r","atr":[]}}`:             `a resource has no "atr"`,
	} {
		_, err := sage.ParseDocument([]byte(text))
		assert.ErrorContains(t, err, want)
	}
}

func TestResourceEntries(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		entry, value, outcome, message string
		req                            builder.ResourceBuilder
	}{
		{`{"data":[1]}`, "[1]", "", "", openLoan},
		{`{"data":1,"error":null}`, "1", "", "", openLoan},
		{`{"data":1,"error":0}`, "1", "", "", openLoan},
		{`{"data":1,"next":2}`, `{"data":1,"next":2}`, "", "", openLoan},
		{`{"error":""}`, `{"error":""}`, "", "", openLoan},
		{`null`, "null", "", "", openLoan},
		{`[]`, "[]", "", "", openLoan},
		{`{"error":1}`, `{"error":1}`, "", "", openLoan.NoUnwrap()},
		{`{"data":1,"error":1}`, "failed", "act_failed", `loan: the resource "openLoan" failed with error code 1`, openLoan},
		{`{"error":true,"why":2}`, "failed", "act_failed", `loan: the resource "openLoan" failed`, openLoan},
		{`{"error":["late"]}`, "failed", "act_failed", `loan: the resource "openLoan" failed: ["late"]`, openLoan},
		{`{"error":{"message":"Late.","code":"DUE","path":["id"]}}`, "failed", "act_failed", "loan: Late. (DUE)", openLoan},
		{`{}`, "failed", "outcome_unknown", `loan: the resource "openLoan" is unknown to the service, or returned nothing`, openLoan.NoUnwrap()},
		{`{"error":"NOT_FOUND"}`, "failed", "", `loan: the resource "openLoan" failed with error code NOT_FOUND`, openLoan.ReadOnly()},
	} {
		res, err := answering(t, 200, `{"loan":`+c.entry+`,"book":{"data":null}}`).Do(t.Context(), builder.Document(c.req, getBook))
		assert.ElementsMatch(t, strings.Fields(c.outcome), matching(err, outcomes), c.entry)
		assert.Equal(t, c.value, res.Get("loan").String(), c.entry)
		assert.Equal(t, sage.Null, res.Get("book").State(), c.entry)
		if c.message != "" {
			assert.EqualError(t, res.Err(), "sage: "+c.message)
		}
	}
}

func TestFetchAResource(t *testing.T) {
	t.Parallel()
	client, sent := recording(t, `{"book":{"data":{"name":"Paul"}},"gone":{"error":404}}`)
	got, err := sage.Fetch[hero](t.Context(), client, getBook)
	require.NoError(t, err)
	assert.Equal(t, hero{"Paul"}, got)
	assert.JSONEq(t, `{"book":{"res":"getBook"}}`, (*sent)[0].body)
	_, err = sage.Fetch[hero](t.Context(), client, builder.Resource("gone", "getBook").ReadOnly())
	require.ErrorIs(t, err, sage.ErrNotFound)
}

func TestOnlyReadOnlyResourcesAreRetried(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		req            sage.Request
		opt            sage.CallOption
		status         int
		body           string
		attempts       int
		outcomeUnknown bool
	}{
		{req: getBook, status: 502, attempts: 3},
		{req: builder.Document(getBook, openLoan), status: 502, attempts: 1, outcomeUnknown: true},
		{req: openLoan, opt: sage.IdempotencyKey("k"), status: 502, attempts: 3, outcomeUnknown: true},
		{req: openLoan, status: 429, attempts: 3},
		{req: openLoan, status: 429, body: `{"loan":{"data":1}}`, attempts: 1, outcomeUnknown: true},
		{req: openLoan, status: 429, body: `Warning: {"loan":1}`, attempts: 1, outcomeUnknown: true},
		{req: openLoan, status: 413, attempts: 1},
	} {
		_, err := answering(t, c.status, c.body, quickRetries).Do(t.Context(), c.req, c.opt)
		require.ErrorIs(t, err, sage.ErrHTTP)
		assert.Equal(t, c.attempts, callError(t, err).Attempts, c)
		assert.Equal(t, !c.outcomeUnknown, sage.SafeToResend(err), c)
	}
}

func TestHintThatAServiceSpeaksResources(t *testing.T) {
	t.Parallel()
	_, err := answering(t, 200, `{"dune":{}}`).Do(t.Context(), read)
	require.ErrorIs(t, err, sage.ErrProtocol)
	require.ErrorContains(t, err, "may speak resources")
	_, err = answering(t, 200, `{"dune":{"title":"Dune"}}`).Do(t.Context(), read)
	assert.NotContains(t, err.Error(), "resources")
}

// chainServer has a resource "put" that stores its argument in the shared
// context, and one "get" that returns it. Odd numbers fail.
func chainServer(t *testing.T, requests *atomic.Int32, limit int) httpmock.Responder {
	t.Helper()
	return func(req *http.Request) (*http.Response, error) {
		requests.Add(1)
		body, _ := io.ReadAll(req.Body)
		doc, err := sage.ParseDocument(body) // which refuses mixed protocols, and tangled contexts
		if !assert.NoError(t, err) || len(doc) > limit {
			return httpmock.NewStringResponse(http.StatusRequestEntityTooLarge, ""), nil
		}
		if doc[0].Resource == "" {
			return httpmock.NewStringResponse(200, `{"data":{}}`), nil
		}
		entries, contexts := map[string]any{}, map[string]any{}
		for _, q := range doc {
			if q.Resource == "put" {
				contexts[q.Share] = q.Args["n"]
			}
			key := "data"
			if strings.ContainsAny(fmt.Sprint(contexts[q.Share]), "13579") {
				key = "error"
			}
			entries[q.Name] = map[string]any{key: contexts[q.Share]}
		}
		return httpmock.NewJsonResponse(200, entries)
	}
}

func TestBatchesOfResources(t *testing.T) {
	t.Parallel()
	for limit, want := range map[int]int32{100: 1 + 1 + 1, 4: 1 + 4 + 1 + 1} {
		synctest.Test(t, func(t *testing.T) {
			var requests atomic.Int32
			client := responding(t, chainServer(t, &requests, limit), sage.WithBatching(window, 0))
			answers := together(7, func(id int) (*sage.Result, error) {
				put := builder.Resource("put", "put").Arg("n", id).Share("c")
				if id < 4 {
					return client.Do(t.Context(), builder.Document(put.ReadOnly(), builder.Resource("get", "get").ReadOnly().After("put").Share("c")))
				} else if id < 6 {
					return client.Do(t.Context(), read)
				}
				return client.Do(t.Context(), put)
			})
			assert.Equal(t, want, requests.Load(), "the resources that read, the queries, and the write")
			for id, a := range answers[:4] {
				require.NoError(t, a.err)
				if id%2 == 0 {
					assert.JSONEq(t, fmt.Sprintf(`{"put":%d,"get":%d}`, id, id), a.res.Get().String())
					assert.Empty(t, a.res.Errors)
				} else {
					require.ErrorIs(t, a.res.Get("get").Err(), sage.Code(fmt.Sprint(id)))
					assert.Len(t, a.res.Errors, 2)
				}
			}
		})
	}
}

func TestAResourceMayListItsErrors(t *testing.T) {
	t.Parallel()
	client := answering(t, 200, `{"book": {"error": [{"message": "Locked.", "code": "LOCKED"}, {"code": "FORBIDDEN"}]}}`)
	_, err := sage.Fetch[any](t.Context(), client, builder.Resource("book", "getBook").ReadOnly())
	assert.ErrorIs(t, err, sage.Code("LOCKED"))
	assert.ErrorIs(t, err, sage.ErrForbidden)
}
