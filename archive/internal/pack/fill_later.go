package pack

import (
	"cmp"
	"io"
	"sync"

	"github.com/huffar/huffar/archive/internal/format"
)

// This file has the workers read content, so that large files go straight into their blocks.

// A lateContent was given to CopyLater.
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
	s.pending--
	if (s.pending == 0 || all) && s.done != nil {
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
		s.release(format.ErrClosed, true)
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

// CopyLater leaves the reading of a file to the workers. archive.Writer.AddAt has the contract.
func (p *Packer) CopyLater(c *format.Content, content io.ReaderAt, done func(error)) error {
	s := &lateContent{content: content, pending: 1, done: done}
	for run := range c.Runs() {
		for at := run.Offset; run.Loan == nil && at < run.End(); {
			n := int(min(run.End()-at, int64(p.blockSize-p.open.size)))
			s.retain()
			p.open.reads = append(p.open.reads, pendingRead{s, at, p.open.size, p.open.size + n})
			if err := p.advance(n); err != nil {
				return err
			}
			at += int64(n)
		}
	}
	for len(p.open.sources) > 0 && p.open.sources[0].finished() {
		p.open.sources = p.open.sources[1:]
	}
	p.open.sources = append(p.open.sources, s)
	s.release(nil, false)
	return nil
}

// Wait has all content given to CopyLater read now, and returns when it is. It has no effect on the bytes.
func (p *Packer) Wait() error {
	if p.closed {
		return format.ErrClosed
	}
	if len(p.open.reads) > 0 {
		p.room()
		p.open.read(p.open.data)
	}
	return p.pool.Drain()
}
