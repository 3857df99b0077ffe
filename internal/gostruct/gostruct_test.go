package gostruct_test

import (
	"reflect"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/internal/gostruct"
)

func names(fields []gostruct.Field) (names []string) {
	for _, f := range fields {
		names = append(names, f.Name)
	}
	return names
}

func TestTheBestClaimToANameCounts(t *testing.T) {
	t.Parallel()
	type left struct {
		Tie, Deep int
		Count     int `graphql:"open: count"`
	}
	type right struct {
		Tie   int
		Count int `graphql:"done: count"`
	}
	type all struct {
		left
		*right
		Deep    int
		ByJSON  int `json:"id"`
		Outrun  int `graphql:"id"`
		First   int `graphql:"user(id: 1)"`
		Second  int `graphql:"user(id: 2)"`
		Skipped int `json:"-" graphql:"skipped"`
		_       int
	}
	typ := reflect.TypeFor[all]()
	assert.Equal(t, []string{"open", "done", "Deep", "id", "Outrun", "First", "Second"}, names(gostruct.Fields(typ)))
	assert.Equal(t, []string{"Deep", "id", "Outrun", "First", "Second"}, names(gostruct.RequestFields(typ)))
}

func TestTagWritesWhatFieldsReads(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"a", "a,b", "it's", "'quoted'", `"`, "-", "", "$links", "a,string"} {
		typ := reflect.StructOf([]reflect.StructField{{Name: "F", Type: reflect.TypeFor[int](), Tag: reflect.StructTag(gostruct.Tag(name))}})
		want := gostruct.Field{Name: name, Tagged: true, OmitZero: true, Index: []int{0}, Type: reflect.TypeFor[int]()}
		assert.Equal(t, []gostruct.Field{want}, gostruct.Fields(typ))
	}
}

func TestSelect(t *testing.T) {
	t.Parallel()
	type model struct {
		ID, URLPath, IDs, UserID int
		Closed                   int                    `graphql:"done: count"`
		Name                     string                 `graphql:"login"`
		FullName                 string                 `graphql:"name"`
		Port                     *struct{ Depth int }   `graphql:"... on Port"`
		Ship                     *struct{ Tonnage int } `graphql:"... on Ship"`
		Links                    struct {
			Owner sage.Field[[]struct{ Name string }]
		} `json:"$links"`
	}
	selection, err := gostruct.Select(reflect.TypeFor[[]*model](), "Port")
	require.NoError(t, err)
	assert.Equal(t, &gostruct.Selection{
		Attrs: []string{"id", "urlPath", "ids", "userID", "closed", "login", "fullName", "@type", "depth"},
		Links: []string{"owner"}, LinkAttrs: map[string][]string{"owner": {"name"}},
	}, selection)

	_, err = gostruct.Select(reflect.TypeFor[[]int](), "")
	assert.ErrorContains(t, err, "not a struct")
}

type own struct{ sage.Value }

func (*own) MarshalJSON() ([]byte, error) { return []byte("0"), nil }

func TestMarshalerFollowsPromotion(t *testing.T) {
	t.Parallel()
	type promoted struct{ sage.Value }
	type loop struct{ *loop }
	type shallower struct {
		promoted
		time.Time
	}
	type tie struct {
		sage.Value
		time.Time
	}
	for _, c := range [][2]any{
		{sage.Value{}, sage.Value{}}, {promoted{}, sage.Value{}}, {struct{ *promoted }{}, sage.Value{}},
		{own{}, own{}}, {struct{ own }{}, own{}}, {shallower{}, time.Time{}}, {tie{}, nil}, {loop{&loop{}}, nil},
	} {
		assert.Equal(t, reflect.TypeOf(c[1]), gostruct.Marshaler(reflect.TypeOf(c[0])).Type, "%T", c[0])
	}
}
