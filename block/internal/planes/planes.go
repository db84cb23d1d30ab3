// Package planes is the model for arrays of numbers: it gathers the first byte of every element,
// then the second, and so on, so that each gets its own Huffman code. The layout is in
// docs/format.md, "Planes".
package planes

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/huffar/huffar/huff"
)

//go:generate go run -C ../gen . planes -out ../planes/kernels_amd64.s -stubs ../planes/kernels_amd64.go -pkg planes

// A Shape says how bytes form little-endian elements.
type Shape struct {
	Width int // bytes in an element: 2, 4 or 8
	Phase int // bytes before the first element, less than Width
	// Rotate is 1 to turn each element left by a bit, which makes a float's exponent one byte.
	Rotate int
}

var (
	errShape = errors.New("the byte planes' shape is out of range")
	errShort = errors.New("the byte planes end early")
)

// Elements returns how many whole elements size bytes hold, and how many bytes lie outside them.
func (s Shape) Elements(size int) (count, loose int) {
	count = (size - s.Phase) / s.Width
	return count, size - count*s.Width
}

// ParseShape reads the shape of size bytes at the start of src, and returns where their planes start.
func ParseShape(src []byte, size int) (shape Shape, used int, err error) {
	if len(src) == 0 {
		return shape, 0, errShort
	}
	// The bits of the shape's byte are in docs/format.md, "Planes".
	shape.Width = 1 << (src[0] & 3)
	shape.Rotate = int(src[0] >> 2 & 1)
	shape.Phase = int(src[0] >> 3)
	if shape.Width == 1 || shape.Phase >= min(shape.Width, size) {
		return shape, 0, errShape
	}
	_, loose := shape.Elements(size)
	if 1+loose <= len(src) {
		return shape, 1 + loose, nil
	}
	return shape, 0, errShort
}

// A Coder holds the planes between the two steps. The zero value is ready to use.
type Coder struct {
	scratch []byte
}

// layout returns the distance between planes of count bytes, which keeps them out of each
// other's cache sets.
func (c *Coder) layout(shape Shape, count int) (stride int) {
	stride = count | 127 + 65
	c.scratch = slices.Grow(c.scratch[:0], stride*shape.Width)[:stride*shape.Width]
	return stride
}

// Append appends the encoding of src, which is longer than shape.Phase.
func (c *Coder) Append(dst, src []byte, shape Shape, coder *huff.Encoder) []byte {
	count, _ := shape.Elements(len(src))
	elements := src[shape.Phase:][:count*shape.Width]
	widthBits := bits.TrailingZeros(uint(shape.Width))
	dst = append(dst, byte(widthBits|shape.Rotate<<2|shape.Phase<<3))
	dst = append(dst, src[:shape.Phase]...)
	dst = append(dst, src[shape.Phase+len(elements):]...)

	stride := c.layout(shape, count)
	done := c.convertGroups(assemblyLoops[coder.Kernel.Effective()].split, elements, stride, shape)
	split(c.scratch[done:], stride, elements[done*shape.Width:], shape)
	for plane := range shape.Width {
		dst = coder.Append(dst, c.scratch[plane*stride:][:count])
	}
	return dst
}

// Decode fills dst from the start of src and returns how many bytes of src that took.
func (c *Coder) Decode(dst, src []byte, coder *huff.Decoder) (int, error) {
	shape, used, err := ParseShape(src, len(dst))
	if err != nil {
		return 0, err
	}
	count, _ := shape.Elements(len(dst))
	elements := dst[shape.Phase:][:count*shape.Width]
	copy(dst[:shape.Phase], src[1:])
	copy(dst[shape.Phase+len(elements):], src[1+shape.Phase:])

	stride := c.layout(shape, count)
	for plane := range shape.Width {
		n, err := coder.Decode(c.scratch[plane*stride:][:count], src[used:])
		if err != nil {
			return 0, fmt.Errorf("plane %d: %w", plane, err)
		}
		used += n
	}
	done := c.convertGroups(assemblyLoops[coder.Kernel.Effective()].merge, elements, stride, shape)
	merge(elements[done*shape.Width:], c.scratch[done:], stride, shape)
	return used, nil
}

// loops is a kernel's row: a loop for each width of element, where it has one.
type loops struct {
	split, merge byWidth
}

type byWidth [9]func(elements, planes *byte, stride, groups, rotate int)

// assemblyLoops has the rows of the architecture, whose file fills it in.
var assemblyLoops = map[huff.Kernel]loops{}

// convertGroups gives whole groups of elements to the assembly, and returns how many it took.
func (c *Coder) convertGroups(row byWidth, elements []byte, stride int, shape Shape) int {
	const group = 32
	groups := len(elements) / shape.Width / group
	loop := row[shape.Width]
	if groups == 0 || loop == nil {
		return 0
	}
	loop(&elements[0], &c.scratch[0], stride, groups, shape.Rotate)
	return groups * group
}

// split is the twin of the split kernels. A rotated plane is its own bytes shifted up,
// above the top bit of the byte below.
func split(planes []byte, stride int, elements []byte, shape Shape) {
	width, rotate := shape.Width, uint(shape.Rotate&1)
	for plane := range width {
		own, below := plane, (plane+width-1)%width
		to := planes[plane*stride:][:len(elements)/width]
		for i := range to {
			to[i] = byte((uint(elements[own])<<8 | uint(elements[below])) << rotate >> 8)
			own, below = own+width, below+width
		}
	}
}

// merge is the twin of the merge kernels.
func merge(elements, planes []byte, stride int, shape Shape) {
	count := len(elements) / shape.Width
	pair := func(plane, i int) uint16 {
		return uint16(planes[plane*stride+i]) | uint16(planes[(plane+1)*stride+i])<<8
	}
	quad := func(plane, i int) uint32 { return uint32(pair(plane, i)) | uint32(pair(plane+2, i))<<16 }
	switch shape.Width {
	case 2:
		for i := range count {
			binary.LittleEndian.PutUint16(elements[2*i:], bits.RotateLeft16(pair(0, i), -shape.Rotate))
		}
	case 4:
		for i := range count {
			binary.LittleEndian.PutUint32(elements[4*i:], bits.RotateLeft32(quad(0, i), -shape.Rotate))
		}
	default:
		for i := range count {
			element := uint64(quad(0, i)) | uint64(quad(4, i))<<32
			binary.LittleEndian.PutUint64(elements[8*i:], bits.RotateLeft64(element, -shape.Rotate))
		}
	}
}
