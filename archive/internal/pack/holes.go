package pack

import (
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/format"
)

// CopyFile takes the content of a file from r, which gives its holes and what it borrows too, or can
// seek past them.
func (p *Packer) CopyFile(c *format.Content, r io.Reader) error {
	if len(c.Holes)+len(c.Loans) > 0 && r != nil {
		var own []format.Range
		for run := range c.Runs() {
			if run.Loan == nil {
				own = append(own, run.Range)
			}
		}
		dense := &withoutHoles{r: r, holes: slices.Collect(format.Between(c.Size, own))}
		defer dense.skipHole() //nolint:errcheck // a hole at the end costs no content
		r = dense
	}
	return p.Copy(r, c.DataRange().Length)
}

// withoutHoles reads a whole file, and gives the parts of it that are not holes.
type withoutHoles struct {
	r     io.Reader
	at    int64          // in the file
	holes []format.Range // those that are yet to come
}

func (w *withoutHoles) Read(b []byte) (int, error) {
	if err := w.skipHole(); err != nil {
		return 0, err
	}
	if len(w.holes) > 0 {
		b = b[:min(int64(len(b)), w.holes[0].Offset-w.at)]
	}
	n, err := w.r.Read(b)
	w.at += int64(n)
	return n, err
}

// skipHole passes over the hole that comes next, if one does.
func (w *withoutHoles) skipHole() error {
	if len(w.holes) == 0 || w.holes[0].Offset != w.at {
		return nil
	}
	hole := w.holes[0]
	w.at = hole.End()
	w.holes = w.holes[1:]
	seeker, ok := w.r.(io.Seeker)
	if ok {
		if _, err := seeker.Seek(hole.Length, io.SeekCurrent); err == nil { // an os.File may be a pipe
			return nil
		}
	}
	_, err := io.CopyN(io.Discard, w.r, hole.Length)
	return err
}
