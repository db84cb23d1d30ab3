package deltas

import (
	"math/bits"

	"github.com/huffar/huffar/huff"
)

// Append appends the encoding of src, which is longer than shape.Phase.
func (c *Coder) Append(dst, src []byte, shape Shape, coder *huff.Encoder) []byte {
	c.prepare()
	dst = shape.append(dst)
	dst = append(dst, src[:shape.Phase]...)
	dst = append(dst, src[shape.Phase+shape.framed(len(src)):]...)
	for start, frames := range shape.pieces(len(src)) {
		for channel := range shape.Channels {
			values := c.values[:frames]
			shape.load(values, src[start+channel*shape.Width:], shape.frameSize())
			m := bestMode(values, c.residues[:frames], channel > 0, shape.spareBits())
			c.takeResidues(values, m, shape.spareBits())
			dst = c.appendPlanes(append(dst, byte(m)), values, shape.Width, coder)
		}
	}
	return dst
}

// takeResidues replaces values by what the planes hold.
func (b *buffers) takeResidues(values []uint32, m mode, spareBits uint) {
	for range m & orderMask {
		var last uint32
		for i, value := range values {
			values[i] = value - last
			last = value
		}
	}
	keep, before := m.keep(), b.residues[:len(values)]
	for i, residue := range values {
		values[i] = fold(residue-before[i]&keep, spareBits&31)
		before[i] = residue
	}
}

// keep returns the bits of the last channel's residues that count.
func (m mode) keep() uint32 {
	if m&linked != 0 {
		return 1<<32 - 1
	}
	return 0
}

func (b *buffers) appendPlanes(dst []byte, folded []uint32, width int, coder *huff.Encoder) []byte {
	head := min(headFrames, len(folded))
	for i := range width {
		plane := b.plane(i, len(folded))
		for frame, value := range folded {
			plane[frame] = byte(value >> (8 * i & 31))
		}
		dst = append(dst, plane[:head]...)
		dst = coder.Append(dst, plane[head:])
	}
	return dst
}

// residuesOf returns the last of four values' residue for each order.
func residuesOf(values *[maxOrder + 1]uint32) [maxOrder + 1]uint32 {
	a, b, c, d := values[0], values[1], values[2], values[3]
	return [...]uint32{d, d - c, d - 2*c + b, d - 3*c + 3*b - a}
}

// bestMode picks the mode that leaves the fewest bits in a sample of values.
func bestMode(values, before []uint32, mayLink bool, spareBits uint) mode {
	const samples = 256
	var costs [modeCount]int
	step := len(values)/samples | 1
	for i := maxOrder; i < len(values); i += step {
		for order, residue := range residuesOf((*[maxOrder + 1]uint32)(values[i-maxOrder:])) {
			costs[order] += bits.Len32(fold(residue, spareBits))
			costs[mode(order)|linked] += bits.Len32(fold(residue-before[i], spareBits))
		}
	}
	var best mode
	for m := range mode(modeCount) {
		if costs[m] < costs[best] && (mayLink || m&linked == 0) {
			best = m
		}
	}
	return best
}
