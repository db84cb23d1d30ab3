package disk

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"syscall"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

const (
	// batchItems are opened, described and, if small, read by one worker at a time.
	batchItems = 32
	smallFile  = 128 << 10
	// sampleSize bytes from the head, middle and tail of a large file suggest whether it is a duplicate.
	sampleSize = 4 << 10
	// pageSize is the most that some of the kernel's own files give in one read.
	pageSize = 4 << 10
)

type batch struct {
	items   []item
	content []byte
}

// read is the parallel stage of Create.
func (b *batch) read(ctx context.Context, cursor *fsys.Cursor) {
	b.content = b.content[:0]
	for i := range b.items {
		it := &b.items[i]
		if !it.described && it.err == nil {
			it.err = b.readItem(ctx, cursor, it)
		}
	}
}

// readItem goes by the type that the directory gave, and looks again if that turns out wrong,
// as it does under a mount.
func (b *batch) readItem(ctx context.Context, cursor *fsys.Cursor, it *item) error {
	if it.kind == 0 {
		err := b.readFile(ctx, cursor, it)
		if err == nil || !isOtherType(err) {
			return err
		}
	}
	if err := it.describe(cursor); err != nil || it.kind != 0 {
		return err
	}
	return b.readFile(ctx, cursor, it)
}

// isOtherType reports whether opening a file failed as it does for a link, a socket or a device.
func isOtherType(err error) bool {
	return errors.Is(err, errReplaced) || errors.Is(err, syscall.ELOOP) || errors.Is(err, syscall.ENXIO)
}

func (b *batch) readFile(ctx context.Context, cursor *fsys.Cursor, it *item) error {
	file, info, err := it.open(ctx, cursor)
	if err != nil {
		return err
	}
	defer file.Close()
	it.info = info
	it.describeNode(fsys.Node{Handle: file})
	it.holes = findHoles(file, &info)

	// A file of the kernel's may end wherever its first read does, so that read has plenty of room.
	b.content = slices.Grow(b.content, smallFile+1)
	room := b.content[len(b.content):][:smallFile+1]
	if info.Size > smallFile || len(it.holes) > 0 {
		it.sampleLarge(file, room)
		return nil
	}
	err = it.readSmall(file, room)
	b.content = b.content[:len(b.content)+len(it.content)]
	return err
}

func (it *item) readSmall(file fsys.Handle, room []byte) error {
	size := 0
	for {
		n, err := file.Read(room[size:], int64(size))
		size += n
		if size == len(room) || errors.Is(err, syscall.ESPIPE) {
			it.extent = misstated
			return nil
		}
		if err != nil {
			return err
		}
		// A short read that ends at the stated size is the end, unless it may be just a page.
		if n == 0 || int64(size) == it.info.Size && size%pageSize != 0 {
			break
		}
	}
	it.setContent(room[:size])
	return nil
}

// setContent takes all that was read as the file, whatever its size was said to be.
func (it *item) setContent(content []byte) {
	it.content = content
	it.digest = digestOf(content)
	size := int64(len(content))
	if size != it.info.Size {
		it.changed = fmt.Errorf("%w, or its size is misstated: that was %d, and %d bytes are archived",
			errChanged, it.info.Size, size)
		it.info.Size = size
	}
}

// sampleLarge also tests the size, by asking for a byte more than there should be.
// A failure here shows again, and is reported, when the file is read.
func (it *item) sampleLarge(file fsys.Handle, room []byte) {
	size := it.info.Size
	head, _ := file.ReadAt(room[:sampleSize], 0)
	middle, _ := file.ReadAt(room[head:][:sampleSize], size/2)
	tail, err := file.ReadAt(room[head+middle:][:sampleSize+1], size-sampleSize)

	it.extent = large
	endsElsewhere := tail != sampleSize && (err == nil || err == io.EOF)
	if errors.Is(err, syscall.ESPIPE) || endsElsewhere && heldStill(file, &it.info) {
		it.extent = misstated
		it.holes = nil
	}
	it.sample = xxh3.HashSeed(room[:head+middle+tail], shapeOf(size, it.holes))
}
