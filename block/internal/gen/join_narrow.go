package main

import (
	"math/bits"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// octetSize sequences fill the 32-bit lanes of an AVX2 vector.
const octetSize = 8

// onYMM emits an instruction into a new 32-byte vector.
func onYMM(instruction func(...Op), operands ...Op) VecVirtual {
	v := YMM()
	instruction(append(operands, v)...)
	return v
}

// bitwise is onYMM for the instructions that take exactly three operands.
func bitwise(instruction func(a, b, result Op), a, b Op) VecVirtual {
	v := YMM()
	instruction(a, b, v)
	return v
}

func loadYMM(from Mem) VecVirtual {
	v := YMM()
	VMOVDQU(from, v)
	return v
}

// permute returns the lanes of source in the order that places gives.
func permute(source, places VecVirtual) VecVirtual {
	v := YMM()
	VPERMD(source, places, v)
	return v
}

// widen returns eight bytes, each in a 32-bit lane.
func widen(bytes Op) VecVirtual { return onYMM(VPMOVZXBD, bytes) }

// octet returns the address of a constant vector whose 32-bit lane i is value(i).
func octet(name string, value func(i int) int) Mem {
	table := GLOBL(name, RODATA|NOPTR)
	for i := range octetSize {
		DATA(4*i, U32(value(i)))
	}
	return table
}

func uniform(name string, value int) Mem { return octet(name, func(int) int { return value }) }

// maskRows returns the address of a table that has, for each mask of 8 lanes, a byte for each lane.
func maskRows(name string, value func(mask uint8, lane int) int) GPVirtual {
	table := GLOBL(name, RODATA|NOPTR)
	for mask := range 1 << octetSize {
		var row uint64
		for lane := range octetSize {
			row |= uint64(value(uint8(mask), lane)) << (8 * lane)
		}
		DATA(8*mask, U64(row))
	}
	return address(table)
}

// expandPlace is a VPSHUFB control that deals bytes out, in order, to the lanes of the mask.
func expandPlace(mask uint8, lane int) int {
	const zeroed = 0x80
	if mask>>lane&1 == 0 {
		return zeroed
	}
	return bits.OnesCount8(mask & (1<<lane - 1))
}

// fillPlace is the nearest lane, up to this one, that is not in the mask; or else the first lane.
func fillPlace(mask uint8, lane int) int {
	for lane > 0 && mask>>lane&1 == 1 {
		lane--
	}
	return lane
}

// laneMask returns a bit for each lane in which a and b are equal.
func laneMask(a Op, b VecVirtual) GPVirtual {
	mask := GP64()
	VMOVMSKPS(onYMM(VPCMPEQD, a, b), mask.As32())
	return mask
}

// joinOctets emits joinSequences for AVX2, 8 sequences at a time.
func joinOctets() {
	TEXT("joinOctets", 0, "func(sequences [][3]uint32, scratch []byte, at *[6]int, last int) (done int)")
	Pragma("noescape")
	Doc("joinOctets is joinSequences for groups of 8. It stops at a group with an escape or an unknown offset code.")
	token, code := cursor(tokens), cursor(offsets)
	overflows := [2]GPVirtual{cursor(literalOverflows), cursor(matchOverflows)}
	position, seq, left := load64(at(param("at"), 8*offsetBits)), base("sequences"), size("sequences")
	expandPlaces := maskRows("expandPlaces", expandPlace)
	seven := loadYMM(uniform("sevens", 7))
	mosts := [2]Op{seven, uniform("longestMatches", maxTokenMatch)}
	last := YMM()
	VMOVD(param("last").As32(), last.AsX())
	VPBROADCASTD(last.AsX(), last)

	Label("group")
	CMPQ(left, U8(octetSize))
	JLT(LabelRef("done"))
	both, codes := widen(at(token, 0)), widen(at(code, 0))
	lengths := [2]VecVirtual{bitwise(VPAND, seven, both), onYMM(VPSRLD, U8(3), both)}
	Comment("The greatest of these is escape only if a code is unknown or an overflow is an escape.")
	greatest := onYMM(VPADDUSB, uniform("codeRoom", escape-offsetCodes), codes)
	var overflowing [2]GPVirtual
	for i, length := range lengths {
		overflowing[i] = laneMask(mosts[i], length)
		dealt, places := XMM(), XMM()
		VMOVQ(at(overflows[i], 0), dealt)
		VMOVQ(Mem{Base: expandPlaces, Index: overflowing[i], Scale: 8}, places)
		VPSHUFB(places, dealt, dealt)
		extra := widen(dealt)
		VPMAXUB(extra, greatest, greatest)
		VPADDD(extra, length, length)
	}
	unusual := laneMask(uniform("escapes", escape), greatest)
	TESTL(unusual.As32(), unusual.As32())
	JNZ(LabelRef("done"))
	for i, overflow := range overflows {
		POPCNTL(overflowing[i].As32(), overflowing[i].As32())
		ADDQ(overflowing[i], overflow)
	}
	VPADDD(uniform("shortestMatches", minMatch), lengths[1], lengths[1])
	offset := octetOffsets(code, position, codes, seven)
	fillRepeats(offset, last, seven)
	storeOctet(seq, [3]VecVirtual{lengths[0], lengths[1], offset})
	ADDQ(U8(octetSize*seqSize), seq)
	ADDQ(U8(octetSize), token)
	ADDQ(U8(octetSize), code)
	SUBQ(U8(octetSize), left)
	JMP(LabelRef("group"))

	Label("done")
	saveCursor(tokens, token)
	saveCursor(offsets, code)
	saveCursor(literalOverflows, overflows[0])
	saveCursor(matchOverflows, overflows[1])
	MOVQ(position, at(param("at"), 8*offsetBits))
	done := size("sequences")
	SUBQ(left, done)
	Store(done, Return("done"))
	VZEROUPPER()
	RET()
}

// octetOffsets returns the offsets of 8 known codes, and moves position past their raw bits.
func octetOffsets(code, position GPVirtual, codes, seven VecVirtual) VecVirtual {
	constants := GLOBL("byteConstants", RODATA|NOPTR)
	DATA(0, U64(0x1f1f1f1f1f1f1f1f))
	DATA(8, U64(0x0101010101010101))
	widthMask, runningSum := constants, constants.Offset(8)

	Comment("A product gives the running sum of the widths, a byte each: it is at most 7 + 8*21.")
	widths, starts := load64(at(code, 0)), load32(position.As32())
	SHRQ(U8(3), widths)
	ANDQ(widthMask, widths)
	ANDL(U8(7), starts.As32())
	ADDQ(widths, starts)
	IMULQ(runningSum, starts)
	first := load64(position)
	SHRQ(U8(3), first)
	ADDQ(base("scratch"), first)
	end := load64(starts)
	SHRQ(U8(56), end)
	ANDQ(I8(-8), position)
	ADDQ(end, position)
	SUBQ(widths, starts)
	packed := XMM()
	VMOVQ(starts, packed)

	Comment("The raw bits of four lanes lie within 16 bytes, so each half of the vector takes one load.")
	SHRQ(U8(32+3), starts)
	ANDL(U8(31), starts.As32())
	window := YMM()
	VMOVDQU(at(first, 0), window.AsX())
	VINSERTI128(U8(1), sum(first, starts, 0), window, window)
	startBits := widen(packed)
	startBytes := onYMM(VPSRLD, U8(3), startBits)
	halfStarts := YMM()
	VPSHUFD(U8(0), startBytes, halfStarts)
	places := onYMM(VPSUBD, halfStarts, startBytes)
	VPSHUFB(octet("lowBytes", func(i int) int { return i % 4 * 0x04040404 }), places, places)
	VPADDD(uniform("bytesOfWord", 0x03020100), places, places)
	raw := onYMM(VPSRLVD, bitwise(VPAND, seven, startBits), onYMM(VPSHUFB, places, window))

	Comment("The offset is 8*(2^width - 1 + raw) + code%8.")
	ones := YMM()
	VPCMPEQD(seven, seven, ones)
	mask := bitwise(VPXOR, ones, onYMM(VPSLLVD, onYMM(VPSRLD, U8(3), codes), ones))
	high := onYMM(VPADDD, mask, bitwise(VPAND, mask, raw))
	return bitwise(VPOR, bitwise(VPAND, seven, codes), onYMM(VPSLLD, U8(3), high))
}

// fillRepeats gives each offset of zero the nearest one before it, and spreads the final one over last.
func fillRepeats(offset, last, seven VecVirtual) {
	zero := bitwise(VPXOR, seven, seven)
	repeats := laneMask(zero, offset)
	places := widen(Mem{Base: maskRows("fillPlaces", fillPlace), Index: repeats, Scale: 8})
	VPERMD(offset, places, offset)
	VPOR(bitwise(VPAND, last, onYMM(VPCMPEQD, zero, offset)), offset, offset)
	VPERMD(offset, seven, last)
}

// storeOctet interleaves the fields of 8 sequences. Field f of sequence s is word 3s+f of the output.
// For one field, those words fall in 8 different lanes, so one permutation serves all three vectors.
func storeOctet(seq Register, fields [3]VecVirtual) {
	for f, name := range [3]string{"literalOrder", "lengthOrder", "offsetOrder"} {
		// 3 is its own inverse modulo 8.
		order := octet(name, func(lane int) int { return 3 * (lane + octetSize - f) % octetSize })
		fields[f] = permute(fields[f], loadYMM(order))
	}
	for v := range 3 {
		var lanesOf [3]uint8
		for lane := range octetSize {
			lanesOf[(octetSize*v+lane)%3] |= 1 << lane
		}
		merged := YMM()
		VPBLENDD(U8(lanesOf[1]), fields[1], fields[0], merged)
		VPBLENDD(U8(lanesOf[2]), fields[2], merged, merged)
		VMOVDQU(merged, at(seq, vector*v))
	}
}
