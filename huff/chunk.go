package huff

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"
)

// The layout of a chunk is in docs/format.md, "Huffman data".
const (
	maxChunk   = 128 << 10
	maxStreams = 64

	// segmentUnit divides every segment's length but the last's.
	segmentUnit = 16
	segmentBits = 13
	widthBits   = 5

	kindMask    = 3
	flagLength  = 4 // the chunk states its length
	payloadBits = 3 // the shift of the payload's size in a Huffman chunk's first three bytes
)

// ErrCorrupt is wrapped by every error for data that no [Encoder] could have written.
var ErrCorrupt = errors.New("corrupt Huffman data")

var (
	errShort          = corrupt("it ends early")
	errChunkHeader    = corrupt("unknown kind of chunk")
	errChunkLength    = corrupt("a chunk's length is out of range")
	errTokenCode      = corrupt("the code that stores the table is not complete")
	errIncompleteCode = corrupt("the code is not complete")
	errStreamCount    = corrupt("a chunk has over 64 streams")
	errStreamSizes    = corrupt("the streams are larger than their chunk")
	errStreamEnd      = corrupt("a stream does not end with its last symbol")
)

func corrupt(cause string) error { return fmt.Errorf("%w: %s", ErrCorrupt, cause) }

// A ChunkKind says how a chunk holds its bytes.
type ChunkKind uint8

// The kinds of chunk.
const (
	Raw   ChunkKind = iota // as they are
	Run                    // one byte, repeated
	Coded                  // under a Huffman code
)

// String returns "raw", "run" or "huffman".
func (k ChunkKind) String() string {
	return [...]string{"raw", "run", "huffman", "unknown"}[min(k, Coded+1)]
}

// A Chunk describes one stored chunk.
type Chunk struct {
	Kind        ChunkKind
	Size        int  // decoded bytes
	EncodedSize int  // stored bytes, with header and table
	Streams     int  // bit streams, if Kind is Coded
	Code        Code // the stored table, if Kind is Coded
}

// Inspect describes the chunks at the start of src that decode to size bytes.
// It reads their headers and tables, but not their bit streams.
func Inspect(src []byte, size int) ([]Chunk, error) {
	var chunks []Chunk
	for size > 0 {
		var c layout
		if err := c.parse(src, size); err != nil {
			return nil, err
		}
		chunks = append(chunks, c.Chunk)
		src, size = src[c.EncodedSize:], size-c.Size
	}
	return chunks, nil
}

// layout locates the parts of one chunk.
type layout struct {
	Chunk
	segment int // decoded bytes in each stream but the last
	// Stream i is at starts[i]:starts[i+1] from the start of the chunk.
	// A raw or run chunk's bytes are at starts[0].
	starts [maxStreams + 1]int
}

// segmentOf returns the range of decoded bytes that a stream holds.
func (c *layout) segmentOf(stream int) (from, to int) {
	return stream * c.segment, min((stream+1)*c.segment, c.Size)
}

// endsAt reports whether a bit position is in the last byte of a stream.
func (c *layout) endsAt(stream, position int) bool {
	return bytesFor(position) == c.starts[stream+1]
}

func uint24(b []byte) int { return int(b[0]) | int(b[1])<<8 | int(b[2])<<16 }

// appendHeader starts a chunk of size bytes when remaining bytes are yet to be encoded.
// A Huffman chunk's payload size is filled in by setPayloadSize.
func appendHeader(dst []byte, kind ChunkKind, size, remaining int) []byte {
	start := len(dst)
	dst = append(dst, byte(kind))
	if kind == Coded {
		dst = append(dst, 0, 0)
	}
	if size != min(remaining, maxChunk) {
		dst[start] |= flagLength
		dst = append(dst, byte(size), byte(size>>8), byte(size>>16))
	}
	return dst
}

func setPayloadSize(header []byte, size int) {
	field := int(header[0]) | size<<payloadBits
	header[0], header[1], header[2] = byte(field), byte(field>>8), byte(field>>16)
}

// appendTrailer ends a Huffman chunk. The tables follow the streams so that the encoder need
// not know sizes in advance, and the decoders may load whole words at a stream's end.
func (c *layout) appendTrailer(dst []byte, finder *lengthFinder) []byte {
	w := bitWriter{out: dst}
	w.write(uint64(c.segment/segmentUnit-1), segmentBits)
	writeCode(&w, &c.Code, finder)
	if c.Streams > 1 {
		var all [maxStreams]int
		sizes := all[:c.Streams-1]
		for i := range sizes {
			sizes[i] = c.starts[i+1] - c.starts[i]
		}
		least := slices.Min(sizes)
		width := bits.Len(uint(slices.Max(sizes) - least))
		w.write(uint64(least), uint(bits.Len(uint(c.starts[c.Streams]-c.starts[0]))))
		w.write(uint64(width), widthBits)
		for _, size := range sizes {
			w.write(uint64(size-least), uint(width))
		}
	}
	return w.finish()
}

// parse reads the chunk at the start of src when remaining bytes are yet to be decoded.
// On success every offset in c lies within src.
func (c *layout) parse(src []byte, remaining int) error {
	if len(src) == 0 {
		return errShort
	}
	c.Kind, c.Size = ChunkKind(src[0]&kindMask), min(remaining, maxChunk)
	at := 1
	if c.Kind == Coded {
		at = 3
	} else if c.Kind > Coded || src[0]>>payloadBits != 0 {
		return errChunkHeader
	}
	if src[0]&flagLength != 0 {
		if len(src) < at+3 {
			return errShort
		}
		size := uint24(src[at:])
		if size == 0 || size > c.Size {
			return errChunkLength
		}
		c.Size, at = size, at+3
	}
	if len(src) <= at {
		return errShort
	}
	c.starts[0] = at
	switch c.Kind {
	case Raw:
		c.EncodedSize = at + c.Size
	case Run:
		c.EncodedSize = at + 1
	case Coded:
		if err := c.parseTrailer(src, uint24(src)>>payloadBits); err != nil {
			return err
		}
	}
	if c.EncodedSize > len(src) {
		return errShort
	}
	return nil
}

func (c *layout) parseTrailer(src []byte, payload int) error {
	end := c.starts[0] + payload
	if end >= len(src) {
		return errShort
	}
	r := bitReader{src: src, position: 8 * end}
	c.segment = (r.read(segmentBits) + 1) * segmentUnit
	c.Streams = (c.Size + c.segment - 1) / c.segment
	if c.Streams > maxStreams {
		return errStreamCount
	}
	if err := readCode(&r, &c.Code); err != nil {
		return err
	}
	if c.Streams > 1 {
		least := r.read(bits.Len(uint(payload)))
		width := r.read(widthBits)
		for i := 1; i < c.Streams; i++ {
			extra := r.read(width)
			if extra > end-c.starts[i-1]-least {
				return errStreamSizes
			}
			c.starts[i] = c.starts[i-1] + least + extra
		}
	}
	c.starts[c.Streams] = end
	c.EncodedSize = bytesFor(r.position)
	return nil
}
