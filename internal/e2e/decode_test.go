package e2e_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
)

// failing makes a response with an error on each path.
func failing(t *testing.T, data string, paths ...string) *sage.Result {
	t.Helper()
	var errs []string
	for _, path := range paths {
		errs = append(errs, `{"message":"no","path":`+path+`,"extensions":{"code":"LOCKED"}}`)
	}
	return parse(t, `{"errors":[`+strings.Join(errs, ",")+`],"data":`+data+`}`)
}

func TestDecodeScalars(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		json string
		want any
	}{
		{`"123"`, 123}, {`1.0`, 1}, {`1e3`, uint16(1000)}, {`-0`, uint(0)}, {`"9223372036854775807"`, int64(1<<63 - 1)},
		{`18446744073709551615`, uint64(1<<64 - 1)}, {`"1.5"`, 1.5}, {`0.1`, float32(0.1)}, {`9007199254740992`, float64(1 << 53)},
		{`1`, true}, {`0`, false}, {`"true"`, true}, {`"false"`, false}, {`"\u00e9\n"`, "é\n"},
		{`[]`, map[string]int{}}, {`[]`, struct{ A int }{}}, {`[]`, []int{}}, {`[1,2,3]`, [2]int{1, 2}},
		{`"aGk="`, []byte("hi")}, {`12.50`, json.Number("12.50")}, {`{"a": [1]}`, json.RawMessage(`{"a": [1]}`)}, {`null`, json.RawMessage(`null`)},
		{`"2026-05-01T00:00:00Z"`, time.Date(2026, 5, 1, 0, 0, 0, 0, time.UTC)}, {`5`, time.Duration(5)},
		{`"::1"`, netip.IPv6Loopback()}, {`{"::1":1}`, map[netip.Addr]int{netip.IPv6Loopback(): 1}}, {`{"-2":true}`, map[int]bool{-2: true}},
		{`100000000000000000000`, new(big.Int).Exp(big.NewInt(10), big.NewInt(20), nil)},
		{`[1,1.5,9007199254740993,null]`, []any{1.0, 1.5, json.Number("9007199254740993"), nil}},
		{`[6.02e23,12345678901234567891e0]`, []any{6.02e23, json.Number("12345678901234567891e0")}},
		{`"` + strings.Repeat("long", 200) + `"`, strings.Repeat("long", 200)},
	} {
		got := reflect.New(reflect.TypeOf(c.want))
		require.NoError(t, failing(t, `{"v":`+c.json+`}`).Get("v").Decode(got.Interface()), c.json)
		assert.Equal(t, c.want, got.Elem().Interface(), c.json)
	}
}

func TestDecodeRefusesLoss(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		json string
		dst  any
		want string
	}{
		{`1.5`, new(int), "the number 1.5 into int"}, {`300`, new(int8), "the number 300 into int8"}, {`-1`, new(uint), "the number -1 into uint"},
		{`""`, new(int), `the string "" into int`}, {`" 1"`, new(int), `the string " 1" into int`}, {`"0x1"`, new(int), `the string "0x1" into int`},
		{`true`, new(int), "the boolean true into int"}, {`1e999999999`, new(int), "the number 1e999999999 into int"},
		{`"NaN"`, new(float64), `the string "NaN" into float64`}, {`1e39`, new(float32), "the number 1e39 into float32"},
		{`9007199254740993`, new(float64), "the number 9007199254740993 into float64"},
		{`9007199254740993.0`, new(float64), "the number 9007199254740993.0 into float64"},
		{`2`, new(bool), "the number 2 into bool"}, {`"yes"`, new(bool), `the string "yes" into bool`}, {`1.0`, new(string), "the number 1.0 into string"},
		{`1e3`, new(string), "the number 1e3 into string"}, {`true`, new(string), "the boolean true into string"},
		{`[1]`, new(map[string]int), "a list into map[string]int"}, {`{}`, new([]int), "a map into []int"},
		{`"x"`, new(json.Number), `the string "x" into json.Number`}, {`1`, new(error), "the number 1 into error"}, {`1`, new(chan int), "the number 1 into chan int"},
		{`"May"`, new(time.Time), `the string "May" into time.Time: parsing time`},
	} {
		assert.ErrorContains(t, failing(t, `{"v":`+c.json+`}`).Get("v").Decode(c.dst), "sage: v: cannot decode "+c.want)
	}
	assert.EqualError(t, failing(t, `{"v":1}`).Decode(new(map[int]int)), `sage: v: cannot decode the key "v" into int`)
}

func TestDecodeNeedsAPointer(t *testing.T) {
	t.Parallel()
	for _, dst := range []any{nil, 1, map[string]any{}, (*int)(nil)} {
		assert.ErrorContains(t, failing(t, `{}`).Decode(dst), "non-nil pointer")
	}
}

func TestDecodeStructsAsEncodingJSONDoes(t *testing.T) {
	t.Parallel()
	type Deep struct{ Shadowed, Promoted int }
	type inner struct{ Hidden int }
	type target struct {
		*Deep
		inner
		Shadowed int
		Renamed  int    `json:"other"`
		Skipped  int    `json:"-"`
		Quoted   string `json:"quoted,string"`
		Count    int    `json:"count,string"`
		Ptr      **int
	}
	const data = `{"shadowed":1,"PROMOTED":2,"hidden":3,"other":4,"renamed":5,"Skipped":6,"-":6,"quoted":"\"q\"","count":"7","ptr":8,"unknown":[9]}`
	var got, want target
	require.NoError(t, json.Unmarshal([]byte(data), &want))
	require.NoError(t, failing(t, data).Decode(&got))
	assert.Equal(t, want, got)

	var held any = &got
	require.NoError(t, failing(t, `{"other":1}`).Decode(&held))
	assert.Equal(t, target{Renamed: 1}, got, "nothing stale survives")

	assert.ErrorContains(t, failing(t, data).Decode(new(struct{ *inner })), "unexported")
}

func TestRepeatedKeysAgreeWithGet(t *testing.T) {
	t.Parallel()
	res := failing(t, `{"q":{"n":"bad","m":{"a":1},"k":1,"n":2,"m":{"b":2},"N":3,"k":null}}`, `["q","k"]`)
	var got struct {
		N int `json:"n"`
		M map[string]int
		K sage.Field[int]
	}
	require.NoError(t, res.Get("q").Decode(&got))
	assert.Equal(t, 2, got.N)
	assert.Equal(t, "2", res.Get("q", "n").String())
	assert.Equal(t, map[string]int{"b": 2}, got.M)
	assert.Equal(t, sage.Failed, got.K.State())
	assert.Equal(t, sage.Failed, res.Get("q", "k").State())
}

type shouting string

func (s *shouting) UnmarshalJSON(text []byte) error {
	*s = shouting(strings.ToUpper(string(text)))
	return nil
}

func TestFailureWithoutAFieldIsAnError(t *testing.T) {
	t.Parallel()
	res := failing(t, `{"q":{"ok":1,"list":[1,null]}}`, `["q","list",1]`)
	type Embedded struct{ List []int }
	for _, dst := range []any{
		new(struct{ List []int }), new(struct{ List *[2]*int }), new(struct{ *Embedded }), new(map[string]any), new(any),
		new(json.RawMessage), new(shouting), new(struct{ List shouting }), new(map[string]json.RawMessage),
	} {
		err := res.Get("q").Decode(dst)
		assert.Equal(t, []string{"q.list[1]"}, failedPaths(err), "%T", dst)
		require.ErrorIs(t, err, sage.Code("LOCKED"))
	}

	var filled struct {
		OK   int
		List []int
	}
	require.EqualError(t, res.Get("q").Decode(&filled), "sage: q.list[1]: no (LOCKED)")
	assert.Equal(t, 1, filled.OK)
	assert.Equal(t, []int{1, 0}, filled.List)

	require.NoError(t, res.Get("q").Decode(new(struct{ OK int })), "no room for the failure")
	require.NoError(t, res.Get("q").Decode(new(struct{ List [1]int })), "no room for the failure")
}

type aliased struct {
	Pages sage.Field[int]
	Rows  []map[string]*struct{ N sage.Field[int] }
}

func (a *aliased) UnmarshalJSON(text []byte) error {
	type plain aliased
	return json.Unmarshal(text, (*plain)(a))
}

func TestFieldsBehindACustomUnmarshaler(t *testing.T) {
	t.Parallel()
	res := failing(t, `{"q":{"pages":null,"rows":[{"k":{"n":null}}]},"none":null}`, `["q","pages"]`, `["q","rows",0,"k","n"]`, `["none"]`)
	var got struct{ Q, None aliased }
	assert.Equal(t, []string{"q.pages", "q.rows[0].k.n", "none"}, failedPaths(res.Decode(&got)))
	for _, field := range []sage.Field[int]{got.Q.Pages, got.Q.Rows[0]["k"].N, got.None.Pages} {
		assert.Equal(t, sage.Failed, field.State())
	}

	type wrapper struct{ sage.Field[map[string]any] }
	var wrapped struct {
		Q    wrapper
		None *wrapper
	}
	require.NoError(t, res.Decode(&wrapped))
	assert.Equal(t, []sage.State{sage.Failed, sage.Failed}, []sage.State{wrapped.Q.State(), wrapped.None.State()})
}

func TestLongNameIsWholeInThePathAndCutInTheMessage(t *testing.T) {
	t.Parallel()
	name := strings.Repeat("n", 1000)
	res := failing(t, `{"`+name+`":[null,null]}`, `[]`)
	var failure *sage.FieldError
	require.ErrorAs(t, res.Get(name, 1).Err(), &failure)
	assert.Equal(t, sage.Path{name, 1}, failure.Path)
	assert.Less(t, len(failure.Error()), 150)
}

func TestErrorInAnotherLetterCase(t *testing.T) {
	t.Parallel()
	assert.Equal(t, []string{"q.pages"}, failedPaths(failing(t, `{"q":{"Pages":null}}`, `["q","pages"]`).Get("q").Decode(new(struct{ Pages int }))))
}

func TestFailureLandsInTheNearestField(t *testing.T) {
	t.Parallel()
	type author struct {
		Name string
		Born int
		Died sage.Field[int]
	}
	var got struct{ A, B, C sage.Field[author] }
	data := `{"a":{"name":"A","born":null},"b":{"name":"B","died":null},"c":null}`
	require.NoError(t, failing(t, data, `["a","born"]`, `["b","died"]`, `["c"]`).Decode(&got))

	a, err := got.A.Get()
	assert.Equal(t, "A", a.Name)
	require.EqualError(t, err, "sage: a.born: no (LOCKED)")
	b, err := got.B.Get()
	require.NoError(t, err)
	assert.Equal(t, sage.Failed, b.Died.State())
	c, err := got.C.Get()
	require.Error(t, err)
	assert.Equal(t, sage.Failed, c.Died.State(), "what lies beneath shares the state")
}

func TestFieldsBeneathANull(t *testing.T) {
	t.Parallel()
	type book struct {
		Pages sage.Field[int]
		Next  *sage.Field[book]
	}
	var got struct{ None, Broken book }
	err := failing(t, `{"none":null,"broken":null}`, `["broken"]`).Decode(&got)
	assert.Equal(t, []string{"broken"}, failedPaths(err))
	assert.Equal(t, book{Pages: sage.NullField[int]()}, got.None)
	assert.Equal(t, sage.Failed, got.Broken.Pages.State())
	assert.Equal(t, sage.Failed, got.Broken.Next.State())
}

func TestFailedKeyThatIsLeftOut(t *testing.T) {
	t.Parallel()
	res := failing(t, `{"q":{"title":"Dune"}}`, `["q","pages"]`, `["q","$links","author"]`)
	var kept struct {
		Pages, ISBN sage.Field[int]
		Links       struct{ Author sage.Field[string] } `json:"$links"`
	}
	require.NoError(t, res.Get("q").Decode(&kept))
	assert.Equal(t, []sage.State{sage.Failed, sage.Absent, sage.Failed}, []sage.State{kept.Pages.State(), kept.ISBN.State(), kept.Links.Author.State()})

	var optional struct {
		Links *struct{ Author sage.Field[string] } `json:"$links"`
	}
	require.NoError(t, res.Get("q").Decode(&optional))
	assert.Equal(t, sage.Failed, optional.Links.Author.State())

	var fields map[string]sage.Field[any]
	require.NoError(t, res.Get("q").Decode(&fields))
	assert.Equal(t, sage.Failed, fields["pages"].State())

	assert.Equal(t, []string{"q.pages"}, failedPaths(res.Get("q").Decode(new(struct{ Pages int }))))
	assert.Equal(t, []string{"q.$links", "q.pages"}, failedPaths(res.Get("q").Decode(new(map[string]string))))
	assert.Equal(t, []string{"q.$links", "q.pages"}, failedPaths(res.Get("q").Decode(new(any))))
}

func TestEmptyListIsAMapOnlyToThoseWhoReadItAsOne(t *testing.T) {
	t.Parallel()
	res := failing(t, `{"q":[]}`, `["q","pages"]`)
	require.NoError(t, res.Get("q").Decode(new([]struct{ Pages int })))
	require.NoError(t, res.Get("q").Decode(new(any)))
	assert.Empty(t, maps.Collect(res.Get("q").Entries()))

	assert.Equal(t, []string{"q.pages"}, failedPaths(res.Get("q").Decode(new(struct{ Pages int }))))
	assert.Equal(t, sage.Failed, res.Get("q", "pages").State())
}

func TestDeclaredLossCounts(t *testing.T) {
	t.Parallel()
	res := parse(t, `{"errors":[{"message":"cut short","path":["s"],"extensions":{"severity":"dataloss"}}],"data":{"s":[1,2],"t":[3]}}`)
	assert.Equal(t, []string{"s"}, failedPaths(res.Decode(new(map[string][]int))))

	var got struct{ S, T sage.Field[[]int] }
	require.NoError(t, res.Decode(&got))
	s, err := got.S.Get()
	require.ErrorContains(t, err, "cut short")
	assert.Equal(t, []int{1, 2}, s)
	assert.Equal(t, sage.PresentField([]int{3}), got.T)
}

func TestMismatchInAFieldIsStillAnError(t *testing.T) {
	t.Parallel()
	var got sage.Field[struct{ N, M sage.Field[int] }]
	assert.Equal(t, []string{"n"}, failedPaths(failing(t, `{"n":"x","m":1}`).Decode(&got)))
	inner, err := got.Get()
	require.NoError(t, err)
	assert.Equal(t, sage.Failed, inner.N.State())
	assert.Equal(t, sage.PresentField(1), inner.M)
}

func TestDecodeAbsent(t *testing.T) {
	t.Parallel()
	stale := 5
	err := failing(t, `{"q":{}}`).Get("q", "n").Decode(&stale)
	require.ErrorIs(t, err, sage.ErrAbsent)
	require.EqualError(t, err, "sage: q.n: the value is not in the response")
	assert.Zero(t, stale)

	res, err := answering(t, 200, `{"data":{"other":1}}`).Do(t.Context(), read)
	require.NoError(t, err)
	require.ErrorIs(t, res.Decode(new(struct{ Dune *int })), sage.ErrAbsent)
	require.ErrorIs(t, res.Decode(new(any)), sage.ErrAbsent)
	require.NoError(t, res.Decode(new(struct{ Other int })))
}

func TestManyMissingKeysStayLinear(t *testing.T) {
	t.Parallel()
	const n = 500
	var paths []string
	for i := range n {
		paths = append(paths, fmt.Sprintf(`["s","missing%d"]`, i))
	}
	err := failing(t, `{"s":[`+strings.Repeat("{},", n)+`{}]}`, paths...).Decode(new(any))
	assert.Less(t, len(failedPaths(err)), 4*n)
	assert.Less(t, len(err.Error()), 300)
}

func TestManyFailuresStayCheapToInspect(t *testing.T) {
	t.Parallel()
	const n = 500
	res := failing(t, `{"s":[`+strings.Repeat("null,", n-1)+`null]}`, slices.Repeat([]string{`["s"]`}, n)...)
	err := res.Decode(new(any))
	var size func(error) int
	size = func(err error) (nodes int) {
		if list, ok := err.(interface{ Unwrap() []error }); ok {
			for _, inner := range list.Unwrap() {
				nodes += size(inner)
			}
		} else if inner := errors.Unwrap(err); inner != nil {
			nodes = size(inner)
		}
		return nodes + 1
	}
	assert.Less(t, size(err), 5*n, "errors.Is visits them all")
	require.ErrorIs(t, err, res.Errors[n-1])
	require.ErrorIs(t, fmt.Errorf("%w", err), err)

	deep := failing(t, `{"s":`+strings.Repeat("[", 900)+strings.Repeat("null,", 5000)+"null"+strings.Repeat("]", 900)+`}`, `[]`)
	assert.Less(t, len(failedPaths(deep.Decode(new(any)))), 200, "their paths would outweigh the data")
}

func TestFieldStates(t *testing.T) {
	t.Parallel()
	broken := errors.New("broken")
	for _, c := range []struct {
		field sage.Field[int]
		state string
		value int
		err   error
	}{
		{sage.Field[int]{}, "absent", 0, sage.ErrAbsent}, {sage.PresentField(3), "present", 3, nil},
		{sage.NullField[int](), "null", 0, nil}, {sage.FailedField[int](broken), "failed", 0, broken},
	} {
		value, err := c.field.Get()
		assert.Equal(t, c.state, c.field.State().String())
		assert.Equal(t, c.value, value)
		assert.Equal(t, c.err, err)
		assert.Equal(t, c.state == "failed", c.field.Err() != nil)
	}
	assert.Error(t, sage.FailedField[int](nil).Err())
}

func TestFieldMarshals(t *testing.T) {
	t.Parallel()
	type book struct {
		Pages, Year sage.Field[int64]
		ISBN        sage.Field[string] `json:",omitzero"`
	}
	want := book{Pages: sage.PresentField[int64](1<<60 + 1), Year: sage.NullField[int64]()}
	text, err := json.Marshal(want)
	require.NoError(t, err)
	assert.Equal(t, `{"Pages":1152921504606846977,"Year":null}`, string(text))
	var got book
	require.NoError(t, json.Unmarshal(text, &got))
	assert.Equal(t, want, got)

	_, err = json.Marshal(book{Pages: sage.FailedField[int64](sage.Code("LOCKED"))})
	assert.ErrorIs(t, err, sage.Code("LOCKED"))
}
