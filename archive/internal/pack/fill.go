package pack

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/huffar/huffar/archive/internal/format"
)

// blockContent is a block before it is encoded. Part of data may be yet to be read.
type blockContent struct {
	start  int64 // in the data stream
	size   int
	data   []byte
	copied bool // data holds bytes already; if not, the worker's own buffer serves
	reads  []pendingRead
	gaps   []format.Range
}

// openBlock is the block that the Packer is filling.
type openBlock struct {
	blockContent
	// sources lists, oldest first, those given to CopyLater that may be unfinished.
	sources []*lateContent
}

// pad fills a part of data that could not be read, and records it as a gap.
func (b *blockContent) pad(data []byte, from, to int) {
	clear(data[from:to])
	b.gaps = append(b.gaps, format.Range{Offset: b.start + int64(from), Length: int64(to - from)})
}

func unexpectedEOF(err error) error {
	if err == nil || errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

// room returns the free part of the open block's buffer, which is never empty.
func (p *Packer) room() []byte {
	if p.open.data == nil {
		p.open.data = make([]byte, p.blockSize)
	}
	p.open.copied = true
	return p.open.data[p.open.size:]
}

// advance takes n more bytes into the open block, and submits it when it is full.
func (p *Packer) advance(n int) error {
	p.open.size += n
	p.totals.DataBytes += int64(n)
	if p.open.size < p.blockSize {
		return nil
	}
	return p.submitBlock()
}

func (p *Packer) submitBlock() error {
	if p.open.size == 0 {
		return nil
	}
	j, err := p.nextJob()
	if err != nil {
		p.open.size = 0 // the pool has stopped; this only keeps room from being empty
		return err
	}
	spent := j.content
	j.hasBlock = true
	j.Frame = format.Frame{Kind: format.KindBlock, Number: p.open.start / int64(p.blockSize)}
	j.content = p.open.blockContent
	j.waits = p.pageData > 0
	p.open.blockContent = blockContent{
		start: p.totals.DataBytes,
		data:  spent.data,
		reads: spent.reads[:0],
		gaps:  spent.gaps[:0],
	}
	p.pool.Submit()
	return nil
}

// Copy takes exactly size bytes into the data stream. What r does not give becomes a gap, and an
// error that wraps ErrIncomplete.
func (p *Packer) Copy(r io.Reader, size int64) error {
	var failure error
	for size > 0 {
		room := p.room()
		want := int(min(size, int64(len(room))))
		got := 0
		if failure == nil {
			got, failure = io.ReadFull(r, room[:want])
		}
		if got < want {
			p.open.pad(p.open.data, p.open.size+got, p.open.size+want)
		}
		if err := p.advance(want); err != nil {
			return err
		}
		size -= int64(want)
	}
	if failure != nil {
		return fmt.Errorf("%w: %w", format.ErrIncomplete, unexpectedEOF(failure))
	}
	return nil
}

// Write takes bytes into the data stream.
func (p *Packer) Write(b []byte) (written int, err error) {
	err = p.Err()
	for err == nil && written < len(b) {
		n := copy(p.room(), b[written:])
		err = p.advance(n)
		if err == nil {
			written += n
		}
	}
	return written, err
}

// ReadFrom is like Write with all of r, but reads straight into the blocks.
func (p *Packer) ReadFrom(r io.Reader) (total int64, err error) {
	err = p.Err()
	for err == nil {
		n, readErr := r.Read(p.room())
		total += int64(n)
		err = p.advance(n)
		if readErr == io.EOF {
			break
		}
		err = cmp.Or(err, readErr)
	}
	return total, err
}
