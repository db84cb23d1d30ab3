// Package calls is the filter for machine code. An instruction names its target by the distance
// from itself, so two calls of one function differ. With the instruction's place added they are
// equal, and can be matched. The layout is in docs/format.md, "Calls".
package calls

import (
	"encoding/binary"
	"errors"

	"github.com/huffar/huffar/huff"
)

//go:generate go run -C ../gen . calls -out ../calls/kernels_amd64.s -stubs ../calls/kernels_amd64.go -pkg calls

// A Machine is an instruction set.
type Machine uint8

// The machines, by their numbers in the format.
const (
	X86 Machine = iota
	ARM64
	machineCount
)

// A Range is a part of a section that is converted as code for one machine.
type Range struct {
	Machine  Machine
	From, To int
}

var errRanges = errors.New("the list of code ranges is malformed")

// AppendRanges appends the list of ranges, which are in order and do not overlap.
func AppendRanges(dst []byte, ranges []Range) []byte {
	dst = binary.AppendUvarint(dst, uint64(len(ranges)))
	end := 0
	for _, r := range ranges {
		dst = append(dst, byte(r.Machine))
		dst = binary.AppendUvarint(dst, uint64(r.From-end))
		dst = binary.AppendUvarint(dst, uint64(r.To-r.From))
		end = r.To
	}
	return dst
}

// maxRanges is the most ranges that a section may list.
const maxRanges = 4096

// ParseRanges appends the ranges of a section of size bytes, which src begins with, to ranges.
// It also returns how many bytes of src they took.
func ParseRanges(ranges []Range, src []byte, size int) (all []Range, used int, err error) {
	number := func(limit int) int {
		value, n := binary.Uvarint(src[used:])
		if n <= 0 || value > uint64(limit) {
			err = errRanges
			return 0
		}
		used += n
		return int(value)
	}
	end := 0
	for range number(maxRanges) {
		if used == len(src) || Machine(src[used]) >= machineCount {
			return ranges, 0, errRanges
		}
		r := Range{Machine: Machine(src[used])}
		used++
		r.From = end + number(size-end)
		r.To = r.From + number(size-r.From)
		end = r.To
		ranges = append(ranges, r)
	}
	return ranges, used, err
}

// A Converter rewrites code in place. The zero value is ready to use.
type Converter struct {
	sites siteList
}

// A direction is what an instruction's place is multiplied by before it is added.
type direction uint32

const (
	toAbsolute direction = 1
	toRelative direction = 1<<32 - 1
)

// Absolute turns the distances in the ranges of section into places.
func (c *Converter) Absolute(section []byte, ranges []Range, kernel huff.Kernel) {
	c.convert(section, ranges, toAbsolute, loopsOf(kernel))
}

// Relative undoes Absolute, whatever the bytes were.
func (c *Converter) Relative(section []byte, ranges []Range, kernel huff.Kernel) {
	c.convert(section, ranges, toRelative, loopsOf(kernel))
}

func (c *Converter) convert(section []byte, ranges []Range, way direction, row *loops) {
	for _, r := range ranges {
		if r.Machine == X86 {
			c.convertX86(section[r.From:r.To], r.From, way, row)
		} else {
			row.convertARM64(section[r.From:r.To], r.From, way)
		}
	}
}

// loops is a kernel's row of inner loops. Each is the twin of the one in genericLoops.
type loops struct {
	findSites    func(sites *siteList, code []byte) (count int)
	convertARM64 func(code []byte, place int, way direction)
}

var genericLoops = loops{findSites: findSites, convertARM64: convertARM64}

// assemblyLoops has the rows of the architecture, whose file fills it in.
var assemblyLoops = map[huff.Kernel]*loops{}

func loopsOf(k huff.Kernel) *loops {
	row, ok := assemblyLoops[k.Effective()]
	if !ok {
		return &genericLoops
	}
	return row
}
