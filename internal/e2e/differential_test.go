package e2e_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
)

// cents reads only a bare number, so with ",string" it must be given no quotes.
type cents int64

func (c *cents) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		return nil
	}
	amount, err := strconv.ParseInt(string(text), 10, 64)
	*c = cents(amount * 100)
	return err
}

type label string

func (l *label) UnmarshalText(text []byte) error {
	*l = label("#" + string(text))
	return nil
}

type (
	namedString string
	namedInts   []int
)

// A leaf is a Go type, with texts that encoding/json decodes into it.
type leaf struct {
	zero  any // a pointer to the type
	texts string
}

const (
	smallIntegers = `0 7 100 127`
	someStrings   = `"" "a" "é語" "\n\"\\" "\u00e9\ud83d\ude00" "\ud83d" "12" "null" "true" "` + "0123456789abcdefghijklmnopqrstuvwxyz" + `"`
)

var leaves = []leaf{
	{new(bool), `true false`}, {new(string), someStrings}, {new(namedString), someStrings}, {new(label), someStrings},
	{new(int), smallIntegers + ` -0 -12 999999999999999999 9223372036854775807 -9223372036854775808`},
	{new(int64), smallIntegers + ` -999999999999999999`}, {new(int8), smallIntegers + ` -128`},
	{new(uint16), smallIntegers + ` 65535`}, {new(uint64), smallIntegers + ` 18446744073709551615`}, {new(cents), smallIntegers},
	{new(float64), smallIntegers + ` -0 0.1 -19.95 1e3 2.5E-7 123456789012345 0.30000000000000004 1.7976931348623157e308 5e-324`},
	{new(float32), smallIntegers + ` 0.1 -19.95 1.0000001 3.4e38`}, {new(json.Number), `0 -1.50 1e400 "12"`},
	{new(any), `1.5 true "a" [1,null,{}] {"a":{"b":[]}}`}, {new(json.RawMessage), `1.50 "\u0061" [1,{}]`},
	{new([]byte), `"" "aGk=" [1,2]`}, {new(namedInts), `[] [1,null,3]`}, {new(time.Duration), smallIntegers},
	{new(time.Time), `"2026-05-01T10:00:00Z"`}, {new(netip.Addr), `"::1" ""`},
}

// misfits are wrong for most types, and are no stand-ins for any.
var misfits = strings.Fields(`null null "x" "" 1.5 -1.5e-1 [[true]] {"zz":"x"}`)

// A shaper draws Go types, and texts for them.
type shaper struct{ *rand.Rand }

func pick[T any](s shaper, from []T) T { return from[s.IntN(len(from))] }

// shape returns a type, and a function that draws a text which mostly fits it.
func (s shaper) shape(depth int) (reflect.Type, func() string) {
	t, text := s.fitting(depth)
	return t, func() string {
		if s.IntN(25) == 0 {
			return pick(s, misfits)
		}
		return text()
	}
}

func (s shaper) fitting(depth int) (reflect.Type, func() string) {
	kind := s.IntN(8)
	if depth == 0 || kind == 0 {
		l := pick(s, leaves)
		return reflect.TypeOf(l.zero).Elem(), func() string { return pick(s, strings.Fields(l.texts)) }
	}
	elem, text := s.shape(s.IntN(depth))
	several := func(open, closing string, name func(int) string) func() string {
		return func() string {
			parts := make([]string, s.IntN(4))
			for i := range parts {
				parts[i] = name(i) + text()
			}
			return open + strings.Join(parts, pick(s, []string{",", " ,\n "})) + closing
		}
	}
	switch list := several("[", "]", func(int) string { return "" }); kind {
	case 1:
		return reflect.PointerTo(elem), text
	case 2:
		return reflect.SliceOf(elem), list
	case 3:
		return reflect.ArrayOf(2, elem), list
	case 4:
		key := reflect.TypeOf(pick(s, []any{"", 0, uint8(0), label(""), namedString("")}))
		return reflect.MapOf(key, elem), several("{", "}", func(i int) string { return fmt.Sprintf(pick(s, []string{`"%d":`, `"0%d":`, `"\u003%d":`}), i) })
	}
	return s.record(depth)
}

func (s shaper) record(depth int) (reflect.Type, func() string) {
	names := []string{"A", "ID", "Kind", "Kine", "LongerThanEight", "ALongerThanEight", "Été"}
	var fields []reflect.StructField
	var members []func() string
	for _, i := range s.Perm(len(names))[:s.IntN(len(names))] {
		t, text := s.shape(s.IntN(depth))
		key, tag := names[i], pick(s, []string{"", "", "", "-", ",omitempty", ",string", "$" + names[i], "my " + names[i] + ",string"})
		if scalar := scalarOf(t); scalar != nil && reflect.PointerTo(scalar).NumMethod() > 0 {
			tag = strings.TrimSuffix(tag, ",string") // on which Go 1.26 and 1.27 disagree
		}
		if name, _, _ := strings.Cut(tag, ","); len(name) > 1 {
			key = name
		}
		fields = append(fields, reflect.StructField{Name: names[i], Type: t, Tag: reflect.StructTag(`json:"` + tag + `"`)})
		members = append(members, func() string {
			value := text()
			if strings.HasSuffix(tag, ",string") && scalarOf(t) != nil && value != "null" {
				value = strings.Replace(value, `"null"`, `"nil"`, 1)               // which GOEXPERIMENT=jsonv2 takes for a null here
				value = strconv.Quote(strings.Replace(value, `"\ud83d"`, `""`, 1)) // Go 1.26 takes half a pair here, and 1.27 does not
			}
			spellings := []string{key, key, strings.ToLower(key), strings.ToUpper(key), strings.NewReplacer("A", `\u0041`, "K", "\u212a").Replace(key), key + "_"}
			return `"` + pick(s, spellings) + pick(s, []string{`":`, `" : `}) + value
		})
	}
	return reflect.StructOf(fields), func() string {
		var parts []string
		for _, i := range s.Perm(len(members))[s.IntN(len(members)/2+1):] {
			parts = append(parts, members[i]())
		}
		return "{" + strings.Join(parts, ",") + "}"
	}
}

// scalarOf returns the type in t to which the ",string" option applies, or nil.
func scalarOf(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() > reflect.Float64 && t.Kind() != reflect.String {
		return nil
	}
	return t
}

func TestDecodeAgreesWithEncodingJSON(t *testing.T) {
	t.Parallel()
	s := shaper{rand.New(rand.NewPCG(1, 2))}
	refused := 0
	for range 2000 {
		typ, draw := s.shape(3)
		for range 5 {
			text, want, got := draw(), reflect.New(typ), reflect.New(typ)
			wantErr, err := json.Unmarshal([]byte(text), want.Interface()), parse(t, `{"data":{"v":`+text+`}}`).Get("v").Decode(got.Interface())
			if wantErr != nil {
				assert.Error(t, err, "%s into %v: encoding/json says %v", text, typ, wantErr)
				refused++
			} else if assert.NoError(t, err, "%s into %v", text, typ) {
				assert.Equal(t, want.Elem().Interface(), got.Elem().Interface(), "%s into %v", text, typ)
			}
		}
	}
	assert.Greater(t, refused, 100)
}

// Decode's doc comment lists each of these.
func TestWhereDecodeDiffersFromEncodingJSON(t *testing.T) {
	t.Parallel()
	type quoted struct {
		N int `json:"n,string"`
	}
	for _, c := range []struct {
		json string
		want any
	}{
		{`"123"`, 123}, {`1.0`, 1}, {`"1.5"`, 1.5}, {`1`, true}, {`"true"`, true}, {`[]`, map[string]int{}}, {`{"n":7}`, quoted{7}},
		{`12345678901234567890123`, "12345678901234567890123"}, {`-7`, namedString("-7")}, {`7`, label("#7")},
		{`[9007199254740993]`, []any{json.Number("9007199254740993")}},
		{`{"M":{"a":1},"M":{"b":2}}`, struct{ M map[string]int }{map[string]int{"b": 2}}}, {`{"N":1,"n":2}`, struct{ N int }{1}},
	} {
		got, theirs := reflect.New(reflect.TypeOf(c.want)), reflect.New(reflect.TypeOf(c.want))
		require.NoError(t, failing(t, `{"v":`+c.json+`}`).Get("v").Decode(got.Interface()), c.json)
		assert.Equal(t, c.want, got.Elem().Interface(), c.json)
		if json.Unmarshal([]byte(c.json), theirs.Interface()) == nil {
			assert.NotEqual(t, c.want, theirs.Elem().Interface(), c.json)
		}
	}
	for _, text := range []string{`"NaN"`, `"-Inf"`, `"0x10"`, `"0x1p4"`} {
		assert.Error(t, failing(t, `{"F":`+text+`}`).Decode(new(struct {
			F float64 `json:",string"`
		})), text)
	}
}

func TestStringOptionOnTypesWithUnmarshalers(t *testing.T) {
	t.Parallel()
	type quoted struct {
		Price  cents       `json:",string"`
		Label  label       `json:",string"`
		Number json.Number `json:",string"`
	}
	for _, data := range []string{
		`{"price":"3","label":"\"a\"","number":"1.50"}`, `{"price":3,"label":"a","number":1.50}`, `{"price":"3","label":"a","number":"\"1.50\""}`,
	} {
		var got quoted
		require.NoError(t, failing(t, data).Decode(&got), data)
		assert.Equal(t, quoted{300, "#a", "1.50"}, got, data)
	}
	assert.Equal(t, []string{"price", "number"}, failedPaths(failing(t, `{"price":"x","number":"x"}`).Decode(new(quoted))))
}

func TestIntegerIDsAndQuotedValuesInFields(t *testing.T) {
	t.Parallel()
	var got struct {
		ID          sage.Field[string]
		IDs         []string
		Price, None sage.Field[cents] `json:",string"` //nolint:staticcheck // Decode applies the option inside a Field
		Tax         *cents            `json:",string"`
		Lost        sage.Field[cents] `json:",string"` //nolint:staticcheck // Decode applies the option inside a Field
	}
	require.NoError(t, failing(t, `{"id":42,"ids":[1,"2"],"price":"3","none":"null","tax":"1","lost":null}`, `["lost"]`).Decode(&got))
	assert.Equal(t, sage.PresentField("42"), got.ID)
	assert.Equal(t, []string{"1", "2"}, got.IDs)
	assert.Equal(t, sage.PresentField[cents](300), got.Price)
	assert.Equal(t, sage.NullField[cents](), got.None)
	assert.Equal(t, new(cents(100)), got.Tax)
	assert.Equal(t, sage.Failed, got.Lost.State())
}

// A Field of a common type is set without reflection, and a plain field with it.
func TestFieldsTakeWhatPlainFieldsTake(t *testing.T) {
	t.Parallel()
	texts := append([]string{`["a","b\n"]`, `["a",1]`, `["a",null]`, `["a",["b"]]`, `1234567890123456789012`}, misfits...)
	for _, l := range leaves {
		texts = append(texts, strings.Fields(l.texts)...)
	}
	for _, text := range texts {
		v := parse(t, `{"data":{"v":`+text+`}}`).Get("v")
		sameInAField[string](t, v)
		sameInAField[int](t, v)
		sameInAField[int64](t, v)
		sameInAField[float64](t, v)
		sameInAField[bool](t, v)
		sameInAField[[]string](t, v)
	}
}

func sameInAField[T any](t *testing.T, v sage.Value) {
	t.Helper()
	var want T
	var field sage.Field[T]
	wantErr := v.Decode(&want)
	assert.Equal(t, wantErr, v.Decode(&field), "%v into %T", v, want)
	got, err := field.Get()
	assert.Equal(t, want, got, "%v into %T", v, want)
	assert.Equal(t, wantErr != nil, err != nil, "%v into %T", v, want)
}
