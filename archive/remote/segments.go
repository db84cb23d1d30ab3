package remote

import (
	"io"
	"io/fs"
	"slices"
)

const (
	// Ranges are joined into one request across maxGap unwanted bytes, up to maxSegment in all.
	maxGap     = 32 << 10
	maxSegment = 2 << 20
	// maxKept bytes of segments are kept; the oldest then go.
	maxKept     = 40 << 20
	maxSegments = 2048
)

// A segment is a range that one request fetches ahead of its use.
type segment struct {
	start, end int64
	done       chan struct{} // nil while the segment may still grow
	data       []byte
	err        error
}

// Prefetch notes a range that will be read soon. Neighbouring ranges share a request, which
// starts when it is full, when a range elsewhere is noted, or when ReadAt needs it.
func (f *File) Prefetch(offset, length int64) {
	end := min(offset+length, f.tailStart())
	if !f.ranged || offset < 0 || end <= offset {
		return
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	// The ranges of an encrypted file overlap, since each has whole chunks.
	for s := f.find(offset, end); s != nil; s = f.find(offset, end) {
		offset = s.end
		if offset >= end {
			return
		}
	}
	var s *segment
	n := len(f.segments)
	if n > 0 {
		s = f.segments[n-1]
	}
	if s == nil || s.done != nil || offset < s.end || offset > s.end+maxGap {
		f.start(s)
		s = &segment{start: offset, end: offset}
		f.segments = append(f.segments, s)
	}
	f.kept += end - s.end
	s.end = end
	if s.end-s.start >= maxSegment {
		f.start(s)
	}
	for len(f.segments) > 1 && (f.kept > maxKept || len(f.segments) > maxSegments) {
		f.forget(0)
	}
}

func (f *File) tailStart() int64 { return f.Size() - int64(len(f.tail)) }

func (f *File) forget(i int) {
	f.kept -= f.segments[i].end - f.segments[i].start
	f.segments = slices.Delete(f.segments, i, i+1)
}

// find returns a segment that has all of a range, or else its start, or nil.
func (f *File) find(start, end int64) (found *segment) {
	for _, s := range slices.Backward(f.segments) {
		switch {
		case start < s.start || start >= s.end:
		case end <= s.end:
			return s
		case found == nil:
			found = s
		}
	}
	return found
}

func (f *File) start(s *segment) {
	if s != nil && s.done == nil {
		s.done = make(chan struct{})
		go func() {
			defer close(s.done)
			s.data = make([]byte, s.end-s.start)
			s.err = f.fetch(s.data, s.start, nil)
		}()
	}
}

// ReadAt implements [io.ReaderAt].
func (f *File) ReadAt(b []byte, offset int64) (int, error) {
	switch {
	case !f.ranged:
		return 0, ErrNoRanges
	case offset < 0:
		return 0, fs.ErrInvalid
	case offset >= f.Size():
		return 0, io.EOF
	}
	n := int(min(int64(len(b)), f.Size()-offset))
	before := min(max(f.tailStart()-offset, 0), int64(n))
	if before > 0 {
		if err := f.readBeforeTail(b[:before], offset); err != nil {
			return 0, err
		}
	}
	copy(b[before:n], f.tail[max(offset-f.tailStart(), 0):])
	if n < len(b) {
		return n, io.EOF
	}
	return n, nil
}

func (f *File) readBeforeTail(b []byte, offset int64) error {
	f.mutex.Lock()
	s := f.find(offset, offset+int64(len(b)))
	f.start(s)
	f.mutex.Unlock()
	if s == nil {
		return f.fetch(b, offset, nil)
	}
	<-s.done
	if s.err == nil {
		n := copy(b, s.data[offset-s.start:])
		if n < len(b) {
			return f.readBeforeTail(b[n:], offset+int64(n))
		}
		return nil
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	i := slices.Index(f.segments, s)
	if i >= 0 {
		f.forget(i) // so that a later read tries again
	}
	return s.err
}
