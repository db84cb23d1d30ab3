package huff

import "slices"

// An Encoder compresses byte slices. The zero value is ready to use, and once warm it allocates
// nothing but room in dst. It must not be used by two goroutines at once.
type Encoder struct {
	// Kernel caps the kernel that is used.
	Kernel Kernel

	counter   counter
	histogram Histogram
	finder    lengthFinder
	chunk     layout
	packer    packer
	wide      widePacker
}

// Append appends the encoding of src to dst and returns the extended slice. It may write to
// all of dst's spare capacity, which must not overlap src. Empty input encodes to nothing, and
// no input grows by more than 4 bytes for each 64 KiB begun.
func (e *Encoder) Append(dst, src []byte) []byte {
	for len(src) > 0 {
		size := min(len(src), maxChunk)
		if len(src) > maxChunk && len(src) < maxChunk*3/2 {
			size = len(src) / 2 // two halves decode faster than a whole and a scrap
		}
		dst = e.appendChunk(dst, src[:size], len(src))
		src = src[size:]
	}
	return dst
}

func (e *Encoder) appendChunk(dst, src []byte, remaining int) []byte {
	row := e.Kernel.loops()
	clear(e.histogram[:])
	e.counter.add(&e.histogram, src, row)
	if e.histogram[src[0]] == uint64(len(src)) {
		return append(appendHeader(dst, Run, len(src), remaining), src[0])
	}

	// A code must save more than 1/512 to be worth decoding.
	worthwhile := len(src) - len(src)/512
	if !e.histogram.isFlat() {
		e.finder.find(e.chunk.Code[:], e.histogram[:], MaxCodeLength)
		payload := bytesFor(int(e.chunk.Code.Cost(&e.histogram)))
		if payload+minTrailer < worthwhile {
			coded := e.appendCoded(dst, src, remaining, payload, row)
			if len(coded)-len(dst) <= worthwhile {
				return coded
			}
			dst = coded[:len(dst)]
		}
	}
	return append(appendHeader(dst, Raw, len(src), remaining), src...)
}

// minTrailer is the least that a Huffman chunk spends outside its streams.
const minTrailer = 10

// isFlat reports whether any two symbols together outweigh any one, so that every code has 8 bits.
func (h *Histogram) isFlat() bool {
	return h[0] != 0 && slices.Max(h[:]) <= 2*slices.Min(h[:])
}

func (e *Encoder) appendCoded(dst, src []byte, remaining, payload int, row *loops) []byte {
	c := &e.chunk
	c.Size, c.segment = len(src), segmentFor(len(src), payload)
	c.Streams = (c.Size + c.segment - 1) / c.segment

	header := len(dst)
	dst = appendHeader(dst, Coded, len(src), remaining)
	c.starts[0] = len(dst)
	room := payload + c.Streams + packSlack
	dst = slices.Grow(dst, room)[:len(dst)+room]

	words := c.Code.Words()
	e.packer.setCode(&c.Code, &words)
	stream := 0
	if row.packWide != nil {
		stream = row.packWide(&e.wide, dst, src, c, &e.packer)
	}
	for ; stream < c.Streams; stream++ {
		from, to := c.segmentOf(stream)
		c.starts[stream+1] = c.starts[stream] + e.packer.pack(dst[c.starts[stream]:], src[from:to], row)
	}
	setPayloadSize(dst[header:], c.starts[c.Streams]-c.starts[0])
	return c.appendTrailer(dst[:c.starts[c.Streams]], &e.finder)
}

// segmentFor chooses how many bytes go in each stream. A stream costs about 13 bits, so their
// number follows the payload, which keeps that cost near 0.4% or below.
func segmentFor(size, payload int) int {
	var streams int
	switch {
	case payload >= 24<<10:
		streams = maxStreams
	case payload >= 8<<10:
		streams = maxStreams / 2
	case payload >= 4<<10:
		streams = 2 * laneCount
	case size >= 768:
		streams = laneCount
	default:
		streams = 1
	}
	// An odd number of units keeps the streams out of each other's cache sets.
	units := (size + streams*segmentUnit - 1) / (streams * segmentUnit)
	return (units | 1) * segmentUnit
}
