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
	parsers    [finderCount]parser
	scratch    []byte
	start, end cursors
	rest       []byte // the literals after the last match
	fitted     bool   // the level has time to choose where Huffman chunks end
}

// Search finds the matches in src, which is at most 16 MiB and must not change until Append
// returns. It reports how many there are and how many bytes they leave as literals.
func (e *Encoder) Search(src []byte, parameters *Parameters, kernel huff.Kernel) (matches, unmatched int) {
	layout := parameters.Finder.Layout()
	e.reserve(len(src), layout)
	e.fitted = layout == ThreeRepeats
	if layout == ThreeRepeats {
		e.parse(src, parameters.Finder, kernel)
	} else {
		e.search(src, parameters, kernel)
	}
	return e.end[tokens] - e.start[tokens], e.end[literals] - e.start[literals] + len(e.rest)
}

// search is Search for the layout with one repeat offset.
func (e *Encoder) search(src []byte, parameters *Parameters, kernel huff.Kernel) {
	row := loopsOf(kernel)
	search := row.search[parameters.Finder]
	tableBits := min(parameters.TableBits, bits.Len(uint(len(src))|1))
	e.table = sized(e.table, parameters.Tables<<tableBits)
	clear(e.table)

	anchor, offset := 0, 1
	for count := batchSize; count == batchSize; {
		var end int
		count, end = search(&e.batch, src, e.table, uint(64-tableBits), anchor, offset)
		if count > 0 {
			row.split(e.scratch, &e.end, e.batch[:count], src[anchor:], offset)
			anchor = end
			offset = int(e.batch[count-1][seqOffset])
		}
	}
	e.rest = src[anchor:]
}

// reserve lays out the streams with room for the most that size bytes can give.
func (e *Encoder) reserve(size int, layout Layout) {
	most := layout.mostSequences(size)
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
	appendStream := coder.Append
	if e.fitted {
		appendStream = coder.AppendFitted
	}
	for stream := range offsetBits {
		dst = appendStream(dst, e.scratch[e.start[stream]:end[stream]])
	}
	return append(dst, e.scratch[e.start[offsetBits]:end[offsetBits]]...)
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

		offset := int(s[seqOffset])
		value := uint64(offset) + 8
		if offset == last {
			value = 8 // an offset of 0 stands for the last one
		}
		last = offset

		// This is the reverse of step 3 in docs/format.md, "Matches": value is 8 × (2^width + raw) + lowest.
		eighths, lowest := value>>3, value&7
		width := bits.Len64(eighths>>1) & 31
		raw := eighths &^ (1 << width)
		scratch[at[offsets]] = byte(width<<3) | byte(lowest)
		at[offsets]++

		putBits(scratch, at[offsetBits], raw)
		at[offsetBits] += width
	}
}

// putLength returns the part of length that goes in the token, and appends any overflow.
func putLength(scratch []byte, at *int, length, most int) int {
	over := length - most
	switch {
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
