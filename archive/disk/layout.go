package disk

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"sync/atomic"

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
	cursor  fsys.Cursor
	content bytes.Reader

	linked       map[fsys.ID]*linkedFile
	small, large originals
	scratch      [][]byte
	reading      atomic.Int64 // large files that the Writer has yet to read
}

func newCreator(ctx context.Context, w *archive.Writer, options *CreateOptions) *creator {
	budget := newBudget(options.Workers)
	return &creator{
		ctx: ctx, writer: w, options: options, Reporter: report.Reporter{Observer: options.Observer}, budget: budget,
		cursor: fsys.Cursor{Depth: budget.depth, Follow: options.Dereference}, linked: map[fsys.ID]*linkedFile{},
	}
}

// linkedFile is a file with names that the walk has yet to meet.
type linkedFile struct {
	ref    archive.Ref
	stamp  stamp
	unseen int
}

func (c *creator) layOut(b *batch) error {
	for i := range b.items {
		it := &b.items[i]
		name := cmp.Or(it.name, ".")
		switch {
		case it.err != nil:
			c.skip(name, it.err)
		case it.name == "":
			c.Problem(name, it.changed)
		case it.kind == fs.ModeSocket:
			c.Notice(name, errors.New("a socket is not archived"))
		case it.kind == 0 && slices.ContainsFunc(c.options.Outputs, it.is):
			c.Notice(name, errors.New("this is the archive itself, so it is left out"))
		default:
			if err := c.add(it, b.content[it.content.Offset:it.content.End()]); errors.Is(err, archive.ErrInvalid) {
				c.Problem("", err)
			} else if err != nil {
				return err
			}
		}
	}
	b.items = b.items[:0]
	return nil
}

func (it *item) is(file fs.FileInfo) bool { return file != nil && it.info.Same(file) }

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

func (c *creator) add(it *item, content []byte) (err error) {
	var ref archive.Ref
	e := c.entryFor(it)
	first := c.linked[it.info.ID]
	switch {
	case first != nil && first.stamp.sameContent(&it.info):
		if first.unseen--; first.unseen == 0 {
			delete(c.linked, it.info.ID)
		}
		c.Progress(e.Size)
		_, err = c.writer.AddHardLink(&e, first.ref)
	case it.kind == 0 && !it.small:
		if ref, err = c.addLarge(it); it.err != nil {
			c.skip(it.name, it.err)
			return err
		}
	default:
		c.Progress(e.Size)
		ref, err = c.addSmall(it, &e, content)
	}
	if err != nil {
		return err
	}
	if ref.Name() != "" && it.kind != fs.ModeDir && it.info.Links > 1 {
		c.linked[it.info.ID] = &linkedFile{ref, stampOf(&it.info), it.info.Links - 1}
	}
	c.Done(it.name, e.Size)
	if it.noticeOf != nil {
		c.Notice(it.name, it.noticeOf)
	}
	if it.changed != nil {
		c.Problem(it.name, it.changed)
	}
	return nil
}

func (c *creator) addSmall(it *item, e *archive.Entry, content []byte) (archive.Ref, error) {
	candidate := !c.options.NoDedup && len(content) >= minDuplicate && it.changed == nil
	if candidate {
		if o := c.findSmall(it, content); o != nil {
			return c.writer.AddCopy(e, o.ref)
		}
	}
	c.content.Reset(content)
	ref, err := c.writer.Add(e, &c.content)
	if candidate && err == nil {
		o := c.small.add(it)
		o.ref = ref
		o.state.Store(stored)
	}
	return ref, err
}

// addLarge opens the file again, so that files waiting their turn hold no descriptor.
// It sets it.err if the file cannot be added.
func (c *creator) addLarge(it *item) (archive.Ref, error) {
	if c.reading.Load() >= int64(c.budget.files) {
		if err := c.writer.Wait(); err != nil {
			return archive.Ref{}, err
		}
	}
	var file fsys.Handle
	if file, it.info, it.err = c.open(it.in, it.leaf); it.err != nil {
		return archive.Ref{}, nil //nolint:nilerr // it.err has it
	}
	e := c.entryFor(it)
	e.Holes = findHoles(file, &it.info)

	o := new(original)
	if !c.options.NoDedup {
		if same, err := c.findLarge(it, file, &e); same != nil || err != nil {
			_ = file.Close()
			if err != nil {
				return archive.Ref{}, err
			}
			c.Progress(e.Size)
			return c.writer.AddCopy(&e, same.ref)
		}
		o = c.large.add(it)
	}
	c.Progress(e.Size - e.DataRange().Length)
	c.reading.Add(1)
	name, before := it.name, stampOf(&it.info)
	ref, err := c.writer.AddAt(&e, counted{file, &c.Reporter}, func(err error) {
		o.state.Store(c.finishLarge(name, file, before, err))
	})
	if o.ref = ref; err != nil {
		o.state.Store(unusable)
		if !errors.Is(err, archive.ErrInvalid) {
			c.writer.Abort() // so that no worker is reading the file when it closes
		}
		c.reading.Add(-1)
		_ = file.Close()
	}
	return ref, err
}

func (c *creator) open(in *folder, leaf string) (fsys.Handle, fsys.Info, error) {
	parent, err := c.cursor.At(in.base, in.dir)
	if err != nil {
		return fsys.Handle{}, fsys.Info{}, err
	}
	return openFile(parent, leaf, c.options.Dereference)
}

// finishLarge reports what happened to a file while it was read, and returns its state as an original.
func (c *creator) finishLarge(name string, file fsys.Handle, before stamp, readErr error) int32 {
	defer c.reading.Add(-1)
	defer file.Close()
	after, err := file.Stat()
	switch {
	case errors.Is(readErr, archive.ErrClosed):
	case errors.Is(readErr, io.ErrUnexpectedEOF):
		c.Problem(name, errors.New("it shrank while being read, and is marked incomplete"))
	case readErr != nil:
		c.Problem(name, fmt.Errorf("it could not be read to its end, and is marked incomplete: %w", readErr))
	case err != nil || !before.sameContent(&after):
		c.Problem(name, fmt.Errorf("%w: its first %d bytes are archived", errChanged, before.size))
	default:
		return stored
	}
	return unusable
}

// counted reports reads as progress.
type counted struct {
	io.ReaderAt
	reporter *report.Reporter
}

func (c counted) ReadAt(b []byte, offset int64) (int, error) {
	c.reporter.Progress(int64(len(b)))
	return c.ReaderAt.ReadAt(b, offset)
}
