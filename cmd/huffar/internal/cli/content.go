package cli

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"os"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/store"
)

// copyOut writes the parts that choose gives it to w, in order.
func (a *app) copyOut(r *archive.Reader, w io.Writer, choose func(copyPart func(*archive.Entry, archive.Range) error) error) error {
	u := archive.NewUnpacker(context.Background(), r, archive.UnpackOptions{Workers: a.jobs, InOrder: true})
	err := choose(func(e *archive.Entry, part archive.Range) error { return u.Copy(w, e, part) })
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
	// The output is made only for the wider pipe that it asks for. Writing to the file itself keeps
	// the system's own errors, and the first write reports any that Create meets.
	_, _ = store.Create(context.Background(), "-", store.CreateOptions{})
	return os.Stdout
}
