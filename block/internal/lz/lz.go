// Package lz is the LZ77 model: it turns bytes into five byte streams for package huff and a
// stream of raw offset bits, and back. The layout is in docs/format.md, "Matches".
//
// Both directions go through a batch of sequences: search, then split; join, then copy.
// Each of those four loops has an assembly kernel and a Go twin.
package lz

import "encoding/binary"

//go:generate go run -C ../gen . lz -out ../lz/kernels_amd64.s -stubs ../lz/kernels_amd64.go -pkg lz

const (
	minMatch = 4

	// A token holds a literal length in 3 bits and a match length in 5. The greatest value of
	// each says that the rest is in an overflow stream, where escape is followed by three bytes.
	literalBits       = 3
	maxTokenLiterals  = 1<<literalBits - 1
	maxTokenMatch     = 1<<(8-literalBits) - 1
	escape            = 255
	maxOverflowLength = 4

	// offsetCodes cover offsets up to 2^25 - 9, which is more than the largest block.
	offsetCodes = 22 * 8

	// vector is how many bytes the kernels compare or copy at a time.
	vector = 32

	batchSize = 1024
)

// A Layout says what the streams mean.
type Layout uint8

// The layouts.
const (
	OneRepeat    Layout = iota // docs/format.md, "Matches"
	ThreeRepeats               // docs/format.md, "Repeats"
)

// mostSequences returns how many sequences size bytes can hold. No overflow stream is longer,
// since an overflow, even with its escape, stands for more than a shortest match for each of its bytes.
func (l Layout) mostSequences(size int) int {
	if l == ThreeRepeats {
		return size / minRepeatMatch
	}
	return size / minMatch
}

// A sequence is a run of literals and then a match.
type sequence = [3]uint32

const seqLiterals, seqLength, seqOffset = 0, 1, 2

type batch = [batchSize]sequence

// The streams, in the order that they are stored.
const (
	literals = iota
	tokens
	literalOverflows
	matchOverflows
	offsets
	offsetBits // not Huffman coded
	streamCount
)

// StreamNames names the Huffman-coded streams.
var StreamNames = [offsetBits]string{"literals", "tokens", "literal lengths", "match lengths", "offset codes"}

// cursors has a position in the scratch buffer for each stream. That of offsetBits counts bits.
type cursors = [streamCount]int

func load32(b []byte, at int) uint32 { return binary.LittleEndian.Uint32(b[at : at+4]) }
func load64(b []byte, at int) uint64 { return binary.LittleEndian.Uint64(b[at : at+8]) }
func store64(b []byte, v uint64)     { binary.LittleEndian.PutUint64(b, v) }

// sized returns a slice of the given length, reusing b if it can. The contents are unspecified.
func sized[T byte | uint32](b []T, size int) []T {
	if cap(b) < size {
		return make([]T, size)
	}
	return b[:size]
}
