package decode_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/internal/decode"
	"github.com/sage/sage/internal/jsontree"
	"github.com/sage/sage/internal/locate"
	"github.com/sage/sage/internal/reply"
)

// A pathHost makes errors that are only a path. Fields belong to package sage, and
// are tested with it.
type pathHost struct{ decode.Host }

func (pathHost) Failed(path []any, _ locate.Cause) error { return fmt.Errorf("%v", path) }
func (pathHost) Mismatched(path []any, err error) error  { return fmt.Errorf("%v: %w", path, err) }

// fill decodes data, which has an error on each path. It returns the messages of the
// failures, and then those of the mismatches.
func fill(t *testing.T, data string, dst any, paths ...[]any) (messages []string) {
	t.Helper()
	tree, err := jsontree.Parse([]byte(data))
	require.NoError(t, err)
	var records []reply.Record
	for _, path := range paths {
		records = append(records, reply.Record{Places: []reply.Place{{Path: path}}})
	}
	target, err := decode.NewTarget(dst)
	require.NoError(t, err)
	scope := locate.New(tree, jsontree.Root, records, nil).Root(tree, jsontree.Root)
	failures, mismatches := target.Fill(decode.Source{Host: pathHost{}, Tree: tree, Errors: len(records)}, jsontree.Root, scope)
	for _, err := range append(failures, mismatches...) {
		messages = append(messages, err.Error())
	}
	return messages
}

func TestFillGoesOnPastFailuresAndMismatches(t *testing.T) {
	t.Parallel()
	type row struct{ N, M int }
	var got []row
	messages := fill(t, `[{"n":null,"m":1},{"n":2,"m":"x"},{"m":3},{"n":null,"other":null}]`, &got, []any{0, "n"}, []any{2, "n"}, []any{3, "other"})
	assert.Equal(t, []string{"[0 n]", "[2 n]", `[1 m]: cannot decode the string "x" into int`}, messages)
	assert.Equal(t, []row{{0, 1}, {2, 0}, {0, 3}, {}}, got)
}

func TestFailWithoutAFieldIsNotTaken(t *testing.T) {
	t.Parallel()
	stale := struct{ N int }{1}
	target, err := decode.NewTarget(&stale)
	require.NoError(t, err)
	assert.False(t, target.Fail(pathHost{}, []any{"q"}, false, errors.New("no")))
	assert.Zero(t, stale)
}

// number draws a JSON number of 1 to 22 digits, on both sides of where the short ways end.
func number(r *rand.Rand) string {
	digits := strconv.Itoa(r.IntN(10))
	for range r.IntN(22) {
		digits += strconv.Itoa(r.IntN(10))
	}
	point := 1 + r.IntN(len(digits))
	switch {
	case digits[0] == '0':
		point = 1
	case r.IntN(2) == 0:
		point = len(digits)
	}
	return []string{"", "-"}[r.IntN(2)] + strings.TrimSuffix(digits[:point]+"."+digits[point:], ".")
}

// Fill takes a short way where it can, and Plan.Set never does.
func TestShortWaysAgreeWithTheGeneralRules(t *testing.T) {
	t.Parallel()
	r := rand.New(rand.NewPCG(1, 2))
	texts := strings.Fields(`true false "true" "7" "x" "" 1e2 -0 -0.0 127 128 -129 0.1 16777217 999999999999999 9007199254740993 [] {}`)
	for range 20000 {
		texts = append(texts, number(r))
	}
	for _, text := range texts {
		tree, err := jsontree.Parse([]byte(text))
		require.NoError(t, err)
		for _, zero := range []any{0, int8(0), int64(0), 0.0, float32(0), false} {
			typ := reflect.TypeOf(zero)
			got, want := reflect.New(typ), reflect.New(typ).Elem()
			refused := decode.For(typ).Set(want, tree, jsontree.Root) != nil
			require.Equal(t, refused, len(fill(t, text, got.Interface())) > 0, "%s into %v", text, typ)
			require.True(t, want.Equal(got.Elem()), "%s into %v", text, typ)
			if want.CanFloat() {
				require.Equal(t, math.Signbit(want.Float()), math.Signbit(got.Elem().Float()), text)
			}
		}
	}
}

func TestListsFromOneBlockAreIndependent(t *testing.T) {
	t.Parallel()
	var got [][]string
	require.Empty(t, fill(t, "["+strings.Repeat(`["a","b\n"],["c"],`, 100)+`[],["d",null,7]]`, &got))
	for i := range got {
		got[i] = append(got[i], "appended")
	}
	for i := 0; i < 200; i += 2 {
		require.Equal(t, [][]string{{"a", "b\n", "appended"}, {"c", "appended"}}, got[i:i+2])
	}
	assert.Equal(t, [][]string{{"appended"}, {"d", "", "7", "appended"}}, got[200:])
}

func TestMemberForAKey(t *testing.T) {
	t.Parallel()
	type ascii struct {
		Axb, Kind, FifteenBytesLng, SixteenBytesLong int

		Lower int `json:"axb"`
		Empty int `json:"''"`
		At    int `json:"@id"`
	}
	type accented struct{ Été, Kind int }
	for _, c := range []struct {
		zero any
		want map[string]string // the Go name for each key
	}{
		{ascii{}, map[string]string{
			"Axb": "Axb", "axb": "Lower", "AXB": "Axb", `\u0061xb`: "Lower", "\u212aind": "Kind", "": "Empty", "@ID": "At", "`id": "",
			"fifteenBytesLng": "FifteenBytesLng", "sixteenBytesLong": "SixteenBytesLong", "xFifteenBytesLng": "", `x\"Kind`: "", "Kind ": "", "ind": "",
		}},
		{accented{}, map[string]string{"éTÉ": "Été", "kind": "Kind", "ete": ""}},
	} {
		for key, want := range c.want {
			for _, form := range []string{`{"%s":1}`, `{"padding to pass the start":0,"%s":1}`, `{"padding to pass the start":0, "%s": 1}`, `{"padding to pass the start":0,"%s" :  1}`} {
				dst, got := reflect.New(reflect.TypeOf(c.zero)), ""
				require.Empty(t, fill(t, fmt.Sprintf(form, key), dst.Interface()))
				for field, value := range dst.Elem().Fields() {
					if !value.IsZero() {
						got += field.Name
					}
				}
				assert.Equal(t, want, got, form, key)
			}
		}
	}
}

func TestWideStructInAnyOrder(t *testing.T) {
	t.Parallel()
	const width = 100
	var fields []reflect.StructField
	var members []string
	for i := range width {
		fields = append(fields, reflect.StructField{Name: fmt.Sprint("F", i), Type: reflect.TypeFor[int]()})
		members = append(members, fmt.Sprintf(`"f%d":%[1]d`, width-1-i))
	}
	got := reflect.New(reflect.StructOf(fields))
	require.Empty(t, fill(t, "{"+strings.Join(members, ",")+"}", got.Interface()))
	for i := range width {
		assert.EqualValues(t, i, got.Elem().Field(i).Int())
	}
}

func TestTypesThatContainThemselves(t *testing.T) {
	t.Parallel()
	type node struct {
		Next *node
		Same *node `graphql:"..."`
	}
	var got node
	require.Empty(t, fill(t, `{"next":{}}`, &got))
	assert.NotNil(t, got.Same.Next)
	assert.False(t, decode.For(reflect.TypeFor[node]()).HasRoom("other"))
}
