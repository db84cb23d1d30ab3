package docs_test

import (
	"bytes"
	"slices"

	"github.com/zeebo/xxh3"
)

// A parityHeader is bytes 0 to 43 of a packet, with the letters that format.md uses.
type parityHeader struct {
	s, l, h, r   int
	last         bool
	number, size int
	id, previous uint64
	ending       string
}

// A paritySection holds what is sound of a section.
type paritySection struct {
	parityHeader
	hashes map[int]uint64 // by slice of the stripe
	parity map[int][]byte
}

func ceiling(n, by int) int { return (n + by - 1) / by }

func (h parityHeader) sliceCount() int { return ceiling(h.size, h.s) }

func (h parityHeader) groups() int {
	g := 1
	for ceiling(h.sliceCount(), h.l)*h.l > 2*h.h*g {
		g *= 2
	}
	return g
}

// payloads returns each packet's size, and its first hash or else −1 − the number of its parity slice.
func (h parityHeader) payloads() (sizes, contents []int) {
	p := 0
	if h.size > 0 {
		p = max(h.groups(), int(int64(h.size)*int64(h.r)/int64(10_000*h.s)))
	}
	table := func() {
		for first := 0; first == 0 || first < h.sliceCount(); first += 256 {
			sizes = append(sizes, 8*min(256, h.sliceCount()-first))
			contents = append(contents, first)
		}
	}
	parity := func(from, to int) {
		for i := from; i < to; i++ {
			sizes = append(sizes, h.s)
			contents = append(contents, -1-i)
		}
	}
	table()
	parity(0, p/2)
	table()
	parity(p/2, p)
	return sizes, contents
}

func (h parityHeader) sectionOffset() (offset int) {
	h.size = h.h * h.l * h.s
	sizes, _ := h.payloads()
	for _, size := range sizes {
		offset += h.number * (56 + size)
	}
	return offset
}

func parityHeaderAt(file []byte, offset int) (h parityHeader, sound bool) {
	if offset+48 > len(file) || string(file[offset:offset+4]) != "\x89\x48\x46\x50" {
		return h, false
	}
	checksum := xxh3.HashSeed(file[offset:offset+44], uint64(offset))
	if littleEndian(file[offset+44:offset+48]) != checksum&0xffffffff {
		return h, false
	}
	c := cursor{rest: file[offset+4 : offset+44]}
	requireKnown(c.u8() == 1, "version")
	flags := c.u8()
	requireKnown(flags <= 1, "flag")
	h.last = flags == 1
	h.s = 1 << c.u8()
	h.l = 1 << c.u8()
	h.h = c.u16()
	h.r = c.u16()
	h.number = int(c.u32())
	h.size = int(c.u32())
	h.id = c.u64()
	h.previous = c.u64()
	h.ending = string(c.take(8))
	require(64 <= h.s && h.s <= 1<<14 && 1 <= h.l && h.l <= 256, "S and L are in range")
	require(h.h >= 1 && 50 <= h.r && h.r <= 10_000, "H and R are in range")
	m := ceiling(2*h.h*h.r, 10_000)
	require(2*h.h+m <= 256 && m*h.l*h.s <= 32<<20, "the code is within its limits")
	full := h.h * h.l * h.s
	require(h.size == full || h.last && h.size <= 2*full && (h.size > full || h.number == 0), "a stripe has its size")
	return h, true
}

// readParity returns the sections of a parity file, each of which must have a sound header.
func readParity(file []byte) (sections []paritySection) {
	var before parityHeader
	for offset := 0; !before.last; offset++ {
		require(offset < len(file), "the last stripe has a packet")
		h, sound := parityHeaderAt(file, offset)
		if sound && h.number == len(sections) {
			require(h.previous == before.id, "ids follow on")
			sections = append(sections, readParitySection(file, h))
			before = h
		}
	}
	return sections
}

func readParitySection(file []byte, h parityHeader) paritySection {
	section := paritySection{h, map[int]uint64{}, map[int][]byte{}}
	sizes, contents := h.payloads()
	end := h.sectionOffset()
	for i, size := range sizes {
		offset := end
		end += 56 + size
		own, sound := parityHeaderAt(file, offset)
		if !sound || own != h || end > len(file) {
			continue
		}
		payload := file[offset+56 : end]
		if littleEndian(file[offset+48:offset+56]) != xxh3.HashSeed(payload, h.id^uint64(offset)) {
			continue
		}
		if contents[i] < 0 {
			section.parity[-1-contents[i]] = payload
			continue
		}
		for k := range size / 8 {
			section.hashes[contents[i]+k] = littleEndian(payload[8*k : 8*k+8])
		}
	}
	return section
}

func fieldProduct(a, b byte) (product byte) {
	for ; b != 0; b >>= 1 {
		product ^= a * (b & 1)
		a = a<<1 ^ 0x1d*(a>>7)
	}
	return product
}

func fieldInverse(a byte) byte {
	require(a != 0, "no divisor is zero")
	inverse := byte(1)
	for fieldProduct(a, inverse) != 1 {
		inverse++
	}
	return inverse
}

func addMultiple(sum, term []byte, factor byte) {
	for i, b := range term {
		sum[i] ^= fieldProduct(b, factor)
	}
}

// healWithParity returns the protected file, and refuses if any of it cannot be had.
func healWithParity(damaged, parityFile []byte) (healed []byte) {
	for _, section := range readParity(parityFile) {
		stripe := make([]byte, section.size)
		copy(stripe, damaged[min(len(healed), len(damaged)):])
		cut := slices.Collect(slices.Chunk(stripe, section.s))
		require(len(section.hashes) == len(cut), "one copy of each hash is sound")
		for group := range section.groups() {
			section.healGroup(group, cut)
		}
		var table []byte
		for _, slice := range cut {
			hash := xxh3.Hash(slice)
			for i := range 8 {
				table = append(table, byte(hash>>(8*i)))
			}
		}
		require(xxh3.HashSeed(table, section.previous) == section.id, "the healed stripe has its id")
		healed = append(healed, stripe...)
		ending := make([]byte, 8)
		if section.last {
			ending = append(ending, healed[max(0, len(healed)-8):]...)
		}
		require(bytes.HasSuffix(ending, []byte(section.ending)), "the last stripe has the file's last bytes")
	}
	return healed
}

func (section paritySection) healGroup(group int, cut [][]byte) {
	g, k := section.groups(), 2*section.h
	var known, unknown []int
	columns := map[int]byte{}
	for n, slice := range cut {
		i := section.number*section.h*section.l + n
		row := i / section.l
		lane := (i + row) % section.l
		if lane%g != group {
			continue
		}
		columns[n] = byte((row + lane*k/section.l) % k)
		if xxh3.Hash(slice) == section.hashes[n] {
			known = append(known, n)
		} else {
			unknown = append(unknown, n)
		}
	}

	// An equation is a factor for each unknown slice, and then their sum.
	var equations [][]byte
	for level := 0; len(equations) < len(unknown); level++ {
		require(level < 256, "a group has as many sound levels as damaged slices")
		parity, sound := section.parity[level*g+group]
		if !sound {
			continue
		}
		var equation []byte
		for _, n := range unknown {
			equation = append(equation, fieldInverse(byte(255-level)^columns[n]))
		}
		equation = append(equation, parity...)
		for _, n := range known {
			addMultiple(equation[len(unknown):], cut[n], fieldInverse(byte(255-level)^columns[n]))
		}
		equations = append(equations, equation)
	}
	for i, pivot := range equations {
		equations[i] = make([]byte, len(pivot))
		addMultiple(equations[i], pivot, fieldInverse(pivot[i]))
		for j, other := range equations {
			if j != i {
				addMultiple(other, equations[i], other[i])
			}
		}
	}
	for i, n := range unknown {
		copy(cut[n], equations[i][len(unknown):])
	}
}
