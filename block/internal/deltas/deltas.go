// Package deltas is the model for integers that change little from one to the next, such as
// sound, pixels, readings and counters. It codes each channel's differences as byte planes.
// The layout is in docs/format.md, "Differences".
package deltas

import (
	"errors"
	"iter"
)

//go:generate go run -C ../gen . deltas -out ../deltas/kernels_amd64.s -stubs ../deltas/kernels_amd64.go -pkg deltas

// A Shape says how bytes form frames, which have an integer for each channel.
type Shape struct {
	Width     int // bytes in an integer, from 1 to maxWidth
	Channels  int // from 1 to maxChannels
	Phase     int // bytes before the first frame, less than a frame has
	BigEndian bool
}

const (
	maxWidth    = 4
	maxChannels = 32
	maxOrder    = 3

	// pieceFrames is how many frames share their modes and their Huffman codes.
	pieceFrames = 16 << 10
	// The first residues of a piece have too little before them to be small. They are stored,
	// so that they do not spoil a plane that is otherwise one byte repeated.
	headFrames = maxOrder

	shapeSize     = 2
	bigEndianFlag = 4
)

// A mode says how a channel's residues are made in one piece.
type mode uint8

const (
	orderMask mode = 3 // how many times differences are taken
	linked    mode = 4 // the residues of the channel before are subtracted
	modeCount      = 8
)

var (
	errShape = errors.New("the differences' shape is out of range")
	errMode  = errors.New("the differences' mode is out of range")
	errShort = errors.New("the differences end early")
)

func (s Shape) frameSize() int { return s.Width * s.Channels }

// After returns the shape of what follows the first size bytes of the same array. Its frames start
// at the first whole integer, whichever channel that is.
func (s Shape) After(size int) Shape {
	s.Phase = (s.Phase + s.Width - size%s.Width) % s.Width
	return s
}

// framed returns how many of size bytes are in whole frames.
func (s Shape) framed(size int) int { return (size - s.Phase) / s.frameSize() * s.frameSize() }

// pieces yields where each piece of size bytes starts, and how many frames it has.
func (s Shape) pieces(size int) iter.Seq2[int, int] {
	return func(yield func(start, frames int) bool) {
		frames := s.framed(size) / s.frameSize()
		for done := 0; done < frames; done += pieceFrames {
			if !yield(s.Phase+done*s.frameSize(), min(frames-done, pieceFrames)) {
				return
			}
		}
	}
}

func (s Shape) append(dst []byte) []byte {
	code := (s.Width - 1) | (s.Channels-1)<<3
	if s.BigEndian {
		code |= bigEndianFlag
	}
	return append(dst, byte(code), byte(s.Phase))
}

// parseShape reads the shape of size bytes at the start of src, and returns where their pieces start.
func parseShape(src []byte, size int) (shape Shape, used int, err error) {
	if len(src) < shapeSize {
		return shape, 0, errShort
	}
	shape.Width = int(src[0]&3) + 1
	shape.BigEndian = src[0]&bigEndianFlag != 0
	shape.Channels = int(src[0]>>3) + 1
	shape.Phase = int(src[1])
	if shape.Phase >= min(shape.frameSize(), size) {
		return shape, 0, errShape
	}
	used = shapeSize + size - shape.framed(size)
	if used > len(src) {
		return shape, 0, errShort
	}
	return shape, used, nil
}

// parseMode reads the mode that a channel's part of a piece starts with.
func parseMode(src []byte, channel int) (mode, error) {
	if len(src) == 0 {
		return 0, errShort
	}
	m := mode(src[0])
	if m >= modeCount || (channel == 0 && m&linked != 0) {
		return 0, errMode
	}
	return m, nil
}

// A Coder holds one channel of one piece between the steps. The zero value is ready to use.
type Coder struct {
	*buffers // made at first use, since most blocks need none
}

// planeStride keeps the planes out of each other's cache sets.
const planeStride = pieceFrames + 192

type buffers struct {
	planes   [maxWidth * planeStride]byte
	values   [pieceFrames]uint32
	residues [pieceFrames]uint32 // of the last channel, before any link
	woven    [4 * pieceFrames]byte
}

func (c *Coder) prepare() {
	if c.buffers == nil {
		c.buffers = new(buffers)
	}
}

func (b *buffers) plane(i, frames int) []byte { return b.planes[i*planeStride:][:frames] }
