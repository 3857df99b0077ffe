package e2e_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
)

type port struct {
	Name   string
	Berths int
}

type ship struct {
	Name string
	Crew sage.Field[int]
}

type sighting struct {
	ID   string
	Port *port `graphql:"... on Port"`
	Ship ship  `graphql:"... on Ship"`
}

func TestFragmentIsFilledWhenTheTypeMatches(t *testing.T) {
	t.Parallel()
	var got []sighting
	require.NoError(t, failing(t, `{"s":[
		{"__typename":"Port","id":"1","name":"Oslo","berths":9},
		{"id":"2","name":"Fram","crew":13,"@type":"Ship"},
		{"__typename":"Whale","id":"3","name":7.5},
		null]}`).Get("s").Decode(&got))
	assert.Equal(t, []sighting{
		{ID: "1", Port: &port{"Oslo", 9}}, {ID: "2", Ship: ship{"Fram", sage.PresentField(13)}}, {ID: "3"},
		{Ship: ship{Crew: sage.NullField[int]()}},
	}, got)
}

func TestFormsOfFragments(t *testing.T) {
	t.Parallel()
	type nested struct {
		Again *nested `graphql:"... on Port"`
		Name  string
	}
	var got struct {
		port `graphql:"...on Port @include(if: $ports)"`

		Kind   string                `graphql:"__typename"`
		Any    struct{ Name string } `graphql:"... @skip(if: $brief)"`
		Field  sage.Field[port]      `graphql:"... on Port" json:"-"`
		Other  sage.Field[ship]      `graphql:"... on Ship"`
		Map    map[string]any        `graphql:"... on Port"`
		Nested nested                `graphql:"... on Port"`
	}
	require.NoError(t, failing(t, `{"__typename":"Port","name":"Oslo","berths":9}`).Decode(&got))
	assert.Equal(t, port{"Oslo", 9}, got.port)
	assert.Equal(t, []string{"Port", "Oslo", "Oslo"}, []string{got.Kind, got.Any.Name, got.Nested.Again.Name})
	assert.Equal(t, sage.PresentField(port{"Oslo", 9}), got.Field)
	assert.Equal(t, sage.Absent, got.Other.State())
	assert.Len(t, got.Map, 3)
}

func TestFailuresInFragmentsLandAsUsual(t *testing.T) {
	t.Parallel()
	res := failing(t, `{"s":[{"__typename":"Ship","crew":null},{"__typename":"Port","berths":null},{"__typename":"Whale","berths":null},{"__typename":"Port","berths":"many"}]}`,
		`["s",0,"crew"]`, `["s",1,"berths"]`, `["s",2,"berths"]`)
	var plain []sighting
	assert.Equal(t, []string{"s[1].berths", "s[3].berths"}, failedPaths(res.Get("s").Decode(&plain)))
	assert.Equal(t, sage.Failed, plain[0].Ship.Crew.State())

	var held struct {
		Port sage.Field[port] `graphql:"... on Port"`
	}
	require.NoError(t, res.Get("s", 1).Decode(&held))
	require.ErrorIs(t, held.Port.Err(), sage.Code("LOCKED"))

	var twice struct {
		Berths int
		Port   port `graphql:"... on Port"`
	}
	assert.Equal(t, []string{"s[1].berths"}, failedPaths(res.Get("s", 1).Decode(&twice)))
}

func TestUnionWithoutATypeName(t *testing.T) {
	t.Parallel()
	type held struct {
		Port sage.Field[port] `graphql:"... on Port"`
	}
	for _, data := range []string{`{"name":"Oslo"}`, `{"__typename":null}`, `{"@type":7}`, `[]`} {
		res := failing(t, `{"s":`+data+`}`)
		require.ErrorContains(t, res.Get("s").Decode(new(sighting)), "no name in __typename or @type", data)
		var got held
		require.Error(t, res.Get("s").Decode(&got), data)
		assert.Equal(t, sage.Failed, got.Port.State(), data)
	}

	res := failing(t, `{"s":{"__typename":null,"name":"Oslo"}}`, `["s","__typename"]`)
	require.ErrorIs(t, res.Get("s").Decode(new(sighting)), sage.Code("LOCKED"))
	var got held
	require.NoError(t, res.Get("s").Decode(&got), "the service's failure stays in the Field")
	require.ErrorIs(t, got.Port.Err(), sage.Code("LOCKED"))
}

func TestUnionSurvivesEncodingJSON(t *testing.T) {
	t.Parallel()
	want := sage.PresentField(sighting{ID: "1", Ship: ship{"Fram", sage.PresentField(13)}})
	text, err := json.Marshal(want)
	require.NoError(t, err)
	var got sage.Field[sighting]
	require.NoError(t, json.Unmarshal(text, &got))
	assert.Equal(t, want, got)
}

func TestSelectionOfAUnion(t *testing.T) {
	t.Parallel()
	for queryType, want := range map[string]string{
		"Sighting": `["id","@type","name","berths","crew"]`,
		"Port":     `["id","@type","name","berths"]`,
	} {
		client, sent := recording(t, `{"data":{"s":{"@type":"Port","berths":9}}}`)
		got, err := sage.Fetch[sighting](t.Context(), client, builder.Query("s", queryType))
		require.NoError(t, err)
		assert.Equal(t, &port{Berths: 9}, got.Port)
		assert.JSONEq(t, `{"s":{"typ":"`+queryType+`","atr":`+want+`}}`, (*sent)[0].body)
	}
}
