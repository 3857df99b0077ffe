package mock_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
	"github.com/sage/sage/mock"
)

var (
	undefined sage.Field[any]

	// echo is the JavaScript resource arg => arg.
	echo = mock.ResourceFunc("echo", func(_ context.Context, _ mock.Record, args mock.Args) (any, error) {
		if whole, ok := args[""]; ok {
			return mock.Unwrapped(whole), nil
		} else if args == nil {
			return mock.Unwrapped(undefined), nil
		}
		return mock.Unwrapped(args), nil
	})
	// visit returns how often its context has been visited.
	visit = mock.ResourceFunc("visit", func(_ context.Context, shared mock.Record, _ mock.Args) (any, error) {
		visits, _ := shared["visits"].(int)
		shared["visits"] = visits + 1
		return visits + 1, nil
	})
	pay     = mock.Resource("pay", "paid")
	explode = mock.ResourceFunc("explode", func(context.Context, mock.Record, mock.Args) (any, error) { panic("on fire") })
)

// The rules in this test and the next three were observed on @dorkodu/sage 1.0.0.
func TestResourceValues(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, echo, mock.Resource("null", nil), mock.Resource("nothing", undefined),
		mock.Resource("odd", mock.Record{"gone": undefined, "list": []any{undefined, math.Inf(1)}, "nan": math.NaN()}))
	exchange(t, srv,
		`{"a":{"res":"null"},"b":{"res":"nothing"},"c":{"res":"Null"},"d":{"res":"echo"},"e":{"res":"echo","arg":{}}}`,
		`200 {"a":{"data":null},"b":{},"c":{},"e":{}}`,
		`{"data":{"res":"odd","atr":"ignored"},"errors":{"res":"echo","arg":{"a":1,"a":2}}}`,
		`200 {"data":{"data":{"list":[null,null],"nan":null}},"errors":{"a":2}}`,
		`{"q":{"res":"echo","arg":[9007199254740993,1152921504606846976,9223372036854775807,1e21,1.0,-0,1e400,1e-400,0.1234567890123456789012]}}`,
		`200 {"q":[9007199254740992,1152921504606847000,9223372036854776000,1e+21,1,0,null,0,0.12345678901234568]}`,
	)
}

func TestAWaitIsMetOnlyByATruthyResult(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, echo, pay)
	for arg, runs := range map[string]bool{
		`{"error":1}`: true, `{}`: true, `[]`: true, `"0"`: true, `0.5`: true, `true`: true, `1e400`: true,
		`null`: false, `false`: false, `0`: false, `-0`: false, `""`: false, `1e-400`: false,
	} {
		before := srv.ResourceCount("pay")
		post(srv, `{"a":{"res":"echo","arg":`+arg+`},"b":{"res":"pay","opt":{"wait":"a"}}}`)
		assert.Equal(t, runs, srv.ResourceCount("pay") > before, arg)
	}
	exchange(t, srv,
		`{"a":{"res":"unknown"},"b":{"res":"pay","opt":{"wait":"a"}}}`, `200 {"a":{},"b":{"data":"paid"}}`,
		`{"a":{"res":"echo"},"b":{"res":"pay","opt":{"wait":"a"}},"c":{"res":"pay","opt":{"wait":"b"}}}`, `200 {}`,
		`{"b":{"res":"pay","opt":{"wait":"a"}},"a":{"res":"pay"}}`, `200 {"a":{"data":"paid"},"b":{"data":"paid"}}`,
		`{"a":{"res":"pay","opt":{"wait":"b"}},"b":{"res":"pay","opt":{"wait":"a"}},"c":{"res":"pay","opt":{"wait":"x"}}}`, `200 {}`,
	)
}

func TestResourcesRunInRoundsAndShareContexts(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, visit)
	for range 2 { // a context lasts for one request
		// The entries stand in the order in which they ran.
		exchange(t, srv,
			`{"a":{"res":"visit","opt":{"ctx":"c"}},"b":{"res":"visit","opt":{"wait":"a"}},"c":{"res":"visit","opt":{"ctx":"c","wait":"a"}},`+
				`"d":{"res":"visit"},"e":{"res":"visit","opt":{"ctx":"other","wait":"d"}}}`,
			`200 {"a":{"data":1},"d":{"data":1},"c":{"data":2},"b":{"data":1},"e":{"data":1}}`)
	}
	assert.Equal(t, 10, srv.ResourceCount("visit"))
}

func TestAServerOfResourcesTakesEveryQueryForOne(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, pay)
	exchange(t, srv,
		`{"q":{"typ":"@Schema","atr":["entities"]}}`, `200 {"q":{}}`,
		`{"query":"{x}","variables":{"a":1},"operationName":null}`, `200 {"query":{},"variables":{}}`,
	)
	_, err := srv.Client().Do(t.Context(), builder.Query("q", "Book"))
	assert.ErrorContains(t, err, "may speak resources")
}

func TestResourcesBesideTypesAndOperations(t *testing.T) {
	t.Parallel()
	exchange(t, library(t, pay, shelf),
		`{"q":{"res":"pay"}}`, `200 {"q":{"data":"paid"}}`,
		`{"q":{"typ":"Book","res":"pay"}}`, `200 {"data":{"q":{}}}`,
		`{"query":"query Shelf {x}","variables":{"res":"pay"}}`, `200 {"data":{"books":[{"title":"Dune","pages":412},null]}}`,
	)
	assert.Contains(t, post(library(t), `{"q":{"res":"pay"}}`), `400 {"errors":[{"message":"the query calls the resource \"pay\", but the mock has no resources"`)
}

func TestAResourcesErrors(t *testing.T) {
	t.Parallel()
	for want, err := range map[string]error{
		`1`: sage.Code("1"), `"0"`: sage.Code("0"), `"007"`: sage.Code("007"), `"GONE"`: &sage.Error{Code: "GONE"},
		`{"message":"down"}`: errDown, `{"message":""}`: &sage.Error{},
		`{"message":"forbidden","code":"FORBIDDEN"}`:    sage.ErrForbidden,
		`{"message":"m","code":404,"meta":{"id":"7f"}}`: &sage.Error{Message: "m", Code: "404", ID: "7f", Meta: map[string]any{"status": 404}},
		`[{"message":"down"},{"message":"1","code":1}]`: errors.Join(errDown, sage.Code("1")),
	} {
		srv := mock.NewServer(t, pay, mock.Resource("inside", mock.Record{"list": []any{1, err}}),
			mock.ResourceFunc("returned", func(context.Context, mock.Record, mock.Args) (any, error) { return "ignored", err }))
		srv.FailResource("pay", err)
		for name, runs := range map[string]int{"pay": 0, "inside": 1, "returned": 1} {
			exchange(t, srv, `{"q":{"res":"`+name+`"}}`, `200 {"q":{"error":`+want+`}}`)
			assert.Equal(t, runs, srv.ResourceCount(name))
		}
		_, err = srv.Client().Do(t.Context(), builder.Resource("q", "pay"))
		assert.ErrorIs(t, err, sage.ErrActFailed, want)
	}

	srv := library(t, pay)
	srv.FailResource("pay", sage.Code("2"), mock.Record{"cents": 0})
	const both = `{"a":{"res":"pay","arg":{"cents":0}},"b":{"res":"pay"}}`
	exchange(t, srv, both, `200 {"a":{"error":2},"b":{"data":"paid"}}`, `{"q":{"typ":"Book"}}`, `200 {"data":{"q":{}}}`)
	srv.Heal()
	exchange(t, srv, both, `200 {"a":{"data":"paid"},"b":{"data":"paid"}}`)
}

func TestFaultsWithResources(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, pay, mock.WithIdempotency())
	payment, lost := builder.Resource("q", "pay"), mock.Fault{Execute: true, Drop: true}
	for _, c := range []struct {
		fault mock.Fault
		req   sage.Request
		opts  []sage.CallOption
		want  error
		runs  int
	}{
		{lost, payment, nil, sage.ErrOutcomeUnknown, 1},
		{lost, payment.ReadOnly(), nil, nil, 2},
		{lost, payment, []sage.CallOption{sage.IdempotencyKey("k")}, nil, 1},
		{mock.Fault{Truncate: true}, payment, nil, sage.ErrOutcomeUnknown, 1},
		{mock.Fault{Status: 429}, payment, nil, nil, 1},
	} {
		before := srv.ResourceCount("pay")
		srv.Enqueue(c.fault)
		_, err := srv.Client().Do(t.Context(), c.req, c.opts...)
		require.ErrorIs(t, err, c.want, "%+v", c)
		assert.Equal(t, c.runs, srv.ResourceCount("pay")-before, "%+v", c)
	}
	assert.Equal(t, sage.Document{{Name: "q", Resource: "pay"}}, srv.Requests()[0].Document)
}

// A real server sends nothing if a resource throws, but the rest of its round runs.
func TestAResourceThatPanicsGivesNoReply(t *testing.T) {
	t.Parallel()
	var srv *mock.Server
	var err error
	failures := failuresOf(t, func(tb testing.TB) {
		tb.Helper()
		srv = mock.NewServer(tb, explode, pay, visit)
		_, err = srv.Client().Do(t.Context(), builder.Document(
			builder.Resource("a", "explode"), builder.Resource("b", "pay"), builder.Resource("c", "visit").After("b")))
	})
	assert.Contains(t, failures, "the function for a panicked: on fire")
	require.ErrorIs(t, err, sage.ErrOutcomeUnknown)
	assert.Equal(t, []int{1, 1, 0}, []int{srv.ResourceCount("explode"), srv.ResourceCount("pay"), srv.ResourceCount("visit")})
}

func TestMistakesWithResourcesFailTheTest(t *testing.T) {
	t.Parallel()
	for want, opts := range map[string][]mock.Option{
		`there is no resource "pay"; did you mean "Pay"?`: {mock.Resource("Pay", 1)},
		`resource "pay": the name is used twice`:          {pay, pay},
		`a resource has no name`:                          {mock.Resource("", 1)},
		`the function is nil`:                             {mock.ResourceFunc("pay", nil)},
		`the data of resource "pay" cannot be encoded`:    {mock.Resource("pay", make(chan int))},
		`only the whole of a resource's data`:             {mock.Resource("pay", []any{mock.Unwrapped(1)})},
	} {
		assert.Contains(t, failuresOf(t, func(tb testing.TB) {
			tb.Helper()
			srv := mock.NewServer(tb, opts...)
			post(srv, `{"q":{"res":"pay"}}`)
			srv.FailResource("pay", errDown)
		}), want)
	}
}

func TestResourcesInAFixture(t *testing.T) {
	t.Parallel()
	exchange(t, mock.NewServer(t, mock.Fixture("testdata/resources.json")),
		`{"a":{"res":"getBook","arg":{"id":1}},"b":{"res":"getBook","arg":{"id":99}},"c":{"res":"findSequel"},"d":{"res":"version"}}`,
		`200 {"a":{"data":{"pages":412,"title":"Dune"}},"b":{"error":1},"c":{"data":null},"d":"1.0.0"}`)
	exchange(t, mock.NewServer(t, mock.Fixture(save(t, []byte(`{"version":1,"resources":[{"name":"n","data":[412.0,1e3]},{"name":"none"}]}`)))),
		`{"a":{"res":"n"},"b":{"res":"none"}}`, `200 {"a":{"data":[412,1000]},"b":{"data":null}}`)

	const r = `"resources":[{"name":"pay"}],"failures":[{"resource":%s}]`
	for members, want := range map[string]string{
		`"resources":[{"data":1}]`:                    "resources[0]: a resource has no name",
		`"resources":[{"name":"a"},{"name":"a"}]`:     `resources[1].name: resource "a": the name is used twice`,
		fmt.Sprintf(r, `"Pay","code":1`):              `failures[0].resource: there is no resource "Pay"; did you mean "pay"?`,
		fmt.Sprintf(r, `"pay"`):                       `failures[0]: it needs a "code" or a "message"`,
		fmt.Sprintf(r, `"pay","code":1,"status":500`): "failures[0]: the failure of a resource has no",
	} {
		_, err := mock.New(mock.Fixture(save(t, []byte(`{"version":1,`+members+"}"))))
		assert.ErrorContains(t, err, want)
	}
}
