package e2e_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
)

type fuzzEntity struct {
	Title string
	Pages sage.Field[int]
	N     *sage.Field[float32]
	Tags  [2]sage.Field[*string]
	Due   time.Time
	Raw   json.RawMessage                 `json:"subtitle"`
	Links map[string]sage.Field[[]uint8]  `json:"$links"`
	Self  sage.Field[[]*fuzzEntity]       `json:"related"`
	Keyed map[int]sage.Field[json.Number] `json:"m"`
}

func requireOneLine(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		require.False(t, strings.ContainsFunc(err.Error(), unicode.IsControl), "%q", err)
	}
}

// anyFailed also checks what holds of every value.
func anyFailed(t *testing.T, v sage.Value) bool {
	t.Helper()
	failed := v.State() == sage.Failed
	require.Equal(t, failed, v.Err() != nil)
	requireOneLine(t, v.Err())
	for name, child := range v.Entries() {
		require.Equal(t, stateOf(v.Get(name)), stateOf(child))
		failed = anyFailed(t, child) || failed
	}
	for i, child := range v.Items() {
		require.Equal(t, stateOf(v.Get(i)), stateOf(child))
		failed = anyFailed(t, child) || failed
	}
	return failed
}

func FuzzParseResult(f *testing.F) {
	for _, c := range loadCases(f) {
		if body := c.body(); len(body) < 1000 {
			f.Add(body)
		}
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		res, err := sage.ParseResult(body)
		if requireOneLine(t, err); err != nil {
			require.ErrorIs(t, err, sage.ErrProtocol)
			return
		}
		requireOneLine(t, res.Err())
		requireOneLine(t, res.ActErr("loan"))
		requireOneLine(t, res.Decode(new(map[string]fuzzEntity)))
		requireOneLine(t, res.Decode(new(map[string][]sage.Field[fuzzEntity])))
		requireOneLine(t, res.Decode(new(map[string]aliased)))
		_, err = sage.Payload[fuzzEntity](res.Get("dune"))
		requireOneLine(t, err)
		_, err = sage.Union[fuzzEntity](res.Get("dune"), "Book")
		requireOneLine(t, err)
		if anyFailed(t, res.Get()) {
			require.Error(t, res.Err())
			require.Error(t, res.Decode(new(any)))
		}
	})
}

func FuzzParseDocument(f *testing.F) {
	f.Add([]byte(`{"dune":{"typ":"Book","atr":["title","title"],"lnk":{"author":["name"]},"arg":{"id":1e400,"x":[null]},"cache":true}}`))
	f.Add([]byte(`{"a":{"res":"get","arg":{},"opt":{"ctx":"c"}},"b":{"res":"put","arg":[1],"opt":{"ctx":"c","wait":"a"}}}`))
	f.Add([]byte("\xef\xbb\xbf" + `{"loan":{"typ":"Loan","act":"open","atr":"*","lnk":[]},"\ud83d":{"type":"x"}}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		doc, err := sage.ParseDocument(text)
		if requireOneLine(t, err); err != nil {
			require.ErrorIs(t, err, sage.ErrInvalidRequest)
			return
		}
		once, err := doc.MarshalJSON()
		require.NoError(t, err)
		doc, err = sage.ParseDocument(once)
		require.NoError(t, err)
		twice, err := doc.MarshalJSON()
		require.NoError(t, err)
		require.Equal(t, string(once), string(twice))
	})
}
