package e2e_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"sync"
	"testing"
	"unicode/utf16"

	"github.com/jarcoal/httpmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
)

func TestGetNeverPanics(t *testing.T) {
	t.Parallel()
	res := failing(t, `{"s":[{"n":1}]}`)
	for _, path := range []sage.Path{{nil}, {0}, {"s", -1}, {"s", 1}, {"s", "n"}, {"s", 0.5}, {"s", 0, "n", "x"}, {"s", uint64(1 << 63)}, {[]int{1}}} {
		assert.Equal(t, sage.Absent, res.Get(path...).State(), path)
	}
	assert.Equal(t, "1", res.Get(sage.Path{"s", 0}, "n").String())
	type name string
	assert.Equal(t, "1", res.Get(name("s"), int64(0), "n").String())

	assert.Equal(t, sage.Absent, sage.Value{}.Link("a").State())
	require.ErrorIs(t, sage.Value{}.Decode(new(int)), sage.ErrAbsent)
	assert.Empty(t, sage.Value{}.Errors())
	for _, none := range []*sage.Result{nil, {}} {
		assert.Equal(t, sage.Failed, none.Get("a").State())
		require.ErrorContains(t, none.Decode(new(any)), "there is no result")
		require.ErrorIs(t, none.ActErr("a"), sage.ErrOutcomeUnknown)
	}
}

func TestIterators(t *testing.T) {
	t.Parallel()
	res := failing(t, `{"q":{"z":1,"a":[null,null,3],"z":2}}`, `["q","a",1]`, `["q","gone"]`)
	var seen []string
	for name, v := range res.Get("q").Entries() {
		seen = append(seen, name+"="+v.String())
		for _, item := range v.Items() {
			seen = append(seen, item.String())
		}
	}
	assert.Equal(t, []string{"a=[null,null,3]", "failed", "failed", "3", "z=2", "gone=failed"}, seen)
}

func TestValueMarshalsUnlessSomethingInItFailed(t *testing.T) {
	t.Parallel()
	res := failing(t, `{"good":{"n":null},"bad":{"n":null}}`, `["bad","n"]`)
	text, err := json.Marshal([]sage.Value{res.Get("good"), res.Get("good", "n"), res.Get("absent")})
	require.NoError(t, err)
	assert.JSONEq(t, `[{"n":null},null,null]`, string(text))
	for _, v := range []sage.Value{res.Get("bad"), res.Get("bad", "n")} {
		_, err = json.Marshal(v)
		require.ErrorIs(t, err, sage.Code("LOCKED"))
	}
}

func TestValueCarriesItsErrors(t *testing.T) {
	t.Parallel()
	res := parse(t, `{"errors":[
		{"message":"stale","location":{"query":"q","attribute":"a"},"meta":{"severity":"warn"}},
		{"message":"the catalogue did not answer","location":{"query":"q","link":"b"},"meta":{"code":"SHELF_LOCKED","id":"7f3a"}}
	],"data":{"q":{"a":1,"$links":{"b":null}}}}`)
	require.NoError(t, res.Get("q", "a").Err())
	assert.Equal(t, res.Errors[:1], res.Get("q", "a").Errors())
	assert.Equal(t, res.Errors[1:], res.Get("q").Link("b").Get("deeper").Errors())
	require.EqualError(t, res.Get("q").Link("b").Err(), "sage: q.$links.b: the catalogue did not answer (SHELF_LOCKED, id 7f3a)")
	assert.Equal(t, res.Errors[1:], res.Err(), "advice is left out")

	var causes sage.Errors
	require.ErrorAs(t, res.Get("q").Link("b").Err(), &causes)
	assert.Equal(t, res.Errors[1:], causes)

	clear(res.Errors)
	assert.ErrorIs(t, res.Get("q").Link("b").Err(), sage.Code("SHELF_LOCKED"), "the caller may edit the list")
}

func TestResultIsSafeToShare(t *testing.T) {
	t.Parallel()
	res := failing(t, `{"s":[`+strings.Repeat(`{"n":null},`, 99)+`{}]}`, `["s","n"]`)
	var wg sync.WaitGroup
	for i := range 8 {
		wg.Go(func() {
			assert.Len(t, res.Get("s", 90+i, "n").Errors(), 1)
			assert.Len(t, failedPaths(res.Decode(new(struct{ S []struct{ N int } }))), 100)
			assert.NoError(t, res.ActErr("s"))
		})
	}
	wg.Wait()
}

func TestParseResultKeepsItsOwnCopy(t *testing.T) {
	t.Parallel()
	body := []byte(`{"data":{"a":"ok"},"meta":{"id":9007199254740993},"extensions":{"took":3}}`)
	res, err := sage.ParseResult(body)
	require.NoError(t, err)
	clear(body)
	assert.Equal(t, `"ok"`, res.Get("a").String())
	assert.Equal(t, map[string]any{"id": json.Number("9007199254740993"), "took": 3.0}, res.Meta)
}

func TestBodyThatIsNotSage(t *testing.T) {
	t.Parallel()
	for body, want := range map[string]string{
		" \r\n":                   "the body is empty",
		"<html>\n<p>Caf\xe9":      `the body is an HTML page, not JSON; the body starts with: <html> <p>Caf\xe9`,
		`[{"data":{}}]`:           "the body is a list",
		`{"errors":[]}`:           `no "data" and no "errors"`,
		`{"data":[1]}`:            `"data" is a list, not a map`,
		`{"data":{},"data":null}`: `"data" twice`,
		"{\"data\":\n{\"a\":":     "line 2, column 6: the JSON ends too soon",
		`{"data":` + strings.Repeat("[", 1000) + strings.Repeat("]", 1000) + `}`: "limit of 1000 levels",
	} {
		_, err := sage.ParseResult([]byte(body))
		require.ErrorIs(t, err, sage.ErrProtocol)
		require.ErrorContains(t, err, want)
		assert.Less(t, len(err.Error()), 300)
	}
}

func TestDeclaredUTF16(t *testing.T) {
	t.Parallel()
	var body []byte
	for _, unit := range utf16.Encode([]rune(`{"data":{"a":"é😀"}}`)) {
		body = append(body, byte(unit>>8), byte(unit))
	}
	client := responding(t, httpmock.NewBytesResponder(200, body).HeaderSet(http.Header{"Content-Type": {`application/json; charset="UTF-16"`}}))
	res, err := client.Do(t.Context(), read)
	require.NoError(t, err)
	assert.Equal(t, `"é😀"`, res.Get("a").String())
}

func TestAResultMarshalsAlikeByValue(t *testing.T) {
	t.Parallel()
	res := parse(t, `{"data":{"a":1,"b":null},"errors":[{"message":"No.","path":["b"],"extensions":{"code":404,"id":9007199254740993,"stacktrace":["x"]}}]}`)
	res.Errors[0].Message = "Redacted."
	text, err := json.Marshal(map[string]sage.Result{"r": *res})
	require.NoError(t, err)
	var back map[string]*sage.Result
	require.NoError(t, json.Unmarshal(text, &back))
	assert.Equal(t, "1", back["r"].Get("a").String())
	require.EqualError(t, back["r"].Get("b").Err(), "sage: b: Redacted. (404, id 9007199254740993)")
	assert.Equal(t, map[string]any{"code": 404.0, "id": json.Number("9007199254740993")}, back["r"].Errors[0].Meta)
}

func TestAStoredErrorKeepsItsNumbersAndLosesAClearedID(t *testing.T) {
	t.Parallel()
	for _, number := range []string{"404.0", "1.50", "1e3"} {
		res := parse(t, `{"errors":[{"message":"No.","extensions":{"code":`+number+`,"id":"private"}}]}`)
		res.Errors[0].ID = ""
		stored, err := json.Marshal(res)
		require.NoError(t, err)
		assert.Contains(t, string(stored), `"code":`+number)
		assert.NotContains(t, string(stored), "private")
	}
}
