package lz

import (
	"math/bits"

	"github.com/huffar/huffar/huff"
)

const (
	minRepeatMatch = 3
	// repeatCodes is how many coded numbers, from 1, stand for recent offsets.
	repeatCodes = 3
)

// recent holds the last three offsets, latest first.
type recent [repeatCodes]uint32

var firstRecent = recent{1, 4, 8}

// encode returns the number that stands for offset after so many literals, and moves offset to the front.
func (r *recent) encode(offset, literals uint32) uint32 {
	var place uint32
	switch offset {
	case r[0]:
	case r[1]:
		place = 1
		r[0], r[1] = offset, r[0]
	case r[2]:
		place = 2
		*r = recent{offset, r[0], r[1]}
	default:
		*r = recent{offset, r[0], r[1]}
		return offset + repeatCodes
	}
	if literals > 0 {
		return place + 1
	}
	// Straight after a match, its own offset is the least likely: the match would have gone on.
	return (place+repeatCodes-1)%repeatCodes + 1
}

// offsetCode returns the code of a number, and how many raw bits follow it.
func offsetCode(v uint32) (code byte, width int) {
	value := v + 8
	width = bits.Len32(value >> 4)
	return byte(width<<3) | byte(value&7), width
}

// A parser cuts a section into sequences, which hold real offsets. It may reuse the slices that it emits.
// What it emits depends on src alone.
type parser interface {
	parse(src []byte, row *loops, emit func([]sequence))
}

// parserFor returns the Encoder's parser for a finder that uses repeat offsets.
func (e *Encoder) parserFor(finder Finder) parser {
	if e.parsers[finder] == nil {
		switch finder {
		case Rows:
			e.parsers[finder] = new(rowParser)
		case Optimal:
			e.parsers[finder] = new(optimalParser)
		}
	}
	return e.parsers[finder]
}

// parse is Search for the layout with repeat offsets.
func (e *Encoder) parse(src []byte, finder Finder, kernel huff.Kernel) {
	offsets := firstRecent
	e.rest = src
	e.parserFor(finder).parse(src, loopsOf(kernel), func(sequences []sequence) {
		e.rest = splitRepeats(e.scratch, &e.end, sequences, e.rest, &offsets)
	})
}

// splitRepeats is splitSequences for the layout with repeat offsets. It returns what is left of src.
func splitRepeats(scratch []byte, at *cursors, sequences []sequence, src []byte, last *recent) []byte {
	for i := range sequences {
		s := &sequences[i]
		count := int(s[seqLiterals])
		length := int(s[seqLength])
		if count <= piece && len(src) >= piece {
			*(*[piece]byte)(scratch[at[literals]:]) = [piece]byte(src)
		} else {
			copy(scratch[at[literals]:], src[:count])
		}
		at[literals] += count
		src = src[count+length:]

		low := putLength(scratch, &at[literalOverflows], count, maxTokenLiterals)
		high := putLength(scratch, &at[matchOverflows], length-minRepeatMatch, maxTokenMatch)
		scratch[at[tokens]] = byte(low | high<<literalBits)
		at[tokens]++

		v := last.encode(s[seqOffset], s[seqLiterals])
		code, width := offsetCode(v)
		scratch[at[offsets]] = code
		at[offsets]++
		putBits(scratch, at[offsetBits], uint64(v+8)>>3&^(1<<width))
		at[offsetBits] += width
	}
	return src
}

// putBits writes raw at a position in bits, above those that its first byte has already.
func putBits(scratch []byte, position int, raw uint64) {
	word := scratch[position>>3:]
	store64(word, uint64(word[0])|raw<<(position&7))
}
