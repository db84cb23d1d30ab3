package archive

import (
	"cmp"
	"io"
	"sync"
)

// This file has the workers read content, so that large files go straight into their blocks.

// A lateContent was given to AddAt.
type lateContent struct {
	content io.ReaderAt
	mutex   sync.Mutex
	pending int // reads, and one more while they are being scheduled
	err     error
	done    func(error) // nil once called
}

type pendingRead struct {
	source   *lateContent
	offset   int64
	from, to int // in the block
}

func (s *lateContent) retain() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.pending++
}

// release ends one read, or all of them.
func (s *lateContent) release(err error, all bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.err = cmp.Or(s.err, err)
	if s.pending--; (s.pending == 0 || all) && s.done != nil {
		s.done(s.err)
		s.done = nil
	}
}

func (s *lateContent) finished() bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.done == nil
}

// abandon releases the sources that a stopped pool will not read.
func (b *openBlock) abandon() {
	for _, s := range b.sources {
		s.release(ErrClosed, true)
	}
}

// read does the pending reads into data.
func (b *blockContent) read(data []byte) {
	for _, r := range b.reads {
		n, err := r.source.content.ReadAt(data[r.from:r.to], r.offset)
		if n == r.to-r.from {
			err = nil
		} else {
			err = unexpectedEOF(err)
			b.pad(data, r.from+n, r.to)
		}
		r.source.release(err, false)
	}
	clear(b.reads)
	b.reads = b.reads[:0]
}

func (w *Writer) scheduleReads(e *Entry, content io.ReaderAt, done func(error)) error {
	s := &lateContent{content: content, pending: 1, done: done}
	for extent := range e.Extents() {
		for at := extent.Offset; at < extent.End(); {
			n := int(min(extent.End()-at, int64(w.blockSize-w.open.size)))
			s.retain()
			w.open.reads = append(w.open.reads, pendingRead{s, at, w.open.size, w.open.size + n})
			if err := w.advance(n); err != nil {
				return err
			}
			at += int64(n)
		}
	}
	for len(w.open.sources) > 0 && w.open.sources[0].finished() {
		w.open.sources = w.open.sources[1:]
	}
	w.open.sources = append(w.open.sources, s)
	s.release(nil, false)
	return nil
}

// Wait has all content given to AddAt read now, and returns when it is. It has no effect on the bytes.
func (w *Writer) Wait() error {
	if w.closed {
		return ErrClosed
	}
	if len(w.open.reads) > 0 {
		w.room()
		w.open.read(w.open.data)
	}
	return w.pool.Drain()
}
