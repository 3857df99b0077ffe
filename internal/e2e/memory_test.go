package e2e_test

import (
	"context"
	"fmt"
	"net/http"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/jarcoal/httpmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
)

// A denseText is a reply that repeats one item, to cost as much as it can for its size.
type denseText struct {
	name                string
	open, item, closing string       // a # in the item stands for its number
	request             sage.Request // nil for a read
	graphQL             string       // sent in place of the request
	charset             string
}

var (
	resource   = builder.Resource("q", "list").ReadOnly()
	deepList   = strings.Repeat("[", 900) + strings.Repeat("]", 900)
	wideMap    = "{" + strings.Repeat(`"":0,`, 16) + `"":null}`
	rootError  = `{"errors":["x"],"data":{"q":[`
	onEachItem = `{"errors":[{"path":["q","p"]}],"data":{"q":[`
)

// dataTexts have few errors, so what they cost is in the data.
var dataTexts = []denseText{
	{name: "digits", open: `{"data":{"q":[`, item: `7`, closing: `]}}`},
	{name: "deep lists", open: rootError, item: deepList, closing: `]}}`},
	{name: "wide maps", open: rootError, item: wideMap, closing: `]}}`},
	{name: "nulls in doubt", open: rootError, item: `null`, closing: `]}}`},
	{name: "failed rows", open: onEachItem, item: `{"p":null}`, closing: `]}}`},
	{name: "cut off", open: `{"data":{"q":[`, item: `7`},
	{name: "one bad string", open: "{\"data\":{\"q\":[\"\xff\",", item: `7`, closing: `]}}`},
	{name: "bad strings", open: `{"data":{"q":[`, item: "\"\xff\"", closing: `]}}`},
	{name: "bad keys", open: `{"data":{"q":{`, item: "\"\xffa\xff\":0", closing: `}}}`},
	{name: "Latin-1", open: "{\"data\":{\"q\":[\"\xe9\",", item: `7`, closing: `]}}`, charset: "latin1"},
	{name: "Latin-1 letters", open: `{"data":{"q":"`, item: strings.Repeat("\xe9", 99), closing: `"}}`, charset: "latin1"},
	{name: "Latin-1 letters and digits", open: rootError, item: strings.Repeat("7,", 33) + `"` + strings.Repeat("\xe9", 30) + `"`, closing: `]}}`, charset: "latin1"},
	{name: "a resource", open: `{"q":{"data":[`, item: `7`, closing: `]}}`, request: resource},
	{name: "a resource with a bad string", open: "{\"q\":[\"\xff\",", item: `7`, closing: `]}`, request: resource},
}

// errorTexts cost what their errors and meta do.
var errorTexts = []denseText{
	{name: "digits as errors", open: `{"data":{},"errors":[`, item: `1`, closing: `]}`},
	{name: "errors without data", open: `{"errors":[`, item: `{}`, closing: `]}`, request: act},
	{name: "errors on an act", open: `{"data":{"loan":null},"errors":[`, item: `{"path":["loan"]}`, closing: `]}`, request: act},
	{name: "short errors", open: `{"data":{"q":[]},"errors":[`, item: `{"message":"no #","path":["q",1#,"p"]}`, closing: `]}`},
	{name: "usual errors", open: `{"data":{"q":[]},"errors":[`, closing: `]}`,
		item: `{"message":"The catalogue did not answer.","locations":[{"line":1,"column":66}],"path":["q",1#,"p"],"extensions":{"code":"LOCKED"}}`},
	{name: "errors by query", open: `{"data":{},"errors":{`, item: `"#":[1]`, closing: `}}`, request: act},
	{name: "Sage locations", open: `{"data":{},"errors":[{"location":[`, item: `{"query":"#","act":1,"link":1}`, closing: `]}]}`, request: act},
	{name: "positions", open: `{"data":{},"errors":[{"locations":[`, item: `{"line":1}`, closing: `]}]}`},
	{name: "a long path", open: `{"data":{},"errors":[{"path":[`, item: `1`, closing: `]}]}`},
	{name: "a path of big numbers", open: `{"data":{},"errors":[{"path":[`, item: `1e399`, closing: `]}]}`},
	{name: "a long code", open: `{"errors":[{"extensions":{"code":"\n`, item: `Ⱥ`, closing: `"}}]}`, request: act},
	{name: "unknown members", open: `{"data":{},"errors":[{`, item: `"#":0`, closing: `}]}`},
	{name: "errors in extensions", open: `{"data":{"q":null},"extensions":{"warnings":[`, item: `{"path":["q"]}`, closing: `]}}`},
	{name: "meta of maps", open: `{"data":{},"meta":{"m":[`, item: `{"":0}`, closing: `]}}`},
	{name: "meta of deep maps", open: `{"data":{},"meta":{"m":[`, item: strings.Repeat(`{"":`, 99) + "0" + strings.Repeat("}", 99), closing: `]}}`},
	{name: "meta of numbers", open: `{"data":{},"meta":{"m":[`, item: `1.5`, closing: `]}}`},
	{name: "meta of big numbers", open: `{"data":{},"meta":{"m":[`, item: `1.234567890123456e300`, closing: `]}}`},
	{name: "meta of keys", open: `{"data":{},"extensions":{"e":1},"meta":{`, item: `"#":0`, closing: `}}`},
	{name: "meta of strings", open: `{"data":{},"meta":{"m":[`, item: `"a\n"`, closing: `]}}`},
	{name: "a resource's error", open: `{"q":{"error":{"m":[`, item: `{"":0}`, closing: `]}}}`, request: resource},
	{name: "keys beside an act", open: `{"data":{"loan":{},`, item: `"#":0`, closing: `}}`, request: act},
	{name: "keys of a mutation", open: `{"data":{"pay":{},`, item: `"#":0`, closing: `}}`, graphQL: "mutation { pay }"},
	{name: "a path through digits", open: onEachItem, item: `7`, closing: `]}}`},
	{name: "a path through empty maps", open: onEachItem, item: `{}`, closing: `]}}`},
}

// cost returns the text at about that size, and the bytes that a call allocates for it.
func (d denseText) cost(tb testing.TB, size int) (length int, allocated uint64) {
	tb.Helper()
	body := append(make([]byte, 0, size+4096), d.open...)
	before, after, numbered := strings.Cut(d.item, "#")
	for i := 0; len(body) < size; i++ {
		if body = append(body, before...); numbered {
			body = fmt.Appendf(body, "%d%s", i, strings.ReplaceAll(after, "#", "000"))
		}
		body = append(body, ',')
	}
	body = append(body[:len(body)-1], d.closing...)
	client := responding(tb, httpmock.NewBytesResponder(200, body).HeaderSet(http.Header{"Content-Type": {"application/json; charset=" + d.charset}}))
	if d.request == nil {
		d.request = read
	}
	var start, end runtime.MemStats
	runtime.GC() // twice, which empties the transport's pool
	runtime.GC()
	runtime.ReadMemStats(&start)
	if d.graphQL != "" {
		_, _ = client.GraphQL(tb.Context(), sage.Operation{Query: d.graphQL})
	} else {
		_, _ = client.Do(tb.Context(), d.request)
	}
	runtime.ReadMemStats(&end)
	return len(body), end.TotalAlloc - start.TotalAlloc
}

// WithMaxResponseBytes states a bound of 12 times the body, and this much more.
const forErrorsAndMeta = 512 << 20

//nolint:paralleltest // it counts the allocations of the whole process
func TestRepliesStayWithinTheirMemoryBound(t *testing.T) {
	for _, d := range dataTexts {
		length, allocated := d.cost(t, 384<<10)
		assert.Less(t, allocated, uint64(12*length), d.name)
	}
	for _, d := range errorTexts {
		length, allocated := d.cost(t, 384<<10)
		assert.Less(t, allocated, uint64(12*length+64<<20), d.name)
	}
}

const maxErrors = 100_000

func TestErrorsPastTheLimitStillCountAsFailures(t *testing.T) {
	t.Parallel()
	flood := strings.Repeat(`{"path":["note"],"meta":{"severity":"warn"}},`, 5) + strings.Repeat(`{"path":["note"]},`, maxErrors)
	res := parse(t, `{"data":{"note":1,"q":{"late":null}},"errors":[`+flood+`{"path":["q","late"]}]}`)
	assert.Len(t, res.Errors, maxErrors+1)
	assert.Contains(t, res.Errors[maxErrors].Message, "6 of the errors were not read")
	assert.Equal(t, []string{"ambiguous", "ambiguous"}, []string{stateOf(res.Get("q", "late")), stateOf(res.Get("q", "missing"))})

	_, err := answering(t, 200, `{"data":{"dune":{}},"errors":[`+flood+`{"extensions":{"severity":"FATAL"}}]}`).Do(t.Context(), read)
	require.ErrorIs(t, err, sage.ErrFatal)

	_, err = answering(t, 400, `{"errors":[`+strings.Repeat(`"x",`, maxErrors)+`{"path":["loan"]}]}`).Do(t.Context(), act)
	require.ErrorIs(t, err, sage.ErrOutcomeUnknown, "the sign of execution is among the unread errors")

	res = parse(t, `{"data":{"q":null},"extensions":{"warnings":[`+flood+`{"path":["q"]}]}}`)
	assert.Equal(t, sage.Failed, res.Get("q").State())

	res = parse(t, `{"data":{"q":null},"errors":[{"path":["q"],"meta":`+tooManyValues+`}]}`)
	assert.Equal(t, "ambiguous", stateOf(res.Get("q")))

	res, _ = answering(t, 200, `{"q":{"error":`+tooManyValues+`}}`).Do(t.Context(), resource)
	assert.ErrorContains(t, res.Get("q").Err(), "too large to read")
}

var tooManyValues = `{"m":[` + strings.Repeat(`0,`, 1_500_000) + `0]}`

func TestUsualErrorsAreAllRead(t *testing.T) {
	t.Parallel()
	const n = maxErrors
	var errs []string
	for i := range n {
		errs = append(errs, fmt.Sprintf(`{"message":"no","locations":[{"line":1,"column":2}],"path":["q",%d,"p"],"extensions":{"code":"X"}}`, i))
	}
	res := parse(t, `{"errors":[`+strings.Join(errs, ",")+`],"data":{"q":[`+strings.Repeat("null,", n)+`null]}}`)
	assert.Len(t, res.Errors, n)
	assert.Equal(t, []string{"failed", "null"}, []string{stateOf(res.Get("q", n-1)), stateOf(res.Get("q", n))})
}

func TestMetaPastTheLimitIsAWarning(t *testing.T) {
	t.Parallel()
	res := parse(t, `{"data":{"q":null},"meta":`+tooManyValues+`}`)
	assert.Nil(t, res.Meta)
	require.ErrorContains(t, res.Errors, "the meta was not read")
	require.NoError(t, res.Err())
	assert.Equal(t, sage.Null, res.Get("q").State())
}

func TestActIsJudgedBehindAFloodOfKeys(t *testing.T) {
	t.Parallel()
	res, err := answering(t, 200, `{"data":{`+strings.Repeat(`"":0,`, 30000)+`"loan":{}}}`).Do(t.Context(), act)
	require.NoError(t, err)
	require.NoError(t, res.ActErr("loan"))
}

// Fetch hands its index on to later calls, unless middleware may have kept the Result.
func TestLaterCallsLeaveWhatFetchGaveAlone(t *testing.T) {
	t.Parallel()
	const body = `{"errors":[{"message":"no","path":["dune","pages"]}],"data":{"dune":{"title":"Dune","pages":null}}}`
	var kept *sage.Result
	keep := sage.WithMiddleware(func(next sage.Handler) sage.Handler {
		return func(ctx context.Context, call *sage.Call) (_ *sage.Result, err error) {
			kept, err = next(ctx, call)
			return kept, err
		}
	})
	for _, client := range []*sage.Client{answering(t, 200, body), answering(t, 200, body, keep)} {
		book, err := sage.Fetch[struct{ Title, Pages string }](t.Context(), client, read)
		parse(t, `{"data":{"other":[1,2,3,4,5,6,7]}}`)
		assert.Equal(t, "Dune", book.Title)
		require.EqualError(t, err, "sage: dune.pages: no")
	}
	assert.Equal(t, `"Dune"`, kept.Get("dune", "title").String())
}

// BenchmarkMemory reports how much each text makes a call allocate, at several sizes.
// It fails past the bound that WithMaxResponseBytes states.
func BenchmarkMemory(b *testing.B) {
	for _, d := range slices.Concat(dataTexts, errorTexts) {
		b.Run(d.name, func(b *testing.B) {
			for b.Loop() {
				for _, size := range []int{1 << 20, 3 << 20, 7 << 20, 12 << 20, 60 << 20} {
					length, allocated := d.cost(b, size)
					b.ReportMetric(float64(allocated>>20), fmt.Sprintf("MiB/%02dMiB", size>>20))
					assert.Less(b, allocated, uint64(12*length+forErrorsAndMeta))
				}
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}
