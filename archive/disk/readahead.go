package disk

import (
	"slices"
	"sort"
	"sync"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// The Writer's workers read a large file straight into their blocks. While calls wait, that would
// keep too few in flight. The crew then reads chunks ahead of them, file after file.
const (
	aheadChunk = 512 << 10
	aheadBytes = 24 << 20
)

type readAhead struct {
	*feed
	mutex sync.Mutex
	queue []*aheadFile // in the order that they will be needed
	held  int64        // bytes in chunks
}

// An aheadFile is a file each byte of whose extents is read once, in about their order.
type aheadFile struct {
	ahead *readAhead
	fsys.Handle
	// These are under ahead.mutex.
	untouched []archive.Range // what nobody has asked for yet
	chunks    []*chunk        // in order
}

type chunk struct {
	archive.Range
	unused int64 // under ahead.mutex
	buffer *buffer
	done   chan struct{}
	read   int
	err    error
}

// add takes an open file. It is needed after the others, or if urgent, before them.
func (a *readAhead) add(file fsys.Handle, e *archive.Entry, urgent bool) *aheadFile {
	f := &aheadFile{ahead: a, Handle: file, untouched: slices.Collect(e.Extents())}
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if urgent {
		a.queue = slices.Insert(a.queue, 0, f)
	} else {
		a.queue = append(a.queue, f)
	}
	a.fill()
	return f
}

// fill starts reading as many chunks as there is room for.
func (a *readAhead) fill() {
	limit := int64(min(a.crew.Size()*2*aheadChunk, aheadBytes))
	for a.crew.Waiting() && a.held < limit && len(a.queue) > 0 && a.ctx.Err() == nil {
		f := a.queue[0]
		if len(f.untouched) == 0 {
			a.queue = a.queue[1:]
			continue
		}
		next := f.untouched[0]
		next.Length = min(next.Length, aheadChunk)
		c := &chunk{Range: next, unused: next.Length, buffer: takeBuffer(int(next.Length)), done: make(chan struct{})}
		f.touch(c.End())
		f.chunks = append(f.chunks, c)
		a.held += int64(cap(c.buffer.data))
		a.crew.Go(func(*reader) {
			defer close(c.done)
			c.read, c.err = f.readNow(c.buffer.data, c.Offset)
		})
	}
}

// touch notes that all before end has been asked for, or will be without a chunk.
func (f *aheadFile) touch(end int64) {
	for len(f.untouched) > 0 && f.untouched[0].End() <= end {
		f.untouched = f.untouched[1:]
	}
	if len(f.untouched) > 0 && f.untouched[0].Offset < end {
		f.untouched[0] = archive.Range{Offset: end, Length: f.untouched[0].End() - end}
	}
}

func (f *aheadFile) readNow(b []byte, offset int64) (int, error) {
	defer f.ahead.crew.Observe(time.Now(), len(b))
	return f.Handle.ReadAt(b, offset)
}

// ReadAt implements [io.ReaderAt].
func (f *aheadFile) ReadAt(b []byte, offset int64) (done int, err error) {
	for done < len(b) && err == nil {
		var n int
		n, err = f.readSome(b[done:], offset+int64(done))
		done += n
	}
	return done, err
}

// readSome reads up to the next edge of a chunk.
func (f *aheadFile) readSome(b []byte, offset int64) (n int, err error) {
	c, length := f.claim(archive.Range{Offset: offset, Length: int64(len(b))})
	b = b[:length]
	switch {
	case c != nil:
		<-c.done
		n = copy(b, c.buffer.data[min(int(offset-c.Offset), c.read):c.read])
		if n < len(b) {
			err = c.err
		}
		f.use(c, length)
	case f.ahead.crew.Waiting():
		f.ahead.crew.Do(func(*reader) { n, err = f.readNow(b, offset) })
	default:
		n, err = f.readNow(b, offset)
	}
	return n, err
}

// claim returns the chunk that has the start of want, or nil, and how much of want that goes for.
func (f *aheadFile) claim(want archive.Range) (*chunk, int64) {
	f.ahead.mutex.Lock()
	defer f.ahead.mutex.Unlock()
	i := sort.Search(len(f.chunks), func(i int) bool { return f.chunks[i].End() > want.Offset })
	if i < len(f.chunks) {
		c := f.chunks[i]
		if c.Offset <= want.Offset {
			return c, min(want.Length, c.End()-want.Offset)
		}
		want.Length = min(want.Length, c.Offset-want.Offset)
	}
	f.touch(want.End())
	f.ahead.fill() // calls may have begun to wait
	return nil, want.Length
}

// use frees a chunk once all of it is used.
func (f *aheadFile) use(c *chunk, length int64) {
	a := f.ahead
	a.mutex.Lock()
	defer a.mutex.Unlock()
	c.unused -= length
	if c.unused == 0 {
		f.chunks = slices.DeleteFunc(f.chunks, func(other *chunk) bool { return other == c })
		a.held -= int64(cap(c.buffer.data))
		c.buffer.release()
		a.fill()
	}
}

// close waits for the reads that are under way. Nobody may be in ReadAt.
func (f *aheadFile) close() {
	a := f.ahead
	a.mutex.Lock()
	a.queue = slices.DeleteFunc(a.queue, func(other *aheadFile) bool { return other == f })
	left := slices.Clone(f.chunks)
	a.mutex.Unlock()
	for _, c := range left {
		<-c.done
		f.use(c, c.unused)
	}
	_ = f.Close() // it was only read
}
