package archive

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/block"
)

// This file is the way from content to an encoded block.

// blockContent is a block before it is encoded. Part of data may be yet to be read.
type blockContent struct {
	start  int64 // in the data stream
	size   int
	data   []byte
	copied bool // data holds bytes already; if not, the worker's own buffer serves
	reads  []pendingRead
	gaps   []Range
}

// openBlock is the block that the Writer is filling.
type openBlock struct {
	blockContent
	// sources lists, oldest first, those given to AddAt that may be unfinished.
	sources []*source
}

// A writeJob is a block or a page on its way through the pool.
type writeJob struct {
	frame   frame
	encoded []byte // room for the frame's header, then its payload

	content blockContent
	method  block.Method
	held    bool // the block must wait for a page that is not yet submitted

	catalog []byte
	page    pageRef
}

// A source is content that was given to AddAt.
type source struct {
	content io.ReaderAt
	mutex   sync.Mutex
	pending int // reads, and one more while they are being scheduled
	err     error
	done    func(error) // nil once called
}

type pendingRead struct {
	source   *source
	offset   int64
	from, to int // in the block
}

func (s *source) retain() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.pending++
}

// release ends one read, or all of them.
func (s *source) release(err error, all bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.err = cmp.Or(s.err, err)
	if s.pending--; (s.pending == 0 || all) && s.done != nil {
		s.done(s.err)
		s.done = nil
	}
}

func (s *source) finished() bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.done == nil
}

// abandon releases the sources that a stopped pool will not read.
func (b *openBlock) abandon() {
	for _, s := range b.sources {
		s.release(ErrAborted, true)
	}
}

// pad fills a part of data that could not be read, and records it as a gap.
func (b *blockContent) pad(data []byte, from, to int) {
	clear(data[from:to])
	b.gaps = append(b.gaps, Range{b.start + int64(from), int64(to - from)})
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

func unexpectedEOF(err error) error {
	if err == nil || errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

// encoder is a worker's state.
type encoder struct {
	block.Encoder
	buffer []byte
	pages  *block.Encoder
}

func (e *encoder) encode(job *writeJob) {
	out := resize(job.encoded, frameHeaderSize)
	number := uint64(job.frame.number)
	if b := &job.content; job.frame.kind == kindBlock {
		data := b.data
		if !b.copied {
			e.buffer = resize(e.buffer, b.size)
			data = e.buffer
		}
		b.read(data)
		slices.SortFunc(b.gaps, func(a, b Range) int { return cmp.Compare(a.Offset, b.Offset) })
		joined := b.gaps[:0]
		for _, gap := range b.gaps {
			joined = appendRange(joined, gap)
		}
		b.gaps = joined
		out = appendRanges(out, b.gaps, b.start)
		start := len(out)
		out = e.Append(out, data[:b.size], number)
		job.frame.rawSize, job.method = b.size, block.MethodOf(out[start:])
	} else {
		if e.pages == nil {
			e.pages = &block.Encoder{Level: block.Deep}
		}
		out = e.pages.Append(out, job.catalog, number)
		job.frame.rawSize = len(job.catalog)
	}
	job.encoded, job.frame.size, job.frame.sum = out, len(out)-frameHeaderSize, xxh3.Hash(out[frameHeaderSize:])
}

// room returns the free part of the open block's buffer, which is never empty.
func (w *Writer) room() []byte {
	if w.open.data == nil {
		w.open.data = make([]byte, w.blockSize)
	}
	w.open.copied = true
	return w.open.data[w.open.size:]
}

// advance takes n more bytes into the open block, and submits it when it is full.
func (w *Writer) advance(n int) error {
	w.position += int64(n)
	if w.open.size += n; w.open.size < w.blockSize {
		return nil
	}
	return w.submitBlock()
}

func (w *Writer) submitBlock() error {
	if w.open.size == 0 {
		return nil
	}
	job, err := w.pool.Next()
	if err != nil {
		w.open.size = 0 // the pool has stopped; this only keeps room from being empty
		return err
	}
	spent := job.content
	job.frame = frame{kind: kindBlock, number: w.open.start / int64(w.blockSize)}
	job.content, job.held = w.open.blockContent, w.pageData > 0
	w.open.blockContent = blockContent{start: w.position, data: spent.data, reads: spent.reads[:0], gaps: spent.gaps[:0]}
	w.pool.Submit()
	return nil
}

// copyFrom takes exactly size bytes into the stream, padding what r does not give.
func (w *Writer) copyFrom(r io.Reader, size int64) error {
	var failure error
	for size > 0 {
		room := w.room()
		want, got := int(min(size, int64(len(room)))), 0
		if failure == nil {
			got, failure = io.ReadFull(r, room[:want])
		}
		if got < want {
			w.open.pad(w.open.data, w.open.size+got, w.open.size+want)
		}
		if err := w.advance(want); err != nil {
			return err
		}
		size -= int64(want)
	}
	if failure != nil {
		return fmt.Errorf("%w: %w", ErrIncomplete, unexpectedEOF(failure))
	}
	return nil
}

func (w *Writer) scheduleReads(e *Entry, content io.ReaderAt, done func(error)) error {
	s := &source{content: content, pending: 1, done: done}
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

// Wait returns when all content given to AddAt has been read. It has no effect on the bytes.
func (w *Writer) Wait() error {
	if w.closed {
		return ErrAborted
	}
	if len(w.open.reads) > 0 {
		w.room()
		w.open.read(w.open.data)
	}
	return w.pool.Drain()
}

// Write adds bytes that belong to no entry to the data stream. An archive made of nothing else
// is a compressed stream, which [NewDataReader] reads back.
func (w *Writer) Write(p []byte) (int, error) {
	for written := 0; !w.closed; {
		if written == len(p) {
			return written, nil
		}
		n := copy(w.room(), p[written:])
		if err := w.advanceBare(n); err != nil {
			return written, err
		}
		written += n
	}
	return 0, ErrAborted
}

// ReadFrom is like Write with all of r, but reads straight into the blocks.
func (w *Writer) ReadFrom(r io.Reader) (total int64, err error) {
	for !w.closed {
		n, readErr := r.Read(w.room())
		total += int64(n)
		if err := w.advanceBare(n); err != nil || readErr == io.EOF {
			return total, err
		}
		if readErr != nil {
			return total, readErr
		}
	}
	return 0, ErrAborted
}

// advanceBare first sends any page that blocks would otherwise wait for without end.
func (w *Writer) advanceBare(n int) error {
	if w.pageData > 0 {
		if err := w.submitPage(); err != nil {
			return err
		}
	}
	return w.advance(n)
}
