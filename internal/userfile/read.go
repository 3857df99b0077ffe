package userfile

import (
	"fmt"
	"io"
	"io/fs"
	"os"
)

// MaxSize is the most that is read of one file or stream, in bytes. It is far above
// the largest schemas, and keeps an endless input from taking all memory.
const MaxSize = 128 << 20

// ErrTooLarge is in the error for an input of more than [MaxSize] bytes.
var ErrTooLarge = fmt.Errorf("it is larger than the limit of %d MiB", MaxSize>>20)

// ReadFile is [os.ReadFile] for at most [MaxSize] bytes. Its errors name the path.
func ReadFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // it was only read
	info, err := file.Stat()
	if err == nil && info.Size() > MaxSize {
		return nil, tooLarge(path)
	}
	return Read(file, path) // a pipe or a device has no size
}

// Read is [io.ReadAll] for at most [MaxSize] bytes. The name, such as "standard
// input", is for the error past that limit.
func Read(r io.Reader, name string) ([]byte, error) {
	content, err := io.ReadAll(io.LimitReader(r, MaxSize+1))
	switch {
	case err != nil:
		return nil, err
	case len(content) > MaxSize:
		return nil, tooLarge(name)
	}
	return content, nil
}

func tooLarge(name string) error { return &fs.PathError{Op: "read", Path: name, Err: ErrTooLarge} }
