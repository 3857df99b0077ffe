package reply_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/internal/reply"
	"github.com/sage/sage/transport"
)

func read(body string) *reply.Reply {
	return reply.Read(&transport.Response{Body: []byte(body)}, nil, nil)
}

func TestShapeAndDamage(t *testing.T) {
	t.Parallel()
	for body, want := range map[string]struct {
		shape   reply.Shape
		damaged bool
	}{
		`{"data":{}}`:                          {reply.Data, false},
		`{"data":[]}`:                          {reply.Data, false},
		`{"data":null}`:                        {reply.NullData, false},
		`{"errors":"x"}`:                       {reply.NoData, false},
		`<html>`:                               {reply.Foreign, false},
		`{"data":"slow down"}`:                 {reply.Foreign, false},
		"{\"why\":\"caf\xe9\"}":                {reply.Foreign, false},
		`{"data":1,"errors":"x"}`:              {reply.Foreign, true},
		`{"da`:                                 {reply.Foreign, true},
		`Warning: {"data":{}}`:                 {reply.Foreign, true},
		`{"data":{},"data":{}}`:                {reply.Foreign, true},
		`{"data":` + strings.Repeat("[", 2000): {reply.TooDeep, true},
		"{\"errors\":[{\"message\":\"caf\xe9\"}]}": {reply.NoData, false},
		"{\"errors\":[{\"code\":\"caf\xe9\"}]}":    {reply.NoData, true},
	} {
		r := read(body)
		assert.Equal(t, want.shape, r.Shape, body)
		assert.Equal(t, want.damaged, r.Damaged, body)
		assert.Equal(t, want.shape < reply.NoData, r.Err != nil, body)
	}
}

func TestCodingIsBlamedOnlyForABodyThatCannotBeRead(t *testing.T) {
	t.Parallel()
	header := http.Header{"Content-Encoding": {"UTF-8"}} // as some servers have it
	require.NoError(t, reply.Read(&transport.Response{Header: header, Body: []byte(`{"data":{}}`)}, nil, nil).Err)
	r := reply.Read(&transport.Response{Header: header, Body: []byte{0x1b}}, nil, nil)
	require.ErrorContains(t, r.Err, `coding "UTF-8"`)
	assert.True(t, r.Damaged)
}

func TestRecords(t *testing.T) {
	t.Parallel()
	for entry, want := range map[string]reply.Record{
		`{"path":["q",0],"location":{"query":"q","act":"pay"}}`: {Places: []reply.Place{{Query: "q", Field: "act", Name: "pay"}, {Path: []any{"q", 0}}}},
		`{"locations":[{"line":2,"column":0}],"path":[]}`:       {Positions: [][2]int{{2, 0}}, LineAndColumn: true},
		`{"locations":[{"line":-1,"column":-1},{"line":3}]}`:    {Positions: [][2]int{{-1, -1}, {3, 0}}},
		`{"path":"q","location":1}`:                             {OtherPath: true, OtherLocation: true},
		`{"extensions":{"path":"$","severity":"WARN"}}`:         {OtherPath: true, Severity: reply.Warn},
		`{"code":429,"meta":{"category":"internal"}}`:           {Code: "429", Names: []string{"internal"}, Kinds: reply.RateLimited | reply.Internal},
	} {
		got := read(`{"errors":[` + entry + `]}`).Errors[0]
		got.Meta, got.Extra = nil, nil
		assert.Equal(t, want, got, entry)
	}
}

func TestPathsOfBadStringsCannotOutweighTheText(t *testing.T) {
	t.Parallel()
	r := read(`{"data":{"s":` + strings.Repeat("[", 500) + strings.Repeat("\"\xff\",", 5000) + "1" + strings.Repeat("]", 500) + "}}")
	require.Less(t, len(r.Errors), 5)
	assert.Empty(t, r.Errors[len(r.Errors)-1].Places, "the last one stands for the rest")
}

func TestEachCallersPart(t *testing.T) {
	t.Parallel()
	merged := read(`{"errors":[
		{"message":"both","location":[{"query":"1:q"},{"query":"2:q"}]},
		{"message":"second","path":["2:q","n"]},
		{"message":"nobody","path":["q"]}
	],"data":{"1:q":1,"2:q":{"n":null}},"extensions":{"warnings":[{"path":["2:q"]},"slow"]}}`).Split(map[string]string{"1:q": "1:", "2:q": "2:"})
	assert.Equal(t, merged.Errors[2:], merged.Common)

	part := merged.Part("1:", []string{"q"})
	assert.JSONEq(t, `{"q":1}`, string(part.Tree.Raw(part.Data)))
	assert.Equal(t, []reply.Record{{Message: "both", Places: []reply.Place{{Query: "q"}}}, {Message: "nobody"}}, part.Errors)
	assert.Equal(t, map[string]any{"warnings": []any{"slow"}}, part.Meta)
	assert.Equal(t, []any{"q", "n"}, merged.Part("2:", []string{"q"}).Errors[1].Path())
}
