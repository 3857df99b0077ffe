package jsonv1_test

import (
	"bytes"
	"encoding/json"
	"math"
	"math/big"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/jsonv1"
)

func requireAsEncodingJSON(t require.TestingT, v any) {
	var want bytes.Buffer
	encoder := json.NewEncoder(&want)
	encoder.SetEscapeHTML(false)
	wantErr := encoder.Encode(v)
	got, err := jsonv1.Rules{}.Append(nil, v)
	if wantErr != nil {
		require.Error(t, err, "%#v", v)
		return
	}
	require.NoError(t, err)
	var wanted, gotten any
	require.NoError(t, json.Unmarshal(want.Bytes(), &wanted))
	require.NoError(t, json.Unmarshal(got, &gotten), "%s", got)
	require.Equal(t, wanted, gotten)
}

type byPointer struct{ N int }

func (*byPointer) MarshalText() ([]byte, error) { return []byte("by pointer"), nil }

type odd int

func (o odd) IsZero() bool { return o%2 == 0 }

type letter byte

func (l letter) MarshalText() ([]byte, error) { return []byte{byte(l)}, nil }

func TestAppendFollowsEncodingJSON(t *testing.T) {
	t.Parallel()
	type inner struct{ Promoted int }
	type options struct {
		*inner
		Named   inner                      `json:"named,omitempty"`
		Text    string                     `json:",string"`
		Number  json.Number                `json:",string"`
		Pointer *float64                   `json:",string"`
		Odd     odd                        `json:",omitzero"`
		Zeroer  interface{ IsZero() bool } `json:",omitzero"`
		Time    *time.Time                 `json:",omitzero"`
		Array   [0]int                     `json:",omitempty"`
		Own     byPointer
		Big     big.Int
	}
	filled := options{inner: &inner{1}, Text: `"é"`, Number: "1e3", Pointer: new(1e21), Odd: 3, Zeroer: odd(2), Time: &time.Time{}}
	for _, v := range []any{
		nil, options{}, &options{}, filled, &filled, []options{filled}, map[string]options{"a": filled}, (*options)(nil),
		[]byte(nil), []byte("hi"), [2]byte{1, 2}, []letter("ab"), json.RawMessage(nil), json.RawMessage(" [ 1 ] "), json.RawMessage("["),
		json.Number(""), json.Number("x"), float32(0.1), uint64(math.MaxUint64), math.Inf(1), time.Second, make(chan int), complex(1, 1),
		map[int]any{10: nil, 9: 1}, map[netip.Addr]int{netip.IPv6Loopback(): 1}, map[json.Number]int{"1": 1}, map[[1]int]int{{}: 1}, "\xff<",
	} {
		requireAsEncodingJSON(t, v)
	}
}

func TestAppendFollowsEncodingJSONForAnyContent(t *testing.T) {
	t.Parallel()
	type row struct {
		Name   string          `json:"name,omitempty"`
		Count  *uint16         `json:"count,string"`
		Ratio  float32         `json:",omitzero"`
		Flags  map[int8][]bool `json:"flags,omitempty"`
		Bytes  []byte
		Nested map[string][2]*int64
	}
	rapid.Check(t, func(t *rapid.T) { requireAsEncodingJSON(t, rapid.Make[[]row]().Draw(t, "rows")) })
}

func TestRules(t *testing.T) {
	t.Parallel()
	type sample struct {
		Absent sage.Field[int]
		List   []sage.Field[float64] `graphql:"items"`
	}
	v := sample{List: []sage.Field[float64]{{}, sage.PresentField(math.NaN())}}
	got, err := jsonv1.Rules{IsNull: math.IsNaN}.Append([]byte("x"), v)
	require.NoError(t, err)
	assert.Equal(t, `x{"List":[null,null]}`, string(got))

	got, err = jsonv1.Rules{Response: true, IsNull: math.IsNaN}.Append(nil, v)
	require.NoError(t, err)
	assert.JSONEq(t, `{"items":[null,null]}`, string(got))

	got, err = jsonv1.Append([]byte("x"), v.Absent)
	require.NoError(t, err)
	assert.Equal(t, "x", string(got))

	var chain any
	for range 60_000 {
		chain = []any{chain}
	}
	for want, refused := range map[string]any{"NaN": v, "io.Reader": []any{strings.NewReader("")}, "too deeply": chain} {
		_, err := jsonv1.Append(nil, refused)
		assert.ErrorContains(t, err, want)
	}
}

func TestFreezeOutlivesAChange(t *testing.T) {
	t.Parallel()
	ids := []int{1}
	frozen, err := jsonv1.Freeze(ids)
	require.NoError(t, err)
	ids[0] = 2
	assert.Equal(t, jsonv1.Raw("[1]"), frozen)
}

func BenchmarkAppend(b *testing.B) {
	type line struct {
		SKU      string             `json:"sku"`
		Quantity int                `json:"quantity"`
		Price    float64            `json:"price"`
		Note     sage.Field[string] `json:"note,omitzero"`
	}
	order := map[string]any{"id": "7f3a", "lines": []line{{"a", 1, 9.5, sage.PresentField("gift")}, {SKU: "b"}, {SKU: "c"}}}
	b.Run("jsonv1", func(b *testing.B) {
		for b.Loop() {
			_, _ = jsonv1.Append(nil, order)
		}
	})
	b.Run("encoding-json", func(b *testing.B) {
		for b.Loop() {
			_, _ = json.Marshal(order)
		}
	})
}
