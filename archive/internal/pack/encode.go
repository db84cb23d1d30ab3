package pack

import (
	"cmp"
	"slices"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/frames"
	"github.com/huffar/huffar/block"
)

// A job is a block or a page on its way through the pool.
type job struct {
	frames.Encoded

	content blockContent
	waits   bool // the block must wait for a page that is not yet submitted

	page       []byte
	bounds     format.PageBounds
	stamps     []byte // of the page; empty if there are none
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
	j.Bytes = format.Resize(j.Bytes, format.FrameHeaderSize)
	if j.Kind == format.KindBlock {
		e.encodeBlock(j)
	} else {
		j.Bytes = e.pages.Append(j.Bytes, j.page, uint64(j.Number))
		j.RawSize = len(j.page)
		e.encodeStamps(j)
	}
	j.Seal(j.Bytes)
}

func (e *encoder) encodeStamps(j *job) {
	if len(j.stamps) == 0 {
		return
	}
	f := &j.stampFrame
	f.Frame = format.Frame{Kind: format.KindStamps, Number: j.Number, RawSize: len(j.stamps)}
	f.Bytes = e.pages.Append(format.Resize(f.Bytes, format.FrameHeaderSize), j.stamps, uint64(j.Number))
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

	j.Bytes = format.AppendGaps(j.Bytes, b.gaps, b.start)
	start := len(j.Bytes)
	j.Bytes = e.blocks.Append(j.Bytes, data[:b.size], uint64(j.Number))
	j.RawSize = b.size
	j.Method = block.MethodOf(j.Bytes[start:])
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
