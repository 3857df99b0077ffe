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

func TestTagsThatAreRead(t *testing.T) {
	t.Parallel()
	for digits, want := range map[string]string{
		"d803 4101":               `-2`,
		"d90002 4101":             `1`,
		"db0000000000000003 4101": `-2`,
		"d801 183c":               `"1970-01-01T00:01:00Z"`,
		"c1 f93e00":               `"1970-01-01T00:00:01.5Z"`,
		"c1 f9be00":               `"1969-12-31T23:59:58.5Z"`,
		"c1 1b0000003afff4417f":   `"9999-12-31T23:59:59Z"`,
		"c1 3b0000000e79747bff":   `"0000-01-01T00:00:00Z"`,
		"d864 190f9a":             `3994`,
		"c4 82 21 196ab3":         `[-2,27315]`,
		"d825 42 6869":            `"aGk="`,
		"d91234 05":               `5`,
		"db0000000100000002 4101": `"AQ=="`,

		"c0 6a 323032362d30312d3032":  `"2026-01-02"`,
		"d90100 d81c 82 01 d6 426869": `[1,"aGk="]`,
		"d90102 82 01 02":             `[1,2]`,
		"d9d9f7 d803 4101":            `-2`,
		"d90103 d81c a1 6161 01":      `{"a":1}`,
		"dbffffffffffffffff 6161":     `"a"`,
	} {
		got, err := codec.ToJSON(fromHex(t, digits))
		require.NoError(t, err, digits)
		assert.Equal(t, want, string(got), digits)
	}
}

func TestTagsThatAreRefused(t *testing.T) {
	t.Parallel()
	for digits, want := range map[string]string{
		"c1 f97e00":             "NaN seconds",
		"d801 f97c00":           "+Inf seconds",
		"c1 f9fc00":             "-Inf seconds",
		"c1 1b0000003afff44180": "years 0 to 9999",
		"c1 3b0000000e79747c00": "years 0 to 9999",
		"c1 1bffffffffffffffff": "years 0 to 9999",
		"c1 f6":                 "tag 1",
		"c1 c1 01":              "tag 1",
		"d802 01":               "byte string",

		"d90100 82 63616263 d819 00": "tag 25",
		"82 d81c 80 d81d 00":         "tag 29",
		"a1 d819 00 01":              "tag 25",
		"c4 82 01 d81d 00":           "tag 29",
		"d91234 d9001d 00":           "tag 29",
	} {
		_, err := codec.ToJSON(fromHex(t, digits))
		assert.ErrorContains(t, err, want, digits)
	}
}

func FuzzToJSON(f *testing.F) {
	f.Add(fromHex(f, "d9d9f7 bf 6161 9f 01 f93e00 c24101 ff 20 42 6869 ff"))
	f.Add(fromHex(f, "86 c1 f93e00 c4 82 21 c24101 d864 20 d825 50 000102030405060708090a0b0c0d0e0f d90103 d81c a0 d803 4101"))
	f.Fuzz(func(t *testing.T, encoded []byte) {
		if text, err := codec.ToJSON(encoded); err == nil {
			require.True(t, json.Valid(text), "%s", text)
		}
	})
}
