package userfile_test

import (
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/internal/userfile"
)

type endless struct{}

func (endless) Read(p []byte) (int, error) { return len(p), nil }

func TestReadStopsAtTheLimit(t *testing.T) {
	t.Parallel()
	content, err := userfile.Read(io.LimitReader(endless{}, userfile.MaxSize), "the pipe")
	require.NoError(t, err)
	assert.Len(t, content, userfile.MaxSize)

	_, err = userfile.Read(endless{}, "the pipe")
	assert.EqualError(t, err, "read the pipe: it is larger than the limit of 128 MiB")
}

func TestReadFile(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "schema.json")
	_, err := userfile.ReadFile(path)
	assert.ErrorIs(t, err, fs.ErrNotExist)

	require.NoError(t, os.WriteFile(path, []byte("{}"), 0o600))
	content, err := userfile.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, "{}", string(content))

	require.NoError(t, os.Truncate(path, userfile.MaxSize+1))
	_, err = userfile.ReadFile(path)
	assert.ErrorIs(t, err, userfile.ErrTooLarge)
	assert.ErrorContains(t, err, path)
}
