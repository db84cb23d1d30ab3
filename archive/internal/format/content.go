package format

import (
	"errors"
	"fmt"
	"iter"
)

// Content says where a file's bytes are. What is neither a hole nor borrowed is one run of the
// archive's own data stream.
type Content struct {
	Size  int64 // holes included
	Holes []Range
	Loans []Loan // in order
	Start int64  // in the data stream
}

// Length returns the size without the holes.
func (c *Content) Length() int64 { return c.Size - TotalLength(c.Holes) }

// DataRange returns where the content that is not borrowed is in the data stream.
func (c *Content) DataRange() Range { return Range{c.Start, c.Length() - Borrowed(c.Loans)} }

// A Run is a part of a file that lies in one place of one data stream.
type Run struct {
	Range       // of the file
	Loan  *Loan // nil if the stream is the archive's own
	Start int64 // in the stream
}

// Runs yields all of the file but its holes, in order.
func (c *Content) Runs() iter.Seq[Run] {
	return func(yield func(Run) bool) {
		loans := c.Loans
		own := c.Start
		position := int64(0) // in the content
		for extent := range Between(c.Size, c.Holes) {
			for at := extent.Offset; at < extent.End(); {
				run := Run{Range: Range{at, extent.End() - at}, Start: own}
				switch {
				case len(loans) == 0:
				case position < loans[0].Offset:
					run.Length = min(run.Length, loans[0].Offset-position)
				default:
					run.Loan = &loans[0]
					run.Start = run.Loan.Start + position - run.Loan.Offset
					run.Length = min(run.Length, run.Loan.End()-position)
				}
				if !yield(run) {
					return
				}
				at += run.Length
				position += run.Length
				if run.Loan == nil {
					own += run.Length
				} else if position == run.Loan.End() {
					loans = loans[1:]
				}
			}
		}
	}
}

// BlockSize returns that of the run's stream, given the archive's own.
func (r *Run) BlockSize(own int64) int64 {
	if r.Loan == nil {
		return own
	}
	return int64(r.Loan.Part.BlockSize)
}

// Place returns the block of the run's stream that has the given number.
func (r *Run) Place(number int64) Place {
	if r.Loan == nil {
		return Place{Number: number}
	}
	return r.Loan.Place(number)
}

func (c *Content) check() error {
	if len(c.Holes) > MaxHoles {
		return fmt.Errorf("it has over %d holes", MaxHoles)
	}
	end := int64(-1)
	for _, hole := range c.Holes {
		if hole.Offset <= end || hole.Length <= 0 || hole.Length > c.Size-hole.Offset {
			return errors.New("its holes are out of order or out of range")
		}
		end = hole.End()
	}
	if len(c.Loans) > 0 && c.Loans[len(c.Loans)-1].End() > c.Length() {
		return errors.New("it borrows more than its content")
	}
	return nil
}
