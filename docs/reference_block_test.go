package docs_test

import (
	"bytes"
	"slices"

	"github.com/zeebo/xxh3"
)

const (
	methodStored = iota
	methodRun
	methodHuffman
	methodPlanes
	methodMatches
	methodMixed
	methodRepeats
	methodDifferences
	methodCalls
)

// blockHeaderSize covers the method and the checksum.
const blockHeaderSize = 9

// A blockDecoder notes the features of the format that it meets, so that a test can tell whether
// its data reached them.
type blockDecoder struct{ met map[feature]bool }

type feature string

const (
	storedBody       feature = "stored"
	runBody          feature = "run"
	huffmanBody      feature = "Huffman"
	planesBody       feature = "planes"
	matchesBody      feature = "matches"
	mixedBody        feature = "mixed"
	repeatsBody      feature = "repeats"
	oddPhaseWidth2   feature = "planes of width 2 at an odd phase"
	oddPhaseWidth4   feature = "planes of width 4 at an odd phase"
	oddPhaseWidth8   feature = "planes of width 8 at an odd phase"
	rotatedPlanes    feature = "rotated planes"
	unrotatedPlanes  feature = "unrotated planes"
	longLiteralRun   feature = "a literal length that needs a u24"
	longMatch        feature = "a match length that needs a u24"
	overlappingMatch feature = "a match that overlaps its source"
	repeatedOffset   feature = "an offset of 0"
	olderOffset      feature = "the second or third recent offset"
	recentAfterMatch feature = "a recent offset without literals"
)

var oddPhaseOfWidth = map[int]feature{2: oddPhaseWidth2, 4: oddPhaseWidth4, 8: oddPhaseWidth8}

func newBlockDecoder() *blockDecoder { return &blockDecoder{met: map[feature]bool{}} }

func (d *blockDecoder) note(f feature, met bool) {
	if met {
		d.met[f] = true
	}
}

func (d *blockDecoder) decode(encoded []byte, n int, number uint64) (decoded []byte, err error) {
	err = verdict(func() { decoded = d.block(encoded, n, number) })
	return decoded, err
}

func (d *blockDecoder) block(encoded []byte, n int, number uint64) []byte {
	decoded, checksum := d.uncheckedBlock(encoded, n)
	require(checksum == xxh3.HashSeed(decoded, number), "a block's checksum holds")
	return decoded
}

func (d *blockDecoder) uncheckedBlock(encoded []byte, n int) (decoded []byte, checksum uint64) {
	in := &cursor{rest: encoded}
	method, checksum := in.u8(), in.u64()
	decoded = d.body(in, method, n)
	in.finish()
	return decoded, checksum
}

func (d *blockDecoder) body(in *cursor, method, n int) []byte {
	requireKnown(method <= methodCalls, "method")
	bodies := []feature{
		storedBody, runBody, huffmanBody, planesBody, matchesBody, mixedBody, repeatsBody, differencesBody, callsBody,
	}
	d.met[bodies[method]] = true
	switch method {
	case methodStored:
		return in.take(n)
	case methodRun:
		return bytes.Repeat(in.take(1), n)
	case methodHuffman:
		return huffmanData(in, n)
	case methodPlanes:
		return d.planes(in, n)
	case methodMatches:
		return d.matches(in, n, 4, d.previousOffset())
	case methodRepeats:
		return d.matches(in, n, 3, d.recentOffsets())
	case methodDifferences:
		return d.differences(in, n)
	case methodCalls:
		return d.calls(in, n)
	default:
		return d.sections(in, n)
	}
}

func (d *blockDecoder) sections(in *cursor, n int) (out []byte) {
	for len(out) < n {
		method, size := in.u8(), in.count(n-len(out))
		require(size > 0, "a section is not empty")
		require(method != methodMixed, "a section is not itself mixed")
		out = append(out, d.body(in, method, size)...)
	}
	return out
}

func (d *blockDecoder) planes(in *cursor, n int) (out []byte) {
	shape := in.u8()
	width, rotate, phase := 1<<(shape&3), shape&4 != 0, shape>>3
	require(width > 1, "the width is 2, 4 or 8")
	require(phase < width && phase < n, "the phase is less than the width and the size")
	d.note(oddPhaseOfWidth[width], phase%2 == 1)
	d.note(rotatedPlanes, rotate)
	d.note(unrotatedPlanes, !rotate)

	before, after := in.take(phase), in.take((n-phase)%width)
	elements := make([]uint64, (n-phase)/width)
	for plane := range width {
		for i, b := range huffmanData(in, len(elements)) {
			elements[i] |= uint64(b) << (8 * plane)
		}
	}

	out = append(out, before...)
	for _, element := range elements {
		if rotate {
			element = element>>1 | (element&1)<<(8*width-1)
		}
		for i := range width {
			out = append(out, byte(element>>(8*i)))
		}
	}
	return append(out, after...)
}

// An offsetRule gives each sequence's offset, from the number that it states.
type offsetRule func(stated, literalLength int) int

func (d *blockDecoder) previousOffset() offsetRule {
	offset := 1
	return func(stated, _ int) int {
		d.note(repeatedOffset, stated == 0)
		if stated != 0 {
			offset = stated
		}
		return offset
	}
}

func (d *blockDecoder) recentOffsets() offsetRule {
	list := []int{1, 4, 8}
	return func(stated, literalLength int) int {
		require(stated != 0, "an offset code is not zero")
		offset, place := stated-3, 2
		if stated <= 3 {
			place = stated - 1
			if literalLength == 0 {
				place = stated % 3
			}
			offset = list[place]
			d.note(olderOffset, place > 0)
			d.note(recentAfterMatch, literalLength == 0)
		}
		list = slices.Concat([]int{offset}, list[:place], list[place+1:])
		return offset
	}
}

func (d *blockDecoder) matches(in *cursor, n, shortest int, offsetOf offsetRule) (out []byte) {
	literalCount := in.count(n)
	sequenceCount := in.count(n / shortest)
	literalOverflowSize := in.count(n / shortest)
	matchOverflowSize := in.count(n / shortest)
	offsetBitsSize := in.count(3 * (n / shortest))

	literals := &cursor{rest: huffmanData(in, literalCount)}
	tokens := huffmanData(in, sequenceCount)
	literalOverflows := &cursor{rest: huffmanData(in, literalOverflowSize)}
	matchOverflows := &cursor{rest: huffmanData(in, matchOverflowSize)}
	offsetCodes := huffmanData(in, sequenceCount)
	offsetBits := &bitReader{source: &cursor{rest: in.take(offsetBitsSize)}}

	for i, token := range tokens {
		literalLength := int(token & 7)
		if literalLength == 7 {
			literalLength += overflow(literalOverflows)
		}
		matchLength := int(token >> 3)
		if matchLength == 31 {
			matchLength += overflow(matchOverflows)
		}
		matchLength += shortest

		offset := offsetOf(statedOffset(int(offsetCodes[i]), offsetBits), literalLength)
		d.note(longLiteralRun, literalLength >= 7+255)
		d.note(longMatch, matchLength >= 31+255+shortest)
		d.note(overlappingMatch, offset < matchLength)

		out = append(out, literals.take(literalLength)...)
		require(offset <= len(out), "a match starts within its body's output")
		require(len(out)+matchLength <= n, "a match ends within its body's output")
		for range matchLength {
			out = append(out, out[len(out)-offset])
		}
	}

	out = append(out, literals.rest...)
	require(len(out) == n, "the last literals bring the output to its size")
	literalOverflows.finish()
	matchOverflows.finish()
	offsetBits.source.finish()
	return out
}

func overflow(stream *cursor) int {
	if first := stream.u8(); first != 255 {
		return first
	}
	return stream.u24()
}

func statedOffset(code int, offsetBits *bitReader) int {
	require(code < 176, "an offset code is less than 176")
	width := code / 8
	return 8*(1<<width+offsetBits.lowestFirst(width)) + code%8 - 8
}
