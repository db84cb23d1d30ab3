package deltas

import (
	"fmt"

	"github.com/huffar/huffar/huff"
)

// Decode fills dst from the start of src and returns how many bytes of src that took.
func (c *Coder) Decode(dst, src []byte, coder *huff.Decoder) (int, error) {
	shape, used, err := parseShape(src, len(dst))
	if err != nil {
		return 0, err
	}
	c.prepare()
	copy(dst[:shape.Phase], src[shapeSize:])
	copy(dst[shape.Phase+shape.framed(len(dst)):], src[shapeSize+shape.Phase:])
	row := loopsOf(coder.Kernel)
	for start, frames := range shape.pieces(len(dst)) {
		for channel := range shape.Channels {
			m, err := parseMode(src[used:], channel)
			if err != nil {
				return 0, err
			}
			n, err := c.decodePlanes(src[used+1:], frames, shape.Width, coder)
			if err != nil {
				return 0, fmt.Errorf("channel %d: %w", channel, err)
			}
			used += 1 + n

			values := c.residues[:frames]
			row.merge(values, c.planes[:], shape.Width, m.keep())
			for range m & orderMask {
				row.sum(c.values[:frames], values)
				values = c.values[:frames]
			}
			row.store(c.buffers, dst[start:], values, shape, channel)
		}
	}
	return used, nil
}

func (b *buffers) decodePlanes(src []byte, frames, width int, coder *huff.Decoder) (used int, err error) {
	head := min(headFrames, frames)
	for i := range width {
		plane := b.plane(i, frames)
		if copy(plane[:head], src[used:]) < head {
			return 0, errShort
		}
		n, err := coder.Decode(plane[head:], src[used+head:])
		if err != nil {
			return 0, err
		}
		used += head + n
	}
	return used, nil
}

// merge replaces each residue by the one in planes, plus the bits of its old value that keep has.
func merge(residues []uint32, planes []byte, width int, keep uint32) {
	// Planes past the width hold old bytes, which the mask drops.
	mask := uint32(1<<(8*width) - 1)
	first, second := planes[:len(residues)], planes[planeStride:][:len(residues)]
	third, fourth := planes[2*planeStride:][:len(residues)], planes[3*planeStride:][:len(residues)]
	for i, old := range residues {
		folded := uint32(first[i]) | uint32(second[i])<<8 | uint32(third[i])<<16 | uint32(fourth[i])<<24
		residues[i] = unfold(folded&mask) + old&keep
	}
}

// sum fills sums with the running totals of terms, which may be the same slice.
func sum(sums, terms []uint32) { sumFrom(sums, terms, 0) }

func sumFrom(sums, terms []uint32, total uint32) {
	sums = sums[:len(terms)]
	for i, term := range terms {
		total += term
		sums[i] = total
	}
}

// loops is a kernel's row of inner loops. Each is the twin of the one in genericLoops.
type loops struct {
	merge func(residues []uint32, planes []byte, width int, keep uint32)
	sum   func(sums, terms []uint32)
	store func(b *buffers, dst []byte, values []uint32, shape Shape, channel int)
}

var genericLoops = loops{merge: merge, sum: sum, store: store}

// assemblyLoops has the rows of the architecture, whose file fills it in.
var assemblyLoops = map[huff.Kernel]*loops{}

func loopsOf(k huff.Kernel) *loops {
	row, ok := assemblyLoops[k.Effective()]
	if !ok {
		return &genericLoops
	}
	return row
}
