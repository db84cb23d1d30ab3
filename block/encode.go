package block

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/block/internal/deltas"
	"github.com/huffar/huffar/block/internal/lz"
	"github.com/huffar/huffar/block/internal/planes"
	"github.com/huffar/huffar/huff"
)

// An Encoder compresses blocks. The zero value is ready to use, and reuses its buffers.
// It must not be used by two goroutines at once.
type Encoder struct {
	Level Level
	// Kernel caps the kernel that is used. It has no effect on the bytes.
	Kernel huff.Kernel

	recipe   *recipe
	huff     huff.Encoder
	lz       lz.Encoder
	planes   planes.Coder
	deltas   deltas.Coder
	series   seriesFinder
	calls    *callFilter // made at first use
	sections []section
	repeats  repeatFinder
	trial    []byte
}

// Append appends the encoding of src, as the block with the given number, to dst.
// It panics if src is longer than [MaxSize].
func (e *Encoder) Append(dst, src []byte, number uint64) []byte {
	if len(src) > MaxSize {
		panic("block: a block is larger than MaxSize")
	}
	e.huff.Kernel = e.Kernel
	e.recipe = e.Level.recipe()
	start := len(dst)
	room := headerSize + len(src) + len(src)/256
	if cap(dst)-start < room {
		// Unlike slices.Grow, make leaves fresh memory untouched, and most of the room is never used.
		dst = append(make([]byte, 0, 2*start+room), dst...)
	}
	dst = binary.LittleEndian.AppendUint64(append(dst, 0), xxh3.HashSeed(src, number))
	dst, method := e.appendBody(dst, src)
	if len(dst)-start > headerSize+len(src) {
		dst, method = append(dst[:start+headerSize], src...), Stored
	}
	dst[start] = byte(method)
	return dst
}

func (e *Encoder) appendBody(dst, src []byte) ([]byte, Method) {
	switch {
	case e.recipe.stores || len(src) == 0:
		return append(dst, src...), Stored
	case bytes.Equal(src[1:], src[:len(src)-1]):
		return append(dst, src[0]), Run
	case e.recipe.filters():
		return e.appendWithSeries(dst, src)
	}
	return e.appendWithoutSeries(dst, src)
}

// appendWithoutSeries encodes src without differences.
func (e *Encoder) appendWithoutSeries(dst, src []byte) ([]byte, Method) {
	e.plan(src)
	if e.recipe.filters() && e.planesSize() > 0 && e.planesSize() < len(src)/16 {
		// So few planes save less than a deep search loses by being cut off at them.
		return e.appendSection(dst, src, section{size: len(src)})
	}
	if e.recipe.search == nil || !e.planesRepeat(src) {
		return e.appendPlanned(dst, src)
	}
	start := len(dst)
	dst, searched := e.appendSection(dst, src, section{size: len(src)})
	if e.planesSize() < len(src)/2 {
		return dst, searched // the repeats outweigh what so few planes could save
	}
	// Only trying both tells whether matches across the whole block beat the plan.
	var planned Method
	e.trial, planned = e.appendPlanned(slices.Grow(e.trial[:0], len(src)), src)
	if len(dst)-start <= len(e.trial) {
		return dst, searched
	}
	return append(dst[:start], e.trial...), planned
}

func (e *Encoder) appendPlanned(dst, src []byte) ([]byte, Method) {
	if len(e.sections) == 1 {
		return e.appendSection(dst, src, e.sections[0])
	}
	for _, s := range e.sections {
		var method Method
		at := len(dst)
		dst = binary.AppendUvarint(append(dst, 0), uint64(s.size))
		dst, method = e.appendSection(dst, src[:s.size], s)
		dst[at], src = byte(method), src[s.size:]
	}
	return dst, Mixed
}

func (e *Encoder) appendSection(dst, src []byte, s section) ([]byte, Method) {
	if s.shape.Width != 0 {
		return e.planes.Append(dst, src, s.shape, &e.huff), Planes
	}
	if s.series.Width != 0 {
		return e.deltas.Append(dst, src, s.series.Aligned(src), &e.huff), Differences
	}
	if e.recipe.filters() {
		extended, ok := e.appendCalls(dst, src)
		if ok {
			return extended, Calls
		}
	}
	if e.recipe.search != nil {
		// A match costs about three bytes, and saves less than its length where Huffman coding
		// alone shrinks the data. Matches that barely pay are not worth decoding.
		matches, unmatched := e.lz.Search(src, e.recipe.search, e.Kernel)
		if len(src)-unmatched-3*matches > len(src)/256 {
			start := len(dst)
			dst = e.lz.Append(dst, &e.huff)
			if !e.huffmanMayBeat(src, len(dst)-start, matches, unmatched) {
				return dst, e.recipe.matchMethod()
			}
			end := len(dst)
			dst = e.huff.Append(dst, src)
			if len(dst)-end >= end-start {
				return dst[:end], e.recipe.matchMethod()
			}
			return append(dst[:start], dst[end:]...), Huffman
		}
	}
	if s.noise {
		return append(dst, src...), Stored
	}
	return e.huff.Append(dst, src), Huffman
}

// huffmanMayBeat reports whether src may be smaller without its matches. That happens with a
// small alphabet, such as DNA's or digits, where short matches are chance.
func (e *Encoder) huffmanMayBeat(src []byte, encoded, matches, unmatched int) bool {
	chanceLength := 10
	if e.recipe.matchMethod() == Repeats {
		chanceLength = 32 // a search that finds more candidates finds longer matches by chance
	}
	if len(src)-unmatched > chanceLength*matches {
		return false
	}
	return estimate(src, entropyOf(src)) < encoded+encoded/32
}
