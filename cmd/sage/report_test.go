package main

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage"
)

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func manyNulls(t *testing.T, rows int) *sage.Result {
	t.Helper()
	const row = `{"title":"雪国\u0041` + "\u202e" + `","pages":null}`
	res, err := sage.ParseResult([]byte(`{"data":{"q":[` + strings.Repeat(row+",", rows-1) + row + `]}}`))
	require.NoError(t, err)
	return res
}

func TestReportIsWrittenInPieces(t *testing.T) {
	t.Parallel()
	const rows = 5000
	var out strings.Builder
	largest := 0
	require.NoError(t, printReport(newJSONPrinter(writerFunc(func(p []byte) (int, error) {
		largest = max(largest, len(p))
		return out.Write(p)
	})), outcome{res: manyNulls(t, rows)}))
	assert.Less(t, largest, out.Len()/50)
	assert.Equal(t, rows, strings.Count(out.String(), `"title": "雪国\u0041\u202e"`), "no character is split between pieces")
	var report struct{ Nulls []struct{ Path []any } }
	require.NoError(t, json.Unmarshal([]byte(out.String()), &report))
	require.Len(t, report.Nulls, rows)
	assert.Equal(t, []any{"q", float64(rows - 1), "pages"}, report.Nulls[rows-1].Path)
}

func TestReportFailsIfItCannotBeWritten(t *testing.T) {
	t.Parallel()
	full := errors.New("the disk is full")
	for _, rows := range []int{1, 5000} {
		assert.ErrorIs(t, printReport(newJSONPrinter(writerFunc(func([]byte) (int, error) { return 0, full })), outcome{res: manyNulls(t, rows)}), full)
	}
}

func TestDataIsPrintedAsItCame(t *testing.T) {
	t.Parallel()
	var out strings.Builder
	p := newJSONPrinter(&out)
	p.copy(`{"a":1.0E+2,"a":"\/\ud800<` + "\xff" + `","e":{ }}`)
	require.NoError(t, p.flush())
	assert.Equal(t, "{\n  \"a\": 1.0E+2,\n  \"a\": \"\\/\\ud800<\ufffd\",\n  \"e\": {}\n}\n", out.String()) //nolint:testifylint // the spelling is the point
}
