package disk

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

const (
	// batchItems are opened, described and, if small, read by one worker at a time.
	batchItems = 32
	smallFile  = 128 << 10
	// sampleSize bytes from each end of a large file suggest whether it is a duplicate.
	sampleSize = 4 << 10
)

var (
	errReplaced = errors.New("it was replaced while being archived")
	errChanged  = errors.New("it changed while being read")
)

type batch struct {
	items   []item
	content []byte
}

// read is the parallel stage of Create.
func (b *batch) read(cursor *fsys.Cursor, options *CreateOptions) {
	b.content = b.content[:0]
	for i := range b.items {
		it := &b.items[i]
		if it.described || it.err != nil {
			continue
		}
		parent, err := cursor.At(it.in.base, it.in.dir)
		switch {
		case err != nil:
			it.err = err
		case it.kind == 0:
			it.err = b.readFile(parent, it, options)
		default:
			it.err = it.describe(parent, options.Dereference && it.kind != fs.ModeSymlink)
		}
	}
}

// describe is for what must not be opened.
func (it *item) describe(parent fsys.Handle, follow bool) (err error) {
	if it.info, err = parent.StatChild(it.leaf, follow); err != nil {
		return err
	}
	if it.info.Mode != it.kind {
		return errReplaced
	}
	it.readXattrs(fsys.Node{Handle: parent, Name: it.leaf})
	if it.kind == fs.ModeSymlink {
		it.target, err = parent.Readlink(it.leaf)
	}
	return err
}

func (it *item) readXattrs(node fsys.Node) {
	xattrs, err := node.Xattrs()
	slices.SortFunc(xattrs, func(a, b archive.Xattr) int { return cmp.Compare(a.Name, b.Name) })
	size := 0
	for _, x := range xattrs {
		if size+len(x.Name)+len(x.Value) > archive.MaxXattrSize {
			err = fmt.Errorf("%s is too large", x.Name)
			continue
		}
		size += len(x.Name) + len(x.Value)
		it.xattrs = append(it.xattrs, x)
	}
	if err != nil {
		it.noticeOf = fmt.Errorf("an extended attribute is not archived: %w", err)
	}
}

// openFile opens and describes a regular file.
func openFile(parent fsys.Handle, leaf string, follow bool) (fsys.Handle, fsys.Info, error) {
	file, err := parent.Open(leaf, follow)
	if err != nil {
		return file, fsys.Info{}, err
	}
	info, err := file.Stat()
	if err == nil && info.Mode != 0 {
		err = errReplaced
	}
	if err != nil {
		_ = file.Close()
	}
	return file, info, err
}

func (b *batch) readFile(parent fsys.Handle, it *item, options *CreateOptions) error {
	file, info, err := openFile(parent, it.leaf, options.Dereference)
	if err != nil {
		return err
	}
	defer file.Close()
	it.info = info
	it.readXattrs(fsys.Node{Handle: file})

	start := len(b.content)
	if it.small = info.Size <= smallFile && (!info.Sparse || info.Size <= sampleSize); !it.small {
		if !options.NoDedup {
			b.content = slices.Grow(b.content, 2*sampleSize)
			sample := b.content[start : start+2*sampleSize]
			// A failure here shows again, and is reported, when the file is read.
			head, _ := file.Read(sample[:sampleSize], 0)
			tail, _ := file.Read(sample[head:][:sampleSize], info.Size-sampleSize)
			it.hash = xxh3.Hash(sample[:head+tail])
		}
		return nil
	}

	// Asking for a byte more than there should be finds the end in one call.
	size := 0
	for room := int(info.Size) + 1; size < room; {
		b.content = slices.Grow(b.content, room)
		n, err := file.Read(b.content[start+size:start+room], int64(size))
		if err != nil {
			return err
		}
		if size += n; n == 0 || size == int(info.Size) {
			break
		}
		if size == room && room <= smallFile {
			b.content, room = slices.Grow(b.content[:start+size], smallFile+1)[:start], smallFile+1
		}
	}
	b.content = b.content[:start+size]
	if it.content = (archive.Range{Offset: int64(start), Length: int64(size)}); it.content.Length != info.Size {
		it.changed = fmt.Errorf("%w: its size was %d, and %d bytes are archived", errChanged, info.Size, size)
		it.info.Size = it.content.Length
	}
	if !options.NoDedup {
		it.hash = xxh3.Hash(b.content[start:])
	}
	return nil
}

// findHoles returns the holes of a file, or as many as an entry can hold.
func findHoles(file fsys.Handle, info *fsys.Info) (holes []archive.Range) {
	for at := int64(0); info.Sparse && at < info.Size && len(holes) < archive.MaxHoles; {
		from, to, err := file.NextData(at)
		if err != nil {
			return holes // the rest is read in full
		}
		if to <= from || from >= info.Size {
			from, to = info.Size, info.Size
		}
		if from > at {
			holes = append(holes, archive.Range{Offset: at, Length: from - at})
		}
		at = to
	}
	return holes
}
