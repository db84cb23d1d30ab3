package disk

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"sync/atomic"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/internal/accounts"
	"github.com/huffar/huffar/archive/internal/report"
)

// creator is the last stage of Create: it decides what each item becomes, and adds it.
type creator struct {
	*reader
	report.Reporter
	writer   *archive.Writer
	content  bytes.Reader
	owner    *archive.Owner // of the last entry, and likely of the next
	accounts *accounts.Book

	lookalikes originals       // by digest: files whose twin turned out to be different
	borrowers  table[borrower] // by the ContentID in the base
	ahead      readAhead
	reading    atomic.Int64 // large files that the Writer has yet to read
}

func newCreator(f *feed, w *archive.Writer) *creator {
	return &creator{
		reader:    f.newReader(f.budget.depth),
		Reporter:  report.Reporter{Observer: f.options.Observer},
		writer:    w,
		borrowers: table[borrower]{generation: borrowerGeneration},
		ahead:     readAhead{feed: f},
	}
}

// layOut does nothing after a stop, since the batch may not have been read.
func (c *creator) layOut(b *batch) error {
	for i := 0; i < len(b.items) && c.ctx.Err() == nil; i++ {
		if err := c.layOutItem(&b.items[i]); err != nil {
			return err
		}
	}
	return nil
}

func (c *creator) layOutItem(it *item) error {
	name := cmp.Or(it.name, ".")
	switch {
	case it.err != nil:
		c.skip(name, it.err)
	case it.name == "":
		c.Problem(name, it.changed)
	case it.kind == fs.ModeSocket:
		c.Notice(name, errors.New("a socket is not archived"))
	case it.isOutput:
		c.Notice(name, errors.New("this is the archive itself, so it is left out"))
	case it.isBase:
		c.Notice(name, errors.New("the new archive borrows from this one, so it is left out"))
	default:
		err := c.add(it)
		if !errors.Is(err, archive.ErrInvalid) {
			return err
		}
		c.Problem("", err)
	}
	return nil
}

func (c *creator) skip(name string, cause error) {
	if errors.Is(cause, fs.ErrNotExist) {
		cause = errors.New("it does not exist, or has vanished")
	}
	c.Problem(name, fmt.Errorf("not archived: %w", cause))
}

func (c *creator) entryFor(it *item) archive.Entry {
	info := &it.info
	var e archive.Entry
	if it.lent != nil {
		e = *it.lent
	}
	e.Name = it.name
	e.Mode = info.Mode
	e.ModTime = c.options.clamp(info.ModTime)
	e.Target = it.target
	e.Xattrs = it.xattrs
	e.SetUnixMode(info.Perm)
	if info.Mode == 0 {
		e.Size = info.Size
		e.Holes = it.holes
	} else if info.Mode&fs.ModeDevice != 0 {
		e.Major, e.Minor = info.Major, info.Minor
	}
	if info.HasOwner && !c.options.NoOwners {
		e.Owner = c.ownerOf(info)
	}
	if c.options.Stamps {
		e.Stamp = c.stampFor(it)
	}
	return e
}

// add adds an item and reports it. The functions that it calls set it.err if the file cannot be added.
func (c *creator) add(it *item) error {
	origin, err := c.originOf(it)
	switch {
	case err != nil:
	case origin != nil:
		err = c.addShared(it, origin)
	case it.source != nil:
		err = c.addBorrowed(it)
	case it.extent == large:
		err = c.addLarge(it)
	case it.extent == misstated:
		err = c.addMisstated(it)
	default:
		err = c.addSmall(it)
	}
	if err != nil {
		return err
	}
	if it.err != nil {
		c.skip(it.name, it.err)
		return nil //nolint:nilerr // it costs only this file
	}
	size := int64(0)
	if it.kind == 0 {
		size = it.info.Size
	}
	c.Done(it.name, size)
	c.reportBorrowing(it)
	for _, notice := range it.notices {
		c.Notice(it.name, notice)
	}
	if it.changed != nil {
		c.Problem(it.name, it.changed)
	}
	return nil
}

func (c *creator) addShared(it *item, origin *original) error {
	e := c.entryFor(it)
	c.Progress(e.Size)
	if it.link {
		_, err := c.writer.AddHardLink(&e, origin.ref)
		return err
	}
	ref, err := c.writer.AddCopy(&e, origin.ref)
	if err == nil {
		it.noteStored(ref)
	}
	return err
}

func (c *creator) addSmall(it *item) error {
	e := c.entryFor(it)
	c.Progress(e.Size)
	c.content.Reset(it.content)
	ref, err := c.writer.Add(&e, &c.content)
	if err == nil {
		it.noteStored(ref)
	}
	return err
}

// noteStored lets later files share the content of an item whose digest is known.
func (it *item) noteStored(ref archive.Ref) {
	if it.self != nil {
		it.self.ref = ref
		it.self.digest = it.digest
		it.self.state.Store(stored)
	}
}
