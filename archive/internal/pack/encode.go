package pack

import (
	"cmp"
	"slices"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/frames"
	"github.com/huffar/huffar/block"
)

// A job is some pages and then a block, on their way through the pool.
type job struct {
	pages []finishedPage

	frames.Encoded // the block
	hasBlock       bool
	content        blockContent
	waits          bool // the block must wait for a page that is not yet submitted
}

type finishedPage struct {
	frames.Encoded
	records    []byte
	bounds     format.PageBounds
	stamps     []byte // empty if there are none
	stampFrame frames.Encoded
}

// encoder is a worker's state.
type encoder struct {
	blocks, pages block.Encoder
	buffer        []byte
}

// newEncoder gives pages one level whatever the blocks have, since they are few and written twice.
func newEncoder(level block.Level) *encoder {
	return &encoder{blocks: block.Encoder{Level: level}, pages: block.Encoder{Level: block.Deep}}
}

func (e *encoder) encode(j *job) {
	for i := range j.pages {
		page := &j.pages[i]
		e.encodeRecords(&page.Encoded, page.records)
		if len(page.stamps) > 0 {
			page.stampFrame.Frame = format.Frame{Kind: format.KindStamps, Number: page.Number}
			e.encodeRecords(&page.stampFrame, page.stamps)
		}
	}
	if j.hasBlock {
		e.encodeBlock(j)
	}
}

// encodeRecords makes the payload of a page, or of its stamps.
func (e *encoder) encodeRecords(f *frames.Encoded, records []byte) {
	f.RawSize = len(records)
	f.Bytes = e.pages.Append(format.Resize(f.Bytes, format.FrameHeaderSize), records, uint64(f.Number))
	f.Seal(f.Bytes)
}

func (e *encoder) encodeBlock(j *job) {
	b := &j.content
	data := b.data
	if !b.copied {
		e.buffer = format.Resize(e.buffer, b.size)
		data = e.buffer
	}
	b.read(data)
	b.joinGaps()

	j.Bytes = format.Resize(j.Bytes, format.FrameHeaderSize)
	j.Bytes = format.AppendGaps(j.Bytes, b.gaps, b.start)
	start := len(j.Bytes)
	j.Bytes = e.blocks.Append(j.Bytes, data[:b.size], uint64(j.Number))
	j.RawSize = b.size
	j.Method = block.MethodOf(j.Bytes[start:])
	j.Seal(j.Bytes)
}

// joinGaps puts the gaps in order, and joins those that touch.
func (b *blockContent) joinGaps() {
	slices.SortFunc(b.gaps, func(a, b format.Range) int { return cmp.Compare(a.Offset, b.Offset) })
	joined := b.gaps[:0]
	for _, gap := range b.gaps {
		joined = format.AppendRange(joined, gap)
	}
	b.gaps = joined
}
