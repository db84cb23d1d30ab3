package docs_test

import (
	"bytes"
	"math/bits"
)

const (
	chunkRaw = iota
	chunkRun
	chunkCoded
)

const (
	maxChunkLength = 131072
	maxSegments    = 64
	maxWordLength  = 11
	// wholeCode is a sum of 2^-length that is exactly 1, in units of the longest word.
	wholeCode = 1 << maxWordLength

	tokenCount = 13
	tokenSkip  = 12
)

// decodeHuffman decodes n bytes from the start of src, and says how many bytes of src they took.
func decodeHuffman(src []byte, n int) (decoded []byte, used int, err error) {
	in := &cursor{rest: src}
	err = verdict(func() { decoded = huffmanData(in, n) })
	return decoded, len(src) - len(in.rest), err
}

func huffmanData(in *cursor, n int) (out []byte) {
	for len(out) < n {
		out = append(out, huffmanChunk(in, min(maxChunkLength, n-len(out)))...)
	}
	return out
}

func huffmanChunk(in *cursor, length int) []byte {
	header := in.u8()
	kind, statesLength := header&3, header&4 != 0
	require(kind <= chunkCoded, "a chunk's kind is 0, 1 or 2")
	if kind == chunkCoded {
		header |= in.u16() << 8
	} else {
		require(header>>3 == 0, "bits 3 to 7 of a raw or run chunk are zero")
	}
	if statesLength {
		stated := in.u24()
		require(1 <= stated && stated <= length, "a stated length is from 1 to the implied one")
		length = stated
	}
	switch kind {
	case chunkRaw:
		return in.take(length)
	case chunkRun:
		return bytes.Repeat(in.take(1), length)
	default:
		return codedChunk(in, header>>3, length)
	}
}

func codedChunk(in *cursor, payloadSize, length int) (out []byte) {
	payload := &cursor{rest: in.take(payloadSize)}
	trailer := &bitReader{source: in}

	segmentLength := (trailer.highestFirst(13) + 1) * 16
	segments := (length + segmentLength - 1) / segmentLength
	require(segments <= maxSegments, "a chunk has at most 64 segments")
	code := byteCode(trailer)

	var streams []*cursor
	if segments > 1 {
		least := trailer.highestFirst(bits.Len(uint(payloadSize)))
		width := trailer.highestFirst(5)
		for range segments - 1 {
			streams = append(streams, &cursor{rest: payload.take(least + trailer.highestFirst(width))})
		}
	}
	streams = append(streams, payload)

	for _, stream := range streams {
		words := &bitReader{source: stream}
		for range min(segmentLength, length-len(out)) {
			out = append(out, byte(code.symbol(words)))
		}
		stream.finish()
	}
	return out
}

func byteCode(trailer *bitReader) *prefixCode {
	tokenLengths := make([]int, tokenCount)
	for token := range tokenLengths {
		tokenLengths[token] = trailer.highestFirst(3)
	}
	tokens := canonicalCode(tokenLengths)

	var lengths []int
	for sum := 0; sum < wholeCode; {
		if token := tokens.symbol(trailer); token == tokenSkip {
			lengths = append(lengths, make([]int, trailer.highestFirst(5)+2)...)
		} else {
			lengths = append(lengths, token)
			sum += shareOfCode(token)
		}
		require(len(lengths) <= 256, "the code is complete before the values run out")
	}
	return canonicalCode(lengths)
}

func shareOfCode(length int) int {
	if length == 0 {
		return 0
	}
	return wholeCode >> length
}

// A prefixCode is indexed by a word with a 1 bit before it, which tells 01 from 001.
type prefixCode [2 << maxWordLength]struct {
	isWord bool
	symbol uint8
}

func canonicalCode(lengths []int) *prefixCode {
	sum := 0
	for _, length := range lengths {
		sum += shareOfCode(length)
	}
	require(sum == wholeCode, "a code is complete")

	code := new(prefixCode)
	word := 0
	for length := 1; length <= maxWordLength; length++ {
		word <<= 1
		for symbol := range lengths {
			if lengths[symbol] == length {
				slot := &code[1<<length|word]
				slot.isWord, slot.symbol = true, uint8(symbol)
				word++
			}
		}
	}
	return code
}

// symbol always finds a word, since the code is complete.
func (c *prefixCode) symbol(in *bitReader) int {
	index := 1
	for !c[index].isWord {
		index = index<<1 | in.highestFirst(1)
	}
	return int(c[index].symbol)
}
