package e2e_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
)

func marshalled(t *testing.T, v any) string {
	t.Helper()
	text, err := sage.Marshal(v)
	require.NoError(t, err)
	return string(text)
}

const withPassword = `{"data": {"user": {"password": "s3cret", "age": null}}, "errors": [{"message": "No age.", "path": ["user", "age"]}]}`

type (
	hiddenValue  struct{ sage.Value }
	hiddenResult struct{ *sage.Result }
	hiddenCopy   struct{ sage.Result }
	hiddenField  struct{ sage.Field[[]any] }
	// hiddenAs is generic, so the compiler writes its methods too.
	hiddenAs[T any] struct{ sage.Value }
	// filtered starts from the embedded method, which refuses a failure.
	filtered struct{ sage.Value }
)

func (hiddenValue) MarshalJSON() ([]byte, error)  { return []byte(`"hidden"`), nil }
func (hiddenResult) MarshalJSON() ([]byte, error) { return []byte(`"hidden"`), nil }
func (*hiddenCopy) MarshalJSON() ([]byte, error)  { return []byte(`"hidden"`), nil }
func (hiddenField) MarshalJSON() ([]byte, error)  { return []byte(`"hidden"`), nil }
func (hiddenAs[T]) MarshalJSON() ([]byte, error)  { return []byte(`"hidden"`), nil }

func (f filtered) MarshalJSON() ([]byte, error) {
	text, err := f.Value.MarshalJSON()
	return fmt.Append(nil, len(text)), err
}

func TestMarshalCallsTheMarshalerOfATypeThatEmbeds(t *testing.T) {
	t.Parallel()
	res := parse(t, withPassword)
	user := res.Get("user")
	for _, v := range []any{
		hiddenValue{user}, &hiddenValue{user}, hiddenAs[int]{user}, &hiddenAs[*int]{user}, struct{ hiddenValue }{hiddenValue{user}},
		hiddenResult{res}, hiddenResult{}, hiddenCopy{*res}, &hiddenCopy{*res}, hiddenField{sage.PresentField([]any{user})},
	} {
		assert.JSONEq(t, `{"data": {"a": "hidden"}}`, marshalled(t, map[string]any{"a": v}), "%T", v)
	}
	_, err := sage.Marshal(filtered{user})
	assert.ErrorContains(t, err, "No age.")

	type plain[T any] struct{ *sage.Result }
	for _, v := range []any{*res, struct{ sage.Result }{*res}, plain[int]{res}, &struct{ *sage.Value }{new(res.Get())}} {
		assert.JSONEq(t, withPassword, marshalled(t, v), "%T", v)
	}
}

func TestMarshalOfOddEmbeddings(t *testing.T) {
	t.Parallel()
	type (
		Age      = sage.Field[int]
		Name     = sage.Field[string]
		nilField struct{ *sage.Field[int] }
		two      struct {
			Age
			Name
		}
	)
	for _, v := range []any{nilField{}, &struct{ *nilField }{}, struct{ *sage.Value }{}, struct{ *sage.Result }{}, struct{ *time.Time }{}} {
		assert.JSONEq(t, `{"data": {"a": null}}`, marshalled(t, map[string]any{"a": v}), "%T", v)
		sent, err := sentVariables(t, map[string]any{"a": v})
		require.NoError(t, err)
		assert.JSONEq(t, `{"a": null}`, sent)
	}
	assert.JSONEq(t, `{"data": {}}`, marshalled(t, struct {
		A nilField `json:",omitzero"`
	}{}))

	text := marshalled(t, two{sage.FailedField[int](errors.New("down")), sage.PresentField("Ada")})
	assert.JSONEq(t, `{"data": {"Age": null, "Name": "Ada"}, "errors": [{"message": "down", "path": ["Age"]}]}`, text)
	var back two
	require.NoError(t, parse(t, text).Decode(&back))
	assert.Equal(t, "failed Ada", fmt.Sprint(back.Age, back.Name))
}

func TestACycleThroughAFieldIsAnError(t *testing.T) {
	t.Parallel()
	type node struct{ Next sage.Field[*node] }
	type wrapped struct{ sage.Field[*wrapped] }
	byStruct, byWrapper, byItself, byMap, byList := &node{}, &wrapped{}, &sage.Field[any]{}, map[string]any{}, make([]any, 1)
	byStruct.Next, byWrapper.Field, *byItself = sage.PresentField(byStruct), sage.PresentField(byWrapper), sage.PresentField[any](byItself)
	byMap["a"], byList[0] = sage.PresentField(byMap), sage.PresentField(byList)
	for _, cycle := range []any{byStruct, byWrapper, byItself, byMap, byList} {
		_, err := sage.Marshal(cycle)
		assert.ErrorContains(t, err, "cycle")
		_, err = json.Marshal(cycle)
		assert.ErrorContains(t, err, "cycle")
		_, err = sentVariables(t, map[string]any{"a": sage.Input(cycle)})
		assert.ErrorIs(t, err, sage.ErrInvalidRequest)
	}
}

func TestMarshalOfNullDataKeepsThePaths(t *testing.T) {
	t.Parallel()
	const body = `{"data": null, "errors": [{"message": "a", "path": ["hero", 0, "name"]}, {"message": "b", "path": ["ship"]}, {"message": "c"}]}`
	assert.JSONEq(t, body, marshalled(t, parse(t, body)))
	assert.JSONEq(t, body, marshalled(t, parse(t, body).Get()))

	located := parse(t, `{"data": null, "errors": [{"message": "a", "location": {"query": "dune", "attribute": "pages"}}]}`)
	assert.JSONEq(t, `{"data": {"x": null, "y": null}, "errors": [{"message": "a", "path": ["x", "dune", "pages"]}, {"message": "a", "path": ["y"]}]}`,
		marshalled(t, map[string]any{"x": located, "y": located}))
}

// requireRoundTrip decodes a response into a T, and checks that Marshal gives it back.
func requireRoundTrip[T any](t *testing.T, body string) T {
	t.Helper()
	var v T
	require.NoError(t, parse(t, body).Decode(&v))
	require.JSONEq(t, body, marshalled(t, v))
	return v
}

func TestMarshalAndDecodeNameFieldsAlike(t *testing.T) {
	t.Parallel()
	type inner struct{ Deep sage.Field[int] }
	//nolint:staticcheck // the odd tags are the point
	type tagged struct {
		Comma      sage.Field[int] `json:"'a,b',omitzero"`
		Apostrophe sage.Field[int] `json:"it's"`
		Dash       int             `json:"-,"`
		Inner      *inner          `json:",embed"`
		Rest       map[string]int  `json:",embed"`
		Time       time.Duration   `json:"time,format:units"`
	}
	requireRoundTrip[tagged](t, `{"data": {"a,b": null, "it's": 2, "-": 3, "Deep": null, "Rest": {"x": 4}, "time": 5},
		"errors": [{"message": "x", "path": ["a,b"]}, {"message": "y", "path": ["Deep"]}]}`)
}

func TestAGraphQLTagNamesTheKey(t *testing.T) {
	t.Parallel()
	type issues struct {
		Kind   string          `graphql:"__typename"`
		Count  sage.Field[int] `graphql:"done: count(states: [CLOSED])"`
		Total  int             `graphql:"count(after: \"a:b\")"`
		Owner  string          `graphql:" login @include(if: $x)"`
		Ranked int             `graphql:"other" json:"rank"`
		Plain  int             `graphql:"@skip(if: $x)"`
	}
	got := requireRoundTrip[issues](t, `{"data": {"__typename": "Repo", "done": null, "count": 9, "login": "ada", "rank": 1, "Plain": 2},
		"errors": [{"message": "x", "path": ["done"]}]}`)
	assert.Equal(t, sage.Failed, got.Count.State())

	sent, err := sentVariables(t, map[string]any{"a": struct {
		Count int `graphql:"done"`
	}{}})
	require.NoError(t, err)
	assert.JSONEq(t, `{"a": {"Count": 0}}`, sent, "the tag is about the response")
}

func TestMarshalMergesFragmentsThatAreInline(t *testing.T) {
	t.Parallel()
	type Droid struct{ Name, Task string }
	type Human struct{ Name string }
	type owned struct {
		Owners []struct{ ID sage.Field[int] }
	}
	type hit struct {
		Kind   string `json:"__typename"`
		Owners []struct{ Login string }
		Droid  `graphql:"... on Droid"`
		Human  `graphql:"... on Human"`
		Owned  *owned `graphql:"... on Human" json:",embed"`
		Ship   *owned `graphql:"... on Ship" json:",embed"`
		Secret *Droid `graphql:"... on Human" json:"-"`
	}
	requireRoundTrip[hit](t, `{"data": {"__typename": "Human", "Name": "Leia", "Task": "", "Owners": [{"Login": "a", "ID": null}]},
		"errors": [{"message": "x", "path": ["Owners", 0, "ID"]}]}`)
}

func TestAStructWithOnlyUnexportedFieldsIsNotSent(t *testing.T) {
	t.Parallel()
	type filter struct{ id int }
	for _, opaque := range []any{filter{1}, &filter{1}, struct{ filter }{}, struct{ *filter }{}, sage.PresentField(filter{1})} {
		for _, req := range []sage.Request{
			builder.Query("q", "Books").Act("delete").Args(opaque), builder.Query("q", "Books").Arg("where", opaque), builder.Resource("q", "delete").Args(opaque),
			builder.Query("q", "Books").Args(struct{ Where []any }{[]any{opaque}}),
		} {
			_, err := req.Document()
			assert.ErrorIs(t, err, sage.ErrInvalidRequest)
			assert.ErrorContains(t, err, "has no exported fields")
		}
		_, err := sentVariables(t, map[string]any{"where": opaque})
		assert.ErrorIs(t, err, sage.ErrInvalidRequest)
	}
	type optional struct {
		filter
		ID sage.Field[int]
	}
	_, err := builder.Query("q", "Books").Args(struct{}{}).Args(optional{filter: filter{}}).Arg("at", time.Time{}).Document()
	assert.NoError(t, err)
}

func TestABigIntTakesTheStandInsOfAnInteger(t *testing.T) {
	t.Parallel()
	const digits = "123456789012345678901234567890"
	type wrapped struct{ big.Int }
	for text, want := range map[string]string{
		digits: digits, `"` + digits + `"`: digits, `"-1"`: "-1", `1e21`: "1000000000000000000000", `"7.0"`: "7",
		`"1.5"`: "", `""`: "", `"0x10"`: "", `"1_0"`: "", `"null"`: "", `true`: "",
	} {
		value := parse(t, `{"data": {"a": `+text+`}}`).Get("a")
		for _, dst := range []fmt.Stringer{new(big.Int), new(wrapped), new(sage.Field[*big.Int])} {
			err := value.Decode(dst)
			if want == "" {
				assert.Error(t, err, text)
				continue
			}
			assert.NoError(t, err, text)
			assert.Equal(t, want, dst.String())
		}
	}
}
