package disk

import (
	"errors"
	"fmt"
	"io"
	"syscall"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

const (
	smallFile = 128 << 10
	// sampleSize bytes from the head, middle and tail of a large file suggest whether it is a duplicate.
	sampleSize = 4 << 10
	// pageSize is the most that some of the kernel's own files give in one read.
	pageSize = 4 << 10
)

// read is the first step of Create for an item. It goes by the type that the directory gave, and
// looks again if that turns out wrong, as it does under a mount.
func (r *reader) read(it *item) {
	if it.described || it.err != nil {
		return
	}
	start := time.Now()
	defer func() { r.crew.Observe(start, len(it.content)) }()
	if it.kind == 0 {
		it.err = r.readFile(it)
		if it.err == nil || !isOtherType(it.err) {
			return
		}
	}
	it.err = it.describe(&r.cursor)
	if it.err == nil && it.kind == 0 {
		it.err = r.readFile(it)
	}
}

// isOtherType reports whether opening a file failed as it does for a link, a socket or a device.
func isOtherType(err error) bool {
	return errors.Is(err, errReplaced) || errors.Is(err, syscall.ELOOP) || errors.Is(err, syscall.ENXIO)
}

func (r *reader) readFile(it *item) error {
	file, info, err := r.openFile(it.location)
	if err != nil {
		return err
	}
	it.info = info
	it.describeNode(fsys.Node{Handle: file})
	it.holes = findHoles(file, &info)
	if info.Size <= smallFile && len(it.holes) == 0 {
		defer file.Close()
		// A file of the kernel's may end wherever its first read does, so that has room to spare.
		it.buffer = takeBuffer(int(info.Size) + 1)
		return it.readSmall(file, it.buffer.data[:cap(it.buffer.data)])
	}

	room := takeBuffer(3*sampleSize + 1)
	defer room.release()
	it.sampleLarge(file, room.data)
	it.leftOpen = it.extent == large && r.mayLeaveOpen()
	if it.leftOpen {
		it.file = new(file)
	} else {
		_ = file.Close() // it was only read
	}
	return nil
}

// mayLeaveOpen takes one of the descriptors for items, if opening the file again would wait.
func (f *feed) mayLeaveOpen() bool {
	if !f.crew.Waiting() {
		return false
	}
	if f.leftOpen.Add(1) > int64(f.budget.files) {
		f.leftOpen.Add(-1)
		return false
	}
	return true
}

func (it *item) readSmall(file fsys.Handle, room []byte) error {
	size := 0
	for {
		n, err := file.Read(room[size:], int64(size))
		size += n
		if size == len(room) || size > smallFile || errors.Is(err, syscall.ESPIPE) {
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
