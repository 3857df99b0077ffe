package text_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/internal/text"
)

func TestUTF8(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ in, charset string }{
		"plain":                  {in: "[é😀"},
		"mark":                   {in: "\xef\xbb\xbf[é😀"},
		"mark beats charset":     {in: "\xef\xbb\xbf[é😀", charset: "latin1"},
		"validity beats charset": {in: "[é😀", charset: "latin1"},
		"UTF-16LE":               {in: "\xff\xfe[\x00\xe9\x00\x3d\xd8\x00\xde"},
		"UTF-16BE":               {in: "\xfe\xff\x00[\x00\xe9\xd8\x3d\xde\x00"},
		"UTF-16LE without mark":  {in: "[\x00\xe9\x00\x3d\xd8\x00\xde"},
		"UTF-16BE without mark":  {in: "\x00[\x00\xe9\xd8\x3d\xde\x00"},
	} {
		got, err := text.UTF8([]byte(c.in), c.charset)
		require.NoError(t, err, name)
		assert.Equal(t, "[é😀", string(got), name)
	}

	got, err := text.UTF8([]byte("\xc9t\xe9"), "ISO-8859-1")
	require.NoError(t, err)
	assert.Equal(t, "Été", string(got))
}

func TestUTF8NamesWhatItCannotRead(t *testing.T) {
	t.Parallel()
	for in, want := range map[string]string{
		"{\r\né\xe9":                    "line 2, column 2: the text is not UTF-8 (byte 0xe9)",
		"\xff\xfe[\x00]":                "the text is UTF-16 and ends in half a character",
		"\xff\xfe\x00\x00[\x00\x00\x00": "the text is UTF-32, not UTF-8",
	} {
		_, err := text.UTF8([]byte(in), "")
		assert.EqualError(t, err, want)
	}
}

func TestLine(t *testing.T) {
	t.Parallel()
	assert.Equal(t, `a\n\x1b[31m\u009b\u202e\xff é`, text.Line("a\n\x1b[31m\u009b\u202e\xff é", 99))
	assert.Equal(t, "é…", text.Line("ééé", 3))
}
