package tarball

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/archive/tarball/internal/tarfile"
)

// watched counts what is read, and stops when its context ends.
type watched struct {
	io.Reader
	ctx   context.Context
	count func(int64)
}

func (w watched) Read(b []byte) (int, error) {
	if err := context.Cause(w.ctx); err != nil {
		return 0, err
	}
	n, err := w.Reader.Read(b)
	w.count(int64(n))
	return n, err
}

// rereadable returns the rest of r for reading at any offset, or nil if r does not allow that.
func rereadable(r io.Reader) io.ReaderAt {
	file, ok := r.(interface {
		io.ReaderAt
		io.Seeker
	})
	if !ok {
		return nil
	}
	start, err := file.Seek(0, io.SeekCurrent)
	if err != nil { // an os.File may be a pipe
		return nil
	}
	return io.NewSectionReader(file, start, math.MaxInt64-start)
}

// decompressed returns the tar in r. That is a *gunzipper if r is compressed.
func decompressed(r io.Reader) (io.Reader, error) {
	buffered := bufio.NewReaderSize(r, 128<<10)
	head, err := buffered.Peek(tarfile.BlockSize)
	switch {
	case err != nil && err != io.EOF:
		return nil, err
	case len(head) == 0:
		return nil, errors.New("not a tar file: it is empty")
	case tarfile.IsHeader(head): // an old tar has no magic, and its first name may look like any
		return buffered, nil
	}
	switch format := sniff.Format(head); format {
	case "", "tar":
		return buffered, nil
	case "gzip":
		g := &gunzipper{in: buffered}
		if err := g.startMember(); err != nil {
			return nil, fmt.Errorf("the gzip header is truncated or damaged: %w", err)
		}
		return g, nil
	case "zstd", "xz", "bzip2", "lz4":
		return nil, fmt.Errorf("not a plain or gzip tar: pipe it through '%s -dc' first", format)
	default:
		return nil, fmt.Errorf("not a tar file: it is a %s archive", format)
	}
}

// A gunzipper joins the members of a gzip file. Zeros may follow each, since tars pad what they write to a pipe.
type gunzipper struct {
	in       *bufio.Reader
	member   gzip.Reader
	err      error
	leftOver bool // it stopped at bytes that are neither zeros nor a member
}

func (g *gunzipper) startMember() error {
	err := g.member.Reset(g.in)
	g.member.Multistream(false)
	return err
}

func (g *gunzipper) Read(b []byte) (n int, err error) {
	for n == 0 && len(b) > 0 && g.err == nil {
		n, g.err = g.member.Read(b)
		if g.err == io.EOF {
			g.err = g.nextMember()
		}
	}
	if n > 0 {
		return n, nil
	}
	return 0, g.err
}

func (g *gunzipper) nextMember() error {
	const magic = "\x1f\x8b"
	for {
		ahead, err := g.in.Peek(tarfile.BlockSize)
		zeros := len(ahead) - len(bytes.TrimLeft(ahead, "\x00"))
		switch {
		case len(ahead) == 0 || err != nil && err != io.EOF:
			return err
		case bytes.HasPrefix(ahead, []byte(magic)):
			return g.startMember()
		case zeros == 0:
			g.leftOver = true
			return io.EOF
		}
		_, _ = g.in.Discard(zeros) // they are buffered
	}
}
