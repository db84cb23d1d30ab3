package lz

import (
	"encoding/binary"
	"math/bits"

	"github.com/huffar/huffar/huff"
)

// An Encoder finds matches. The zero value is ready to use.
type Encoder struct {
	batch      batch
	table      []uint32
	scratch    []byte
	start, end cursors
	rest       []byte // the literals after the last match
}

// Search finds the matches in src, which is at most 16 MiB and must not change until Append
// returns. It reports how many there are and how many bytes they leave as literals.
func (e *Encoder) Search(src []byte, deep bool, kernel huff.Kernel) (matches, unmatched int) {
	search, split := searchFast, splitSequences
	if useAssembly(kernel) {
		search, split = searchFastAMD64, splitSequencesAMD64
	}
	tableBits := min(fastTableBits, bits.Len(uint(len(src))|1))
	slots := 1 << tableBits
	if deep {
		if search = searchDeep; useAssembly(kernel) {
			search = searchDeepAMD64
		}
		tableBits = min(deepTableBits, bits.Len(uint(len(src))))
		slots = 2 << tableBits
	}
	e.table = sized(e.table, slots)
	clear(e.table)
	e.reserve(len(src))

	anchor, offset := 0, 1
	for count := batchSize; count == batchSize; {
		var end int
		if count, end = search(&e.batch, src, e.table, uint(64-tableBits), anchor, offset); count > 0 {
			split(e.scratch, &e.end, e.batch[:count], src[anchor:], offset)
			anchor, offset = end, int(e.batch[count-1][seqOffset])
		}
	}
	e.rest = src[anchor:]
	return e.end[tokens] - e.start[tokens], e.end[literals] - e.start[literals] + len(e.rest)
}

// reserve lays out the streams with room for the most that size bytes can give.
func (e *Encoder) reserve(size int) {
	most := size / minMatch // an overflow, even with its escape, stands for more bytes than this per byte
	at := 0
	for stream, room := range (cursors{size, most, most, most, most, 3 * most}) {
		e.start[stream] = at
		at += room + 2*vector
	}
	e.scratch = sized(e.scratch, at)
	e.scratch[e.start[offsetBits]] = 0
	e.end = e.start
	e.end[offsetBits] *= 8
}

// Append appends the encoding of what Search found.
func (e *Encoder) Append(dst []byte, coder *huff.Encoder) []byte {
	end := e.end
	end[literals] += copy(e.scratch[end[literals]:], e.rest)
	end[offsetBits] = (end[offsetBits] + 7) / 8
	for stream := range streamCount {
		if stream != offsets { // there is one for each token
			dst = binary.AppendUvarint(dst, uint64(end[stream]-e.start[stream]))
		}
	}
	for stream := range offsetBits {
		dst = coder.Append(dst, e.scratch[e.start[stream]:end[stream]])
	}
	return append(dst, e.scratch[e.start[offsetBits]:end[offsetBits]]...)
}

// splitSequencesAMD64 splits the first few sequences in Go, which leaves whole groups for the kernel.
func splitSequencesAMD64(scratch []byte, at *cursors, sequences []sequence, src []byte, last int) {
	loose := len(sequences) % octetSize
	splitSequences(scratch, at, sequences[:loose], src, last)
	for _, s := range sequences[:loose] {
		src = src[s[seqLiterals]+s[seqLength]:]
		last = int(s[seqOffset])
	}
	if loose < len(sequences) {
		splitOctets(scratch, at, sequences[loose:], src, last)
	}
}

// splitSequences appends sequences to the streams. src starts at their first literal,
// and last is the offset of the match before them.
func splitSequences(scratch []byte, at *cursors, sequences []sequence, src []byte, last int) {
	read := 0
	for _, s := range sequences {
		count, length := int(s[seqLiterals]), int(s[seqLength])
		*(*[16]byte)(scratch[at[literals]:]) = [16]byte(src[read:])
		if count > 16 {
			copy(scratch[at[literals]:], src[read:read+count])
		}
		at[literals] += count
		read += count + length

		low := putLength(scratch, &at[literalOverflows], count, maxTokenLiterals)
		high := putLength(scratch, &at[matchOverflows], length-minMatch, maxTokenMatch)
		scratch[at[tokens]] = byte(low | high<<literalBits)
		at[tokens]++

		value := uint64(s[seqOffset]) + 8
		if int(s[seqOffset]) == last {
			value = 8
		}
		last = int(s[seqOffset])
		width := bits.Len64(value>>4) & 31
		scratch[at[offsets]] = byte(width<<3) | byte(value&7)
		at[offsets]++
		word := scratch[at[offsetBits]>>3:]
		binary.LittleEndian.PutUint64(word, uint64(word[0])|value>>3&^(1<<width)<<(at[offsetBits]&7))
		at[offsetBits] += width
	}
}

// putLength returns the part of length that goes in the token, and appends any overflow.
func putLength(scratch []byte, at *int, length, most int) int {
	switch over := length - most; {
	case over < 0:
		return length
	case over < escape:
		scratch[*at] = byte(over)
		*at++
	default:
		binary.LittleEndian.PutUint32(scratch[*at:], uint32(over)<<8|escape)
		*at += maxOverflowLength
	}
	return most
}
