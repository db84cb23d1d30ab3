package disk

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"sync/atomic"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
	"github.com/huffar/huffar/archive/internal/report"
)

// creator is the ordered stage of Create: it decides what each item becomes, and adds it.
type creator struct {
	report.Reporter
	ctx     context.Context
	writer  *archive.Writer
	options *CreateOptions
	budget  budget
	started time.Time
	cursor  fsys.Cursor
	content bytes.Reader

	matcher    matcher
	lookalikes originals    // by digest: files whose twin turned out to be different
	reading    atomic.Int64 // large files that the Writer has yet to read
}

func newCreator(ctx context.Context, w *archive.Writer, options *CreateOptions) *creator {
	budget := newBudget(options.Workers, 0)
	return &creator{
		Reporter: report.Reporter{Observer: options.Observer},
		ctx:      ctx,
		writer:   w,
		options:  options,
		budget:   budget,
		started:  time.Now(),
		cursor:   fsys.Cursor{Depth: budget.depth, Follow: options.Dereference},
		matcher:  matcher{noDedup: options.NoDedup, linked: map[digest]*linkedFile{}},
	}
}

func (c *creator) layOut(b *batch) error {
	for i := range b.items {
		if err := c.layOutItem(&b.items[i]); err != nil {
			return err
		}
	}
	b.items = b.items[:0]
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
	case c.isOutput(it):
		c.Notice(name, errors.New("this is the archive itself, so it is left out"))
	default:
		c.matcher.match(it)
		if it.twin != nil && !it.isProvenLink() {
			it.compare(c.ctx, &c.cursor, c.budget.workers)
		}
		err := c.add(it)
		if !errors.Is(err, archive.ErrInvalid) {
			return err
		}
		c.Problem("", err)
	}
	return nil
}

// isOutput reports whether the item is a file that the archive goes to. Its inode number alone
// does not say so: it must also be as it was described, or have been written to since.
func (c *creator) isOutput(it *item) bool {
	const coarsestClock = 2 * time.Second
	return it.kind == 0 && slices.ContainsFunc(c.options.Outputs, func(output fs.FileInfo) bool {
		if output == nil || !it.info.Same(output) {
			return false
		}
		modified := it.info.ModTime
		if output.Size() == 0 {
			return !modified.Before(output.ModTime()) // this needs no clock that agrees with ours
		}
		return modified.Equal(output.ModTime()) || modified.After(c.started.Add(-coarsestClock))
	})
}

func (c *creator) skip(name string, cause error) {
	if errors.Is(cause, fs.ErrNotExist) {
		cause = errors.New("it does not exist, or has vanished")
	}
	c.Problem(name, fmt.Errorf("not archived: %w", cause))
}

func (c *creator) entryFor(it *item) archive.Entry {
	info := &it.info
	e := archive.Entry{Name: it.name, Mode: info.Mode, ModTime: info.ModTime, Target: it.target, Xattrs: it.xattrs}
	e.SetUnixMode(info.Perm)
	if info.Mode == 0 {
		e.Size = info.Size
		e.Holes = it.holes
	} else if info.Mode&fs.ModeDevice != 0 {
		e.Major, e.Minor = info.Major, info.Minor
	}
	if latest := c.options.LatestTime; !latest.IsZero() && e.ModTime.After(latest) {
		e.ModTime = latest
	}
	if info.HasOwner && !c.options.NoOwners {
		e.Owner = &archive.Owner{UID: info.UID, GID: info.GID}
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
