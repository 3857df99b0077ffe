package cbor_test

import (
	"encoding/hex"
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/transport"
	"github.com/sage/sage/transport/cbor"
)

var codec transport.Codec = cbor.Codec{}

func fromHex(t testing.TB, digits string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(digits, " ", ""))
	require.NoError(t, err)
	return b
}

func TestBothWays(t *testing.T) {
	t.Parallel()
	for text, digits := range map[string]string{
		`{"z":1,"a":[true,null,"é"],"m":{}}`:   "a3 617a 01 6161 83 f5 f6 62c3a9 616d a0",
		`9007199254740993`:                     "1b 0020000000000001",
		`-18446744073709551616`:                "3b ffffffffffffffff",
		`18446744073709551617`:                 "c2 49 010000000000000001",
		`[1.5,0.1]`:                            "82 f93e00 fb3fb999999999999a",
		`[` + strings.Repeat("0,", 299) + `0]`: "99 012c" + strings.Repeat("00", 300),
	} {
		encoded, err := codec.FromJSON([]byte(text))
		require.NoError(t, err)
		assert.Equal(t, fromHex(t, digits), encoded, text)
		decoded, err := codec.ToJSON(encoded)
		require.NoError(t, err)
		assert.Equal(t, text, string(decoded))
	}
}

func TestWhatJSONLacks(t *testing.T) {
	t.Parallel()
	for digits, want := range map[string]string{
		"bf 6161 9f 01 02 ff ff": `{"a":[1,2]}`,
		"7f 6161 6162 ff":        `"ab"`,
		"42 6869":                `"aGk="`,
		"a2 01 f4 20 f5":         `{"1":false,"-1":true}`,
		"d9d9f7 81 d820 6161":    `["a"]`,
		"c1 18 3c":               `"1970-01-01T00:01:00Z"`,
	} {
		got, err := codec.ToJSON(fromHex(t, digits))
		require.NoError(t, err)
		assert.Equal(t, want, string(got))
	}
}

func TestRefusals(t *testing.T) {
	t.Parallel()
	for _, digits := range []string{"", "82 01", "01 02", "f7", "f97e00", "61ff", "a1 80 01", "9b ffffffffffffffff", strings.Repeat("81", 1001) + "01"} {
		_, err := codec.ToJSON(fromHex(t, digits))
		require.Error(t, err, digits)
	}
	for _, text := range []string{"", "[1", "1 2", "1e999", `{"a"}`} {
		_, err := codec.FromJSON([]byte(text))
		require.Error(t, err, text)
	}
}

func FuzzToJSON(f *testing.F) {
	f.Add(fromHex(f, "d9d9f7 bf 6161 9f 01 f93e00 c24101 ff 20 42 6869 ff"))
	f.Fuzz(func(t *testing.T, encoded []byte) {
		if text, err := codec.ToJSON(encoded); err == nil {
			require.True(t, json.Valid(text), "%s", text)
		}
	})
}
