package tarball

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/internal/sniff"
)

// watched counts what is read.
type watched struct {
	io.Reader
	count func(int64)
}

func (w watched) Read(b []byte) (int, error) {
	n, err := w.Reader.Read(b)
	w.count(int64(n))
	return n, err
}

// abortingReader keeps a Writer from padding the rest of a file that the tar does not have.
type abortingReader struct {
	io.Reader
	writer *archive.Writer
	err    error
}

func (r *abortingReader) Read(b []byte) (int, error) {
	n, err := r.Reader.Read(b)
	if err != nil && err != io.EOF {
		r.err = err
		r.writer.Abort()
	}
	return n, err
}

// zerosOnly discards what is written, and notes whether that was all padding.
type zerosOnly struct{ violated bool }

func (z *zerosOnly) Write(b []byte) (int, error) {
	z.violated = z.violated || bytes.Count(b, []byte{0}) != len(b)
	return len(b), nil
}

// decompressed returns the tar in r.
func decompressed(r io.Reader) (io.Reader, error) {
	buffered := bufio.NewReaderSize(r, 128<<10)
	head, err := buffered.Peek(sniff.Size)
	if len(head) == 0 {
		if err == io.EOF {
			err = errors.New("not a tar file: it is empty")
		}
		return nil, err
	}
	switch format := sniff.Format(head); format {
	case "", "tar":
		return buffered, nil
	case "gzip":
		plain, err := gzip.NewReader(buffered)
		if err != nil {
			return nil, fmt.Errorf("the gzip header is truncated or damaged: %w", err)
		}
		return plain, nil
	case "zstd", "xz", "bzip2", "lz4":
		return nil, fmt.Errorf("not a plain or gzip tar: pipe it through '%s -dc' first", format)
	default:
		return nil, fmt.Errorf("not a tar file: it is a %s archive", format)
	}
}
