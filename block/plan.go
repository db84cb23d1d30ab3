package block

import (
	"encoding/binary"
	"math/bits"

	"github.com/huffar/huffar/block/internal/deltas"
	"github.com/huffar/huffar/block/internal/planes"
)

// A section is a part of a block that one method suits.
type section struct {
	size   int
	shape  planes.Shape // set for an array of numbers
	series deltas.Shape // set for integers that are coded by their differences
	noise  bool         // its bytes look equally likely
}

const (
	// A block is judged in windows of about this size, by the same number of words from each.
	window        = 64 << 10
	spots, perRun = 16, 8
	windowWords   = spots * perRun
	// minPlanned is the least that has room for the samples, and repays a table for each plane.
	minPlanned = 2 << 10

	probeSize = 4 << 10
)

// plan cuts src into sections. It reads about 2% of src, and uses only integers,
// so that every CPU makes the same choice.
func (e *Encoder) plan(src []byte) {
	e.sections = e.sections[:0]
	e.planMore(src)
}

// planMore adds the sections of src to those that there are.
func (e *Encoder) planMore(src []byte) {
	if len(src) < minPlanned {
		e.addSection(section{size: len(src)})
		return
	}
	windows := max(1, len(src)/window)
	edge := func(i int) int {
		if i == windows {
			return len(src)
		}
		return i * window
	}
	start, current := 0, textureOf(src[:edge(1)])
	for i := 1; i <= windows; i++ {
		var next texture
		if i < windows {
			next = textureOf(src[edge(i):edge(i+1)])
			if next.resembles(current) {
				continue
			}
		}
		e.addSection(e.judge(src[start:edge(i)], current))
		start, current = edge(i), next
	}
}

// addSection joins s to the last section where it can, so that matches reach across both.
func (e *Encoder) addSection(s section) {
	n := len(e.sections)
	if n > 0 && e.sections[n-1].shape == s.shape && e.sections[n-1].series == s.series {
		e.sections[n-1].size += s.size
		e.sections[n-1].noise = e.sections[n-1].noise && s.noise
		return
	}
	e.sections = append(e.sections, s)
}

// planesSize returns how many bytes are planned as planes.
func (e *Encoder) planesSize() int {
	size := 0
	for _, s := range e.sections {
		if s.shape.Width != 0 {
			size += s.size
		}
	}
	return size
}

// judge confirms by entropy what a region's texture suggests.
func (e *Encoder) judge(region []byte, t texture) section {
	s := section{size: len(region)}
	switch t.kind {
	case plain:
	case noisy:
		s.noise = entropyOf(region) > 8*oneBit-oneBit/8
	case periodic:
		shape, cost, flat := bestShape(region, t.shape())
		if cost < flat-flat/32 && (e.recipe.search == nil || cost < e.matchCost(region, flat)) {
			s.shape = shape
		}
	}
	return s
}

// matchCost estimates the bits for each byte if region is coded by matches, from a short probe.
func (e *Encoder) matchCost(region []byte, literalCost int) int {
	probe := region[max(0, len(region)-probeSize)/2:][:min(len(region), probeSize)]
	matches, unmatched := e.lz.Search(probe, Fast.recipe().search, e.Kernel)
	// The probe has no history, so a whole search would find more: count half as much again.
	const matchBits = 20 * oneBit
	saved := (len(probe)-unmatched)*literalCost - matches*matchBits
	return literalCost - saved*3/2/len(probe)
}

// A texture is a cheap summary of a window: how much its bytes differ from those a word before.
// In an array of numbers, bytes that are a whole number of elements apart differ least.
type texture struct {
	kind textureKind
	// change[i] counts the bits that differ at positions i modulo 8, if kind is periodic.
	change [8]int
}

type textureKind uint8

const (
	plain textureKind = iota
	noisy
	periodic
)

func textureOf(data []byte) texture {
	var diffs [windowWords]uint64
	aligned, askew := 0, 0
	for spot := range spots {
		run := data[spot*(len(data)/spots)&^7:][:8*perRun+8]
		for i := range perRun {
			word := binary.LittleEndian.Uint64(run[8*i:])
			diff := word ^ binary.LittleEndian.Uint64(run[8*i+8:])
			diffs[spot*perRun+i] = diff
			aligned += bits.OnesCount64(diff)
			askew += bits.OnesCount64(word ^ binary.LittleEndian.Uint64(run[8*i+7:]))
		}
	}
	// Random words differ in 32 bits, give or take a third of a bit over this many.
	const random, margin = 32 * windowWords, 3 * windowWords / 2
	if askew-aligned <= margin {
		if abs(aligned-random) <= margin {
			return texture{kind: noisy}
		}
		return texture{kind: plain}
	}
	t := texture{kind: periodic}
	for spot := range spots {
		var counts uint64 // a population count in each byte
		for _, d := range diffs[spot*perRun:][:perRun] {
			d -= d >> 1 & 0x5555555555555555
			d = d&0x3333333333333333 + d>>2&0x3333333333333333
			counts += (d + d>>4) & 0x0f0f0f0f0f0f0f0f
		}
		for i := range t.change {
			t.change[i] += int(byte(counts >> (8 * i)))
		}
	}
	return t
}

func abs(x int) int { return max(x, -x) }

// near reports whether t's changes are within a bit a word of other's, shifted by some bytes.
func (t texture) near(other texture, shift int) bool {
	for i, change := range t.change {
		if abs(change-other.change[(i+shift)%8]) > windowWords*7/8 {
			return false
		}
	}
	return true
}

func (t texture) resembles(other texture) bool { return t.kind == other.kind && t.near(other, 0) }

// shape guesses the elements: their width is the period of the changes, and their top byte
// is where the change falls most from the byte below.
func (t texture) shape() planes.Shape {
	width := 2
	for width < 8 && !t.near(t, width) {
		width *= 2
	}
	fall := func(i int) int { return t.change[(i+7)%8] - t.change[i] }
	top := 0
	for i := range width {
		if fall(i) > fall(top) {
			top = i
		}
	}
	return planes.Shape{Width: width, Phase: (top + 1) % width}
}
