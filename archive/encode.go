package archive

import (
	"cmp"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/block"
)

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
