// Package block compresses one block of bytes by the method that suits it, under a checksum,
// and runs such work in parallel with ordered results.
//
// A block depends on no other. Its encoding does not record its decoded size or its number:
// the caller keeps both. The layout is specified in docs/format.md.
package block

import (
	"errors"
	"fmt"

	"github.com/huffar/huffar/block/internal/lz"
)

const (
	// MaxSize is the most bytes that a block may hold.
	MaxSize = 16 << 20
	// MaxOverhead is the most by which a block's encoding is longer than the block.
	MaxOverhead = headerSize

	headerSize = 1 + 8 // the method and the checksum
)

// A Method says how a block, or a section of one, is encoded.
type Method uint8

// The methods.
const (
	Stored      Method = iota // the bytes as they are
	Run                       // one byte, repeated
	Huffman                   // Huffman coding
	Planes                    // byte planes of an array of numbers, each Huffman coded
	Matches                   // LZ77, as Huffman-coded streams
	Mixed                     // sections, each with another method
	Repeats                   // like Matches, with three repeat offsets and shorter matches
	Differences               // byte planes of the differences between neighbouring integers
	Calls                     // Repeats, of machine code whose calls name their targets by place
)

var methodNames = [...]string{
	"stored", "run", "huffman", "planes", "matches", "mixed", "repeats", "differences", "calls",
}

func (m Method) known() bool { return int(m) < len(methodNames) }

// layout returns the layout of the streams of Matches or Repeats.
func (m Method) layout() lz.Layout {
	if m == Repeats {
		return lz.ThreeRepeats
	}
	return lz.OneRepeat
}

// String returns the method's name in lower case.
func (m Method) String() string {
	if !m.known() {
		return fmt.Sprintf("method %d", m)
	}
	return methodNames[m]
}

// MethodOf returns the method of an encoded block, which must not be empty.
func MethodOf(encoded []byte) Method { return Method(encoded[0]) }

var (
	// ErrCorrupt is wrapped by every error for a block that is malformed or fails its checksum.
	ErrCorrupt = errors.New("corrupt block")
	// ErrMethod is wrapped by the error for a method that this version does not know.
	ErrMethod = errors.New("unknown method")
)
