package builder_test

import (
	"encoding/json"
	"fmt"
	"math"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
)

var q = builder.Query("q", "T")

// fields returns what a query sends after its type.
func fields(t *testing.T, req sage.Request) string {
	t.Helper()
	doc, err := req.Document()
	assert.NoError(t, err)
	text, err := doc.MarshalJSON()
	assert.NoError(t, err)
	return string(text[len(`{"q":{"typ":"T"`) : len(text)-2])
}

func TestSelections(t *testing.T) {
	t.Parallel()
	for want, b := range map[string]builder.Builder{
		``:                                 q,
		`,"atr":[]`:                        q.Attrs(),
		`,"atr":["b","a","c"]`:             q.Attrs("b", "a", "b").Attrs("c", "a"),
		`,"atr":"*"`:                       q.Attrs("a").AllAttrs().Attrs("b"),
		`,"act":"b","atr":"*"`:             q.Act("a").Act("b").Attrs("*"),
		`,"lnk":{"z":["a","b"],"none":[]}`: q.Link("z", "a").Link("none").Link("z", "b", "a"),
	} {
		assert.Equal(t, want, fields(t, b))
	}
}

func TestSelect(t *testing.T) {
	t.Parallel()
	type base struct{ ID int }
	type book struct {
		base
		Title   string `json:"book.title,omitempty"`
		URLPath sage.Field[string]
		Odd     int `json:"'a,b'"`
		Skipped int `json:"-"`
		Links   *struct {
			Related sage.Field[[]*book]
		} `json:"$links"`
	}
	const attrs = `["id","book.title","urlPath","a,b"]`
	for _, model := range []any{book{}, (*book)(nil), []book(nil), sage.Field[[]book]{}} {
		assert.Equal(t, `,"atr":`+attrs+`,"lnk":{"related":`+attrs+`}`, fields(t, q.Select(model)))
	}
}

func TestArgumentsEncodeAsEncodingJSONDoes(t *testing.T) {
	t.Parallel()
	type input struct {
		A int `json:"a,omitempty"`
		B []int
		C time.Duration
		D map[string]int
		E *int  `json:",omitempty"`
		F int64 `json:",string"`
		G [2]byte
		H json.Number
		I json.Number `json:",string"`
		J struct{}    `json:",omitempty"`
	}
	value := input{C: time.Second, E: new(0), F: 7, H: "1e3", I: "12"}
	want, err := json.Marshal(value)
	require.NoError(t, err)
	assert.Equal(t, `,"arg":`+string(want), fields(t, q.Args(&value)))
	assert.Equal(t, `,"arg":{"in":`+string(want)+`}`, fields(t, q.Arg("in", value)))
}

func TestAbsentNullAndZeroStayDistinct(t *testing.T) {
	t.Parallel()
	const want = `{"null":null,"zero":0}`
	patch := struct {
		Absent sage.Field[int] `json:"absent"`
		Null   sage.Field[int] `json:"null"`
		Zero   sage.Field[int] `json:"zero"`
	}{Null: sage.NullField[int](), Zero: sage.PresentField(0)}
	assert.Equal(t, `,"arg":`+want, fields(t, q.Args(patch)))
	assert.Equal(t, `,"arg":{"in":`+want+`}`, fields(t, q.Arg("in", patch)))
	assert.Equal(t, `,"arg":`+want, fields(t, q.Args(map[string]any{"absent": 1, "null": nil}).Arg("absent", patch.Absent).Args(map[string]int{"zero": 0})))
	assert.Equal(t, `,"arg":{"in":[null,0]}`, fields(t, q.Arg("in", []sage.Field[int]{patch.Absent, patch.Zero})))
	assert.Empty(t, fields(t, q.Args(nil).Args((*struct{ A int })(nil))))
}

func TestBuildersAreImmutable(t *testing.T) {
	t.Parallel()
	names, list := []string{"a"}, []int{1}
	base := q.Attrs(names...).Link("l", names...).Arg("list", list)
	names[0], list[0] = "changed", 2
	doc, err := base.Document()
	require.NoError(t, err)
	doc[0].Attrs[0], doc[0].Links[0].Attrs[0] = "changed", "changed"
	clear(doc[0].Args["list"].(json.RawMessage))

	var wg sync.WaitGroup
	for i := range 8 {
		wg.Go(func() {
			own := fmt.Sprint(i)
			want := fmt.Sprintf(`,"atr":["a","%d"],"lnk":{"l":["a","%d"]},"arg":{"list":[1],"n":%d}`, i, i, i)
			assert.Equal(t, want, fields(t, base.Attrs(own).Link("l", own).Arg("n", i)))
		})
	}
	wg.Wait()
}

func TestMistakesNameTheQuery(t *testing.T) {
	t.Parallel()
	cycle := map[string]any{}
	cycle["self"] = cycle
	for want, req := range map[string]sage.Request{
		"the document has no queries":                 builder.Document(),
		"request 2 of the document is nil":            builder.Document(q, nil),
		`query 1, of type "", has no name`:            builder.Builder{},
		`query "q": the name is used twice`:           builder.Document(q, builder.Document(q)),
		`query "q": the act has no name`:              q.Act("").Attrs("a"),
		`query "q": an attribute has no name`:         q.Attrs(""),
		`query "q": "*" does not include "@type"`:     q.Attrs("*", "@type"),
		`query "q": argument "n" cannot be encoded`:   q.Arg("n", math.Inf(1)),
		`query "q": argument "c" cannot be encoded`:   q.Args(map[string]any{"c": make(chan int)}),
		`query "q": argument "f" cannot be encoded`:   q.Arg("f", sage.FailedField[int](nil)),
		`query "q": argument "me" cannot be encoded`:  q.Arg("me", cycle),
		`query "q": arguments come from a map or a`:   q.Args([]int{1}),
		`query "q": cannot take a selection from int`: q.Select(1),
		`query "q": cannot take a selection from nil`: q.Select(nil),
	} {
		_, err := req.Document()
		require.ErrorIs(t, err, sage.ErrInvalidRequest)
		assert.ErrorContains(t, err, want)
	}
}

func TestABuilderMarshalsAsItsRequest(t *testing.T) {
	t.Parallel()
	dune := builder.Query("dune", "Book").Attrs("title")
	for want, requests := range map[string][]sage.Request{
		`{"dune":{"typ":"Book","atr":["title"],"arg":{"a":{"x":1,"y":2},"b":2}}}`: {
			dune.Arg("b", 2).Arg("a", map[string]int{"y": 2, "x": 1}),
			builder.Document(dune.Args(map[string]any{"a": map[string]any{"x": 1, "y": 2}, "b": 2})),
		},
		`{"book":{"res":"getBook","arg":{"id":1}}}`: {builder.Resource("book", "getBook").Arg("id", 1)},
	} {
		for _, req := range requests {
			got, err := json.Marshal(req)
			require.NoError(t, err)
			assert.Equal(t, want, string(got))
		}
	}
	_, err := json.Marshal(dune.Act(""))
	assert.ErrorIs(t, err, sage.ErrInvalidRequest)
}
