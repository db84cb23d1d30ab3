package main

import (
	"fmt"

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

// sequenceIn returns the sequence whose field a lane holds. Field f of sequence s is word 3s+f of the output,
// and is kept in that word's lane, so that blends alone interleave the fields. 3 is its own inverse modulo 8.
func sequenceIn(lane, field int) int {
	word := field / 4 // a field is named by its first byte
	return 3 * (lane + octetSize - word) % octetSize
}

// zeroBytes is a VPSHUFB control for a lane that clears all but its low byte.
const zeroBytes = 0x80808000

// dealPlaces returns the table of VPSHUFB controls that deal overflows out to the lanes of a mask,
// in the order of their sequences.
func dealPlaces(field int) GPVirtual {
	return maskRows(fmt.Sprint("dealPlaces", field), func(mask uint8, lane int) int {
		if mask>>lane&1 == 0 {
			return 0x80
		}
		earlier := 0
		for other := range octetSize {
			if mask>>other&1 == 1 && sequenceIn(other, field) < sequenceIn(lane, field) {
				earlier++
			}
		}
		return earlier
	})
}

// fillPlace returns the sequence whose offset a lane takes, given the mask of those that repeat
// an offset. It is -1, as a byte, if the offset comes from before the group.
func fillPlace(mask uint8, lane int) int {
	s := sequenceIn(lane, seqOffset)
	for s >= 0 && mask>>s&1 == 1 {
		s--
	}
	return s & 0xff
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
	deals := [2]GPVirtual{dealPlaces(seqLiterals), dealPlaces(seqLength)}
	highBytes := loadYMM(uniform("zeroBytes", zeroBytes))
	seven := loadYMM(uniform("sevens", 7))
	mosts := [2]Op{seven, uniform("longestMatches", maxTokenMatch)}
	last := YMM()
	VMOVD(param("last").As32(), last.AsX())
	VPBROADCASTD(last.AsX(), last)

	Label("group")
	CMPQ(left, U8(octetSize))
	JLT(LabelRef("done"))
	both, codes := onYMM(VPBROADCASTQ, at(token, 0)), widen(at(code, 0))
	tokensFor := func(field int) VecVirtual {
		control := func(lane int) int { return zeroBytes | sequenceIn(lane, field) }
		order := octet(fmt.Sprint("tokenOrder", field), control)
		return onYMM(VPSHUFB, order, both)
	}
	lengths := [2]VecVirtual{bitwise(VPAND, seven, tokensFor(seqLiterals)), onYMM(VPSRLD, U8(3), tokensFor(seqLength))}
	Comment("The greatest of these is escape only if a code is unknown or an overflow is an escape.")
	greatest := onYMM(VPADDUSB, uniform("codeRoom", escape-offsetCodes), codes)
	var overflowing [2]GPVirtual
	for i, length := range lengths {
		overflowing[i] = laneMask(mosts[i], length)
		places := bitwise(VPOR, highBytes, widen(Mem{Base: deals[i], Index: overflowing[i], Scale: 8}))
		extra := onYMM(VPSHUFB, places, onYMM(VPBROADCASTQ, at(overflows[i], 0)))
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
	Comment("Code 0 repeats the nearest offset before it.")
	repeats := laneMask(bitwise(VPXOR, seven, seven), codes)
	sources := onYMM(VPMOVSXBD, Mem{Base: maskRows("fillPlaces", fillPlace), Index: repeats, Scale: 8})
	offset := permute(octetOffsets(code, position, codes, seven), sources)
	VBLENDVPS(sources, last, offset, offset)
	storeOctet(seq, [3]VecVirtual{lengths[0], lengths[1], offset})
	VPBROADCASTD(at(seq, (octetSize-1)*seqSize+seqOffset), last)
	ADDQ(U8(octetSize*seqSize), seq)
	ADDQ(U8(octetSize), token)
	ADDQ(U8(octetSize), code)
	SUBQ(U8(octetSize), left)
	JMP(LabelRef("group"))

	Label("done")
	endVectorJoin(token, code, overflows[0], overflows[1], position, left)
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
	least := bitwise(VPOR, bitwise(VPAND, seven, codes), onYMM(VPSLLD, U8(3), mask))
	return onYMM(VPADDD, least, onYMM(VPSLLD, U8(3), bitwise(VPAND, mask, raw)))
}

// storeOctet interleaves the fields of 8 sequences, each in the order of sequenceIn.
func storeOctet(seq Register, fields [3]VecVirtual) {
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
