package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// splitSequences emits three passes over the sequences, so that each one's state fits in registers.
func splitSequences() {
	TEXT("splitOctets", 0, "func(scratch []byte, at *[6]int, sequences [][3]uint32, src []byte, last int)")
	Pragma("noescape")
	Doc("splitOctets is the twin of splitSequences for one or more whole groups of 8.")
	var cold coldPaths
	splitLiterals(&cold)
	splitLengths(&cold)
	splitOffsets()
	cold.finish()
}

// eachOctet emits a loop over the argument "sequences", 8 at a time.
func eachOctet(name string, body func(seq Register)) {
	eachSequence(name, func(seq Register) {
		body(seq)
		ADDQ(U8((octetSize-1)*seqSize), seq) // eachSequence passes the last one
	})
}

// fieldReader returns a function that loads one field of 8 sequences. They fill three vectors, and no two
// of a field's words share a lane, so two blends bring them together.
func fieldReader(field int) func(seq Register) VecVirtual {
	word := func(sequence int) int { return (sequence*seqSize + field) / 4 }
	order := loadYMM(octet(fmt.Sprint("fieldOrder", field), func(i int) int { return word(i) % octetSize }))
	var lanesIn [3]uint8
	for i := range octetSize {
		lanesIn[word(i)/octetSize] |= 1 << (word(i) % octetSize)
	}
	return func(seq Register) VecVirtual {
		v := loadYMM(at(seq, 0))
		VPBLENDD(U8(lanesIn[1]), at(seq, vector), v, v)
		VPBLENDD(U8(lanesIn[2]), at(seq, 2*vector), v, v)
		return permute(v, order)
	}
}

// narrow returns the lanes of a and then of b as 16 bytes, with saturation.
func narrow(a, b VecVirtual) VecVirtual {
	v, upper, bytes := onYMM(VPACKSSDW, b, a), XMM(), XMM()
	VPACKUSWB(v, v, v)
	VEXTRACTI128(U8(1), v, upper)
	VPUNPCKLDQ(upper, v.AsX(), bytes)
	return bytes
}

// above returns a bit for each lane in which v is greater than bound.
func above(v, bound VecVirtual) GPVirtual {
	mask := GP64()
	VMOVMSKPS(onYMM(VPCMPGTD, bound, v), mask.As32())
	return mask
}

// compactPlace is a VPSHUFB control that moves the lanes of the mask to the front, in order.
func compactPlace(mask uint8, place int) int {
	for lane := range octetSize {
		if mask>>lane&1 == 0 {
			continue
		}
		if place == 0 {
			return lane
		}
		place--
	}
	return 0
}

func splitLiterals(cold *coldPaths) {
	src, out := base("src"), cursor(literals)
	eachOctet("literals", func(seq Register) {
		for i := range octetSize {
			count := load32(at(seq, i*seqSize+seqLiterals))
			cold.copyRun(fmt.Sprint("literals", i), src, out, count)
			ADDQ(count, out)
			ADDL(at(seq, i*seqSize+seqLength), count.As32())
			ADDQ(count, src)
		}
	})
	saveCursor(literals, out)
}

func splitLengths(cold *coldPaths) {
	token := cursor(tokens)
	overflows := [2]GPVirtual{cursor(literalOverflows), cursor(matchOverflows)}
	places := maskRows("compactPlaces", compactPlace)
	readCounts, readLengths := fieldReader(seqLiterals), fieldReader(seqLength)
	shortest := loadYMM(uniform("splitShortest", minMatch))
	mostLiterals := loadYMM(uniform("splitMostLiterals", maxTokenLiterals))
	mostMatch := loadYMM(uniform("splitMostMatch", maxTokenMatch))
	mostOverflow := loadYMM(uniform("splitMostOverflow", escape-1))
	minusOne := loadYMM(uniform("splitMinusOne", 1<<32-1))
	eachOctet("lengths", func(seq Register) {
		counts, lengths := readCounts(seq), onYMM(VPSUBD, shortest, readLengths(seq))
		low, high := onYMM(VPMINSD, mostLiterals, counts), onYMM(VPMINSD, mostMatch, lengths)
		both := onYMM(VPADDD, low, onYMM(VPSLLD, U8(3), high))
		VMOVQ(narrow(both, both), at(token, 0))
		ADDQ(U8(octetSize), token)

		// A lane is negative where the token holds the whole length.
		overs := [2]VecVirtual{onYMM(VPSUBD, mostLiterals, counts), onYMM(VPSUBD, mostMatch, lengths)}
		escapes := above(onYMM(VPMAXSD, overs[0], overs[1]), mostOverflow)
		TESTL(escapes.As32(), escapes.As32())
		JNZ(LabelRef("escapes"))
		bytes := narrow(overs[0], overs[1])
		for i, out := range overflows {
			if i > 0 {
				VPUNPCKHQDQ(bytes, bytes, bytes)
			}
			mask, compact := above(overs[i], minusOne), XMM()
			VMOVQ(Mem{Base: places, Index: mask, Scale: 8}, compact)
			VPSHUFB(compact, bytes, compact)
			VMOVQ(compact, at(out, 0))
			POPCNTL(mask.As32(), mask.As32())
			ADDQ(mask, out)
		}
		Label("escapes_done")
		*cold = append(*cold, func() {
			Label("escapes")
			for i := range octetSize {
				putOverflow(at(seq, i*seqSize+seqLiterals), maxTokenLiterals, overflows[0])
				putOverflow(at(seq, i*seqSize+seqLength), maxTokenMatch+minMatch, overflows[1])
			}
			JMP(LabelRef("escapes_done"))
		})
	})
	saveCursor(tokens, token)
	saveCursor(literalOverflows, overflows[0])
	saveCursor(matchOverflows, overflows[1])
}

// putOverflow stores a word whether or not the length overflows, and advances by 0, 1 or 4 bytes.
func putOverflow(length Mem, most int, out GPVirtual) {
	over := load32(length)
	SUBL(U8(most), over.As32())
	SBBQ(I8(-1), out)
	escaped := load32(over.As32())
	SHLL(U8(8), escaped.As32())
	ORL(U32(escape), escaped.As32())
	start := address(at(out, -1))
	TESTL(over.As32(), over.As32())
	CMOVQMI(out, start)
	CMPL(over.As32(), U32(escape))
	CMOVLGE(escaped.As32(), over.As32())
	CMOVQGE(address(at(out, 3)), out)
	MOVL(over.As32(), at(start, 0))
}

func splitOffsets() {
	const floatFraction, floatBias = 23, 127
	code := cursor(offsets)
	used := load64(at(param("at"), 8*offsetBits))
	out, pending := load64(used), GP64()
	SHRQ(U8(3), out)
	ADDQ(base("scratch"), out)
	ANDL(U8(7), used.As32())
	MOVBLZX(at(out, 0), pending.As32())

	readOffsets := fieldReader(seqOffset)
	rotate := loadYMM(octet("splitRotate", func(i int) int { return (i + octetSize - 1) % octetSize }))
	one, seven := loadYMM(uniform("splitOne", 1)), loadYMM(uniform("splitSeven", 7))
	bias := loadYMM(uniform("splitBias", floatBias))
	evenLanes := loadYMM(octet("splitEvenLanes", func(i int) int { return (1 - i%2) * (1<<32 - 1) }))
	last := YMM() // only its first lane counts
	VMOVQ(param("last"), last.AsX())
	pairs, pairWidths := AllocLocal(vector), AllocLocal(vector)
	eachOctet("offsets", func(seq Register) {
		offset, previous := readOffsets(seq), YMM()
		rotated := permute(offset, rotate)
		VPBLENDD(U8(1), last, rotated, previous)
		VMOVDQA(rotated, last)
		value := bitwise(VPANDN, offset, onYMM(VPCMPEQD, previous, offset))

		// top is below 2^24, so it converts exactly, and the exponent is the place of its leading bit.
		top := onYMM(VPADDD, one, onYMM(VPSRLD, U8(3), value))
		width := onYMM(VPSUBD, bias, onYMM(VPSRLD, U8(floatFraction), onYMM(VCVTDQ2PS, top)))
		raw := onYMM(VPSUBD, onYMM(VPSLLVD, width, one), top)
		codes := onYMM(VPADDD, bitwise(VPAND, seven, value), onYMM(VPSLLD, U8(3), width))
		VMOVQ(narrow(codes, codes), at(code, 0))
		ADDQ(U8(octetSize), code)

		// Two neighbours have at most 42 bits, which fit in a word beside the pending 7.
		evenWidth := bitwise(VPAND, evenLanes, width)
		odd := onYMM(VPSLLVQ, evenWidth, onYMM(VPSRLQ, U8(32), raw))
		VMOVDQU(bitwise(VPOR, odd, bitwise(VPAND, evenLanes, raw)), pairs)
		VMOVDQU(onYMM(VPADDQ, evenWidth, onYMM(VPSRLQ, U8(32), width)), pairWidths)
		for pair := range octetSize / 2 {
			shifted := GP64()
			SHLXQ(used, pairs.Offset(8*pair), shifted)
			ORQ(shifted, pending)
			MOVQ(pending, at(out, 0))
			ADDL(pairWidths.Offset(8*pair), used.As32())
			whole := load32(used.As32())
			ANDL(U8(7), used.As32())
			ANDL(U8(56), whole.As32())
			SHRXQ(whole, pending, pending)
			SHRL(U8(3), whole.As32())
			ADDQ(whole, out)
		}
	})
	saveCursor(offsets, code)
	SUBQ(base("scratch"), out)
	MOVQ(address(Mem{Base: used, Index: out, Scale: 8}), at(param("at"), 8*offsetBits))
}
