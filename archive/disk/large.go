package disk

import (
	"errors"
	"fmt"
	"io"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// A largeFile is read by the Writer's workers, straight into their blocks.
type largeFile struct {
	creator  *creator
	name     string
	file     *aheadFile
	before   fsys.Info
	self     *original // nil if no later file can refer to it
	digester *digester // set with self
}

func (c *creator) addLarge(it *item) error {
	if c.reading.Load() >= int64(c.budget.files) {
		if err := c.writer.Wait(); err != nil {
			return err
		}
	}
	file := c.takeFile(it)
	if file == nil {
		return nil
	}
	e := c.entryFor(it)
	f := &largeFile{creator: c, name: it.name, file: file, before: it.info, self: it.self}
	if f.self != nil {
		f.digester = it.newDigester()
		f.self.state.Store(beingRead)
	}

	c.Progress(e.Size - it.layout().ContentSize())
	c.reading.Add(1)
	ref, err := c.writer.AddAt(&e, f, f.finish)
	if err != nil {
		if !errors.Is(err, archive.ErrInvalid) {
			c.writer.Abort() // so that no worker is reading the file when it closes
		}
		f.finish(archive.ErrClosed)
		return err
	}
	if f.self != nil {
		f.self.ref = ref
	}
	return nil
}

// takeFile returns the item's open file, or sets it.err.
func (c *creator) takeFile(it *item) *aheadFile {
	if !it.isOpen && it.ahead == nil {
		c.call(func(r *reader) { r.reopen(it) })
	}
	file := it.ahead
	if it.isOpen {
		file = c.ahead.add(it.file, it.layout(), true)
	}
	it.isOpen = false
	it.ahead = nil
	return file
}

// reopen is for a large file that waited its turn without a descriptor.
func (r *reader) reopen(it *item) {
	file, info, err := r.openFile(it.location)
	if err != nil {
		it.err = err
		return
	}
	if !looksUnchanged(&it.info, &info) || it.info.ChangeTime != info.ChangeTime {
		it.holes = findHoles(file, &info)
		it.borrowing = borrowing{}
	}
	it.info = info
	it.file = file
	it.isOpen = true
}

// ReadAt notes the very bytes that go into the archive.
func (f *largeFile) ReadAt(b []byte, offset int64) (int, error) {
	f.creator.Progress(int64(len(b)))
	n, err := f.file.ReadAt(b, offset)
	if f.digester != nil {
		f.digester.add(b[:n], offset)
	}
	return n, err
}

// finish closes the file, and reports what happened to it while it was read.
func (f *largeFile) finish(readErr error) {
	c := f.creator
	defer c.reading.Add(-1)
	defer f.file.close()
	state := unusable
	switch {
	case errors.Is(readErr, archive.ErrClosed):
	case errors.Is(readErr, io.ErrUnexpectedEOF):
		c.Problem(f.name, errors.New("it shrank while being read, and is marked incomplete"))
	case readErr != nil:
		c.Problem(f.name, fmt.Errorf("it could not be read to its end, and is marked incomplete: %w", readErr))
	case !heldStill(f.file.Handle, &f.before):
		c.Problem(f.name, fmt.Errorf("%w: its first %d bytes are archived", errChanged, f.before.Size))
	default:
		state = stored
	}
	if f.self != nil {
		f.self.digest = f.digester.digest()
		f.self.state.Store(state)
	}
}
