package e2e_test

import (
	"net/http"
	"testing"

	"github.com/jarcoal/httpmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
	"github.com/sage/sage/builder"
)

func assertStates(t *testing.T, res *sage.Result, want map[string]string, about any) {
	t.Helper()
	for pointer, state := range want {
		assert.Equal(t, state, stateOf(res.Get(pathOf(pointer)...)), "%s in %v", pointer, about)
	}
}

func TestLostPaths(t *testing.T) {
	t.Parallel()
	const data = `{"u":{"nick":null,"pet":{"age":null}},"rows":[{"a":null},{"a":null,"b":1}],"v":null}`
	for place, want := range map[string]map[string]string{
		`"path":["u","name"]`:                            {"/u/name": "ambiguous", "/u/nick": "ambiguous", "/u/pet/age": "ambiguous", "/v": "null"},
		`"path":["rows","b"]`:                            {"/rows/0/a": "ambiguous", "/rows/1/a": "null"},
		`"path":["_entities",0]`:                         {"/v": "ambiguous", "/u/nick": "ambiguous"},
		`"path":["dune","title"]`:                        {"/dune": "failed", "/v": "null"}, // it was asked for, and left out
		`"path":["u","name"],"meta":{"severity":"warn"}`: {"/u/name": "failed", "/u/nick": "null"},
		`"location":{"query":"gone"}`:                    {"/gone": "failed", "/v": "null"},
	} {
		res, err := answering(t, 200, `{"errors":[{"message":"x",`+place+`}],"data":`+data+`}`).Do(t.Context(), read)
		require.NoError(t, err)
		assertStates(t, res, want, place)
	}
}

func TestLocationWithoutAName(t *testing.T) {
	t.Parallel()
	const data = `{"loan":{"due":null,"fees":[null],"$links":{"book":null}},"other":null}`
	for members, want := range map[string]map[string]string{
		`"atr"}`:                                {"/loan/due": "ambiguous", "/loan/fees/0": "ambiguous", "/loan/$links/book": "null", "/loan/gone": "absent"},
		`"lnk"}`:                                {"/loan/due": "null", "/loan/$links/book": "ambiguous"},
		`"atr"},"meta":{"severity":"warn"}`:     {"/loan/due": "null"},
		`"atr"},"meta":{"severity":"dataloss"}`: {"/loan/due": "ambiguous", "/loan/gone": "ambiguous", "/loan/$links/book": "null"},
	} {
		res, err := answering(t, 200, `{"errors":[{"message":"x","location":{"query":"loan","field":`+members+`}],"data":`+data+`}`).Do(t.Context(), act)
		require.NoError(t, err, "the act ran")
		want["/other"] = "null"
		assertStates(t, res, want, members)
	}
	res := parse(t, `{"errors":[{"message":"x","location":{"query":"s","field":"atr"}}],"data":{"s":[{"n":null,"$links":{"l":null}},null]}}`)
	assertStates(t, res, map[string]string{"/s/0/n": "ambiguous", "/s/0/$links/l": "null", "/s/1": "ambiguous"}, "a collection")
}

func TestErrorsKeptInExtensions(t *testing.T) {
	t.Parallel()
	res := parse(t, `{"data":{"s":[{"n":1},null],"v":null},"extensions":{
		"valueCompletion":[{"message":"Null in a non-null field.","path":["s",1,"n"]},"odd",{"message":"no key","path":["gone"]}],
		"warnings":[{"message":"Deprecated.","path":["s",0,"n"]},{"message":"Slow."}]}}`)
	require.EqualError(t, res.Err(), "sage: s[1].n: Null in a non-null field.")
	assertStates(t, res, map[string]string{"/s/1": "failed", "/v": "null", "/gone": "absent"}, "")
	assert.Len(t, res.Meta["warnings"], 2)
}

func TestHasNextLeavesAnActInDoubt(t *testing.T) {
	t.Parallel()
	_, err := answering(t, 200, `{"data":{"pay":{}},"hasNext":true}`).GraphQL(t.Context(), payment)
	assert.Equal(t, []string{"outcome_unknown"}, matching(err, outcomes))
	res, err := answering(t, 200, `{"data":{"pay":null},"hasNext":false}`).GraphQL(t.Context(), payment)
	require.NoError(t, err)
	assert.Equal(t, sage.Null, res.Get("pay").State())
}

func TestStringThatIsNotUTF8CostsOnlyThatValue(t *testing.T) {
	t.Parallel()
	for _, charset := range []string{"utf-8", "ISO-8859-1"} {
		body := "{\"errors\":[{\"message\":\"\",\"path\":[\"f\"]}],\"data\":{\"s\":[\"é é\",{\"@\":\"caf\xc3\"}],\"f\":null,\"v\":null}}"
		client := responding(t, httpmock.NewStringResponder(200, body).HeaderSet(http.Header{"Content-Type": {"application/json; charset=" + charset}}))
		res, err := client.Do(t.Context(), read)
		require.NoError(t, err)
		assert.Equal(t, `"é é"`, res.Get("s", 0).String())
		assertStates(t, res, map[string]string{"/s/1/@": "failed", "/f": "failed", "/v": "null"}, charset)
		require.ErrorContains(t, res.Get("s", 1, "@").Err(), "not UTF-8")
		assert.Equal(t, sage.SeverityDataLoss, res.Errors[1].Severity)
	}

	res := parse(t, "{\"errors\":[{\"message\":\"caf\xe9\",\"path\":[\"f\"]}],\"data\":{\"m\":{\"caf\xe9\":1},\"f\":null}}")
	assert.Equal(t, "caf\ufffd", res.Errors[0].Message)
	require.ErrorContains(t, res.Get("m").Decode(new(map[string]int)), "a key of the map is not UTF-8")

	res, err := answering(t, 200, "{\"data\":{\"pay\":\"caf\xc3\"}}").GraphQL(t.Context(), payment)
	require.NoError(t, err, "the act ran, although its value is lost")
	assert.Equal(t, sage.Failed, res.Get("pay").State())

	res, err = answering(t, 200, "{\"loan\":{\"data\":{\"a\":\"caf\xc3\",\"b\":1}},\"book\":{\"error\":\"caf\xc3\"}}").Do(t.Context(), builder.Document(openLoan, getBook))
	require.NoError(t, err)
	assertStates(t, res, map[string]string{"/loan/a": "failed", "/loan/b": "present", "/book": "failed"}, "resources")
}
