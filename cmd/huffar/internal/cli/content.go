package cli

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"os"

	"github.com/huffar/huffar/archive"
)

// A partCopier writes a range of an entry's content.
type partCopier func(*archive.Entry, archive.Range) error

// copyOut writes the parts that choose gives it to w, in order.
func (a *app) copyOut(r *archive.Reader, w io.Writer, choose func(partCopier) error) error {
	u := archive.NewUnpacker(context.Background(), r, archive.UnpackOptions{Workers: a.jobs, InOrder: true})
	copyPart := func(e *archive.Entry, part archive.Range) error { return u.Copy(w, e, part) }
	err := choose(copyPart)
	return cmp.Or(u.Close(), err)
}

// textOnly refuses to pass binary data to a terminal.
type textOnly struct{ io.Writer }

func (t textOnly) Write(b []byte) (int, error) {
	if bytes.IndexByte(b, 0) >= 0 {
		return 0, errors.New("the content is binary, and standard output is a terminal; redirect it")
	}
	return t.Writer.Write(b)
}

// contentOutput returns standard output for files' contents.
func contentOutput() io.Writer {
	if isTerminal(os.Stdout) {
		return textOnly{os.Stdout}
	}
	widenStandardOutput()
	return os.Stdout
}
