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
	// mostAskedFor bounds the part of a file that the system is told to read ahead.
	mostAskedFor = 8 << 20
	// pageSize is the most that some of the kernel's own files give in one read.
	pageSize = 4 << 10
)

// readBatch is the first step of Create. Files that are not in memory are only asked for at first, and
// read at the end. That gives a local disk many requests at once, without a thread for each.
func (r *reader) readBatch(items []item) {
	for i := 0; i < len(items) && r.ctx.Err() == nil; i++ {
		it := &items[i]
		if !it.described && it.err == nil {
			start := time.Now()
			it.err = r.read(it)
			r.crew.Observe(start, len(it.content))
		}
	}
	for i := 0; i < len(items) && r.ctx.Err() == nil; i++ {
		it := &items[i]
		if it.putOff {
			it.err = r.readOpen(it) // more hands would not shorten this wait, so the crew is not told
		}
	}
	studies := r.options.Stamps || r.base != nil
	for i := 0; i < len(items) && studies && r.ctx.Err() == nil; i++ {
		r.study(&items[i])
	}
}

// read goes by the type that the directory gave, and looks again if that turns out wrong, as it
// does under a mount.
func (r *reader) read(it *item) error {
	if it.kind == 0 {
		if r.base != nil && r.takeUnchanged(it) {
			return nil
		}
		err := r.readFile(it)
		if err == nil || !isOtherType(err) {
			return err
		}
	}
	err := it.describe(&r.cursor)
	if err != nil || it.kind != 0 {
		return err
	}
	return r.readFile(it)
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
	it.file = file
	it.isOpen = true
	it.info = info
	it.describeNode(fsys.Node{Handle: file})
	it.mimicsCtime = r.options.Stamps && r.mimicsCtime(file, &info)
	it.holes = findHoles(file, &info)
	if info.Size > smallFile || len(it.holes) > 0 {
		it.extent = large
		it.buffer = takeBuffer(3*sampleSize + 1)
	} else {
		it.buffer = takeBuffer(int(info.Size) + 1)
	}

	n, err := r.readCached(it)
	switch {
	case it.extent == small && it.endsAt(n):
		it.setContent(it.buffer.data[:n])
		r.closeFile(it)
		return nil
	case errors.Is(err, fsys.ErrNotCached) && r.mayLeaveOpen(it):
		file.WillNeed(0, min(info.Size, mostAskedFor))
		it.putOff = true
		return nil
	}
	return r.readOpen(it)
}

// readCached reads the start of a file, if that takes no waiting.
func (r *reader) readCached(it *item) (int, error) {
	device := it.info.ID.Device
	if it.info.Size == 0 || r.blindTo == device+1 {
		return 0, errors.ErrUnsupported
	}
	n, err := it.file.ReadCached(it.buffer.data, 0)
	if errors.Is(err, errors.ErrUnsupported) {
		r.blindTo = device + 1
	}
	return n, err
}

// readOpen reads a small file, or samples a large one.
func (r *reader) readOpen(it *item) (err error) {
	// A file of the kernel's may end wherever its first read does, so that gets all the room there is.
	room := it.buffer.data[:cap(it.buffer.data)]
	if it.extent == small {
		err = it.readSmall(it.file, room)
	} else {
		it.sampleLarge(it.file, room)
	}
	// Opening a large file again costs nothing, unless calls wait.
	if it.extent != large || !r.crew.Waiting() || !r.mayLeaveOpen(it) {
		r.closeFile(it)
	}
	return err
}

// endsAt reports whether a short read that came to the given size was the end of the file.
// One that ends at the stated size was, unless it may be just a page.
func (it *item) endsAt(size int) bool { return int64(size) == it.info.Size && size%pageSize != 0 }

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
		if n == 0 || it.endsAt(size) {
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

	endsElsewhere := tail != sampleSize && (err == nil || err == io.EOF)
	if errors.Is(err, syscall.ESPIPE) || endsElsewhere && heldStill(file, &it.info) {
		it.extent = misstated
		it.holes = nil
	}
	it.sample = xxh3.HashSeed(room[:head+middle+tail], shapeOf(size, it.holes))
}
