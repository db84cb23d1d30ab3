package archive

import (
	"errors"
	"fmt"
	"io"
)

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
	sources []*lateContent
}

// pad fills a part of data that could not be read, and records it as a gap.
func (b *blockContent) pad(data []byte, from, to int) {
	clear(data[from:to])
	b.gaps = append(b.gaps, Range{b.start + int64(from), int64(to - from)})
}

func unexpectedEOF(err error) error {
	if err == nil || errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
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
