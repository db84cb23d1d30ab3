package unpack

import (
	"errors"
	"io"

	"github.com/huffar/huffar/archive/internal/format"
)

// Copy has the given part of the named file written to w, with zeros for holes. It needs InOrder.
func (u *Unpacker) Copy(w io.Writer, name string, c *format.Content, part format.Range) error {
	if !u.inOrder {
		return errors.New("archive: Copy needs an Unpacker that is in order")
	}
	part, err := Clamp(name, c.Size, part)
	if err != nil {
		return err
	}
	out := &copier{w: w, name: name, written: part.Offset}
	if err := u.Add(c, part, out.receive); err != nil || len(c.Holes) == 0 {
		return err
	}
	return u.Do(func(int) error { return out.zerosTo(part.End()) })
}

type copier struct {
	w       io.Writer
	name    string
	written int64 // the offset in the file that it has reached
}

func (c *copier) receive(p Piece) error {
	if p.Err != nil {
		return named(c.name, p.Err)
	}
	if err := c.zerosTo(p.Offset); err != nil || p.Length == 0 {
		return err
	}
	c.written = p.End()
	_, err := c.w.Write(p.Data)
	return err
}

var zeros [128 << 10]byte

func (c *copier) zerosTo(offset int64) error {
	for c.written < offset {
		n, err := c.w.Write(zeros[:min(offset-c.written, int64(len(zeros)))])
		if err != nil {
			return err
		}
		c.written += int64(n)
	}
	return nil
}
