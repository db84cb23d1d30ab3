package disk

import (
	"cmp"
	"fmt"

	"github.com/huffar/huffar/archive"
)

// borrowerGeneration is small: a duplicate whose first name is forgotten borrows the same bytes again.
const borrowerGeneration = 16 << 10

// A borrower is an entry that has all the content of a file in the base.
type borrower struct {
	source string // the name that holds that content in the base
	ref    archive.Ref
}

// addBorrowed adds a file that is all in the base. Files that borrow the same become duplicates.
func (c *creator) addBorrowed(it *item) error {
	e := c.entryFor(it)
	c.Progress(e.Size)
	ref, err := c.addBorrower(&e, it.source)
	if err == nil {
		it.noteStored(ref)
	}
	return err
}

func (c *creator) addBorrower(e, source *archive.Entry) (archive.Ref, error) {
	if c.options.NoDedup || e.Size < minDuplicate {
		return c.writer.Add(e, nil)
	}
	id := source.ContentID()
	name := cmp.Or(source.Origin, source.Name)
	first := c.borrowers.find(id)
	if first != nil && first.source == name {
		return c.writer.AddCopy(e, first.ref)
	}
	ref, err := c.writer.Add(e, nil)
	if err == nil {
		c.borrowers.put(id, &borrower{name, ref})
	}
	return ref, err
}

// reportBorrowing is for an item that was added.
func (c *creator) reportBorrowing(it *item) {
	if it.lent != nil && c.base.Borrowed != nil {
		c.base.Borrowed(it.borrowedBytes())
	}
	if it.lent == nil && it.baseErr != nil {
		c.Notice(it.name, fmt.Errorf("stored again, since the base's copy is of no use: %w", it.baseErr))
	}
}

// reportBase is for the end of a run.
func (c *creator) reportBase() {
	if c.base != nil && c.base.index.err != nil && c.ctx.Err() == nil {
		notice := fmt.Errorf("part of the base could not be searched for moved files: %w", c.base.index.err)
		c.Notice(c.base.Name, notice)
	}
}
