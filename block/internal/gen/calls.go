package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// everyWord returns a vector with value in each 32-bit lane.
func everyWord(value uint32) VecVirtual { return spreadWord(load32(U32(value))) }

func spreadWord(r GPVirtual) VecVirtual {
	v := YMM()
	VMOVD(r.As32(), v.AsX())
	VPBROADCASTD(v.AsX(), v)
	return v
}

func everyByte(value byte) VecVirtual { return everyWord(uint32(value) * 0x01010101) }

// lanewise returns op's result for a and b, in the assembler's order of operands.
func lanewise(op func(...Op), a, b Op) VecVirtual {
	v := YMM()
	op(a, b, v)
	return v
}

func both(a, b Op) VecVirtual {
	v := YMM()
	VPAND(a, b, v)
	return v
}

func either(a, b Op) VecVirtual {
	v := YMM()
	VPOR(a, b, v)
	return v
}

func equalBytes(a, b Op) VecVirtual { return lanewise(VPCMPEQB, a, b) }

func findSiteGroups() {
	TEXT("findSiteGroups", 0, "func(sites *uint16, code, opcodes *byte, groups int) int")
	Pragma("noescape")
	Doc("findSiteGroups is findSites for 1 + 64 × groups bytes, groups > 0. It may write 4 entries past the last site.")
	sites, code, groups := param("sites"), param("code"), param("groups")
	opcodes := YMM()
	VBROADCASTI128(at(param("opcodes"), 0), opcodes)
	call, store, nibble := everyByte(0xE8), everyByte(0x89), everyByte(0x0F)
	relativeMask, relativeModRM := everyByte(0xC7), everyByte(0x05)
	count, place := load32(U32(0)), load32(U32(1))

	sitesAt := func(offset int) GPVirtual {
		before, here, isCall := YMM(), YMM(), YMM()
		VMOVDQU(sum(code, place, offset-1), before)
		VMOVDQU(sum(code, place, offset), here)
		VPANDN(equalBytes(here, call), equalBytes(before, store), isCall)
		takesOperand := equalBytes(before, lanewise(VPSHUFB, both(before, nibble), opcodes))
		isRelative := equalBytes(both(here, relativeMask), relativeModRM)
		mask := GP64()
		VPMOVMSKB(either(isCall, both(takesOperand, isRelative)), mask.As32())
		return mask
	}

	Label("group")
	mask, upper := sitesAt(0), sitesAt(32)
	SHLQ(U8(32), upper)
	ORQ(upper, mask)
	out, found := address(Mem{Base: sites, Index: count, Scale: 2}), GP64()
	POPCNTQ(mask, found)
	ADDQ(found, count)

	// Four entries are written whether there are sites for them or not, so that few groups branch.
	Label("four")
	for i := range 4 {
		site := GP64()
		TZCNTQ(mask, site)
		ADDQ(place, site)
		MOVW(site.As16(), at(out, 2*i))
		BLSRQ(mask, mask)
	}
	LEAQ(at(out, 8), out)
	JNZ(LabelRef("four"))

	ADDQ(U8(64), place)
	DECQ(groups)
	JNZ(LabelRef("group"))
	VZEROUPPER()
	Store(count, ReturnIndex(0))
	RET()
}

func convertWordGroups() {
	offsets := GLOBL("wordOffsets", RODATA|NOPTR)
	for lane := range 8 {
		DATA(4*lane, U32(4*lane))
	}
	TEXT("convertWordGroups", 0, "func(code *byte, groups, place, way int)")
	Pragma("noescape")
	Doc("convertWordGroups is convertARM64 for 8 × groups words, groups > 0.")
	code, groups := param("code"), param("groups")
	places, way := lanewise(VPADDD, offsets, spreadWord(param("place"))), spreadWord(param("way"))
	step := everyWord(32)
	blMask, blOpcode := everyWord(0xFC000000), everyWord(0x94000000)
	adrpMask, adrpOpcode := everyWord(0x9F000000), everyWord(0x90000000)
	adrpLow, adrpHigh := everyWord(3<<29), everyWord((1<<19-1)<<5)
	left := func(v Op, n uint8) VecVirtual { return lanewise(VPSLLD, U8(n), v) }
	right := func(v Op, n uint8) VecVirtual { return lanewise(VPSRLD, U8(n), v) }
	moved := func(v Op, unitBits uint8) VecVirtual {
		distance := right(places, unitBits)
		VPSIGND(way, distance, distance)
		return lanewise(VPADDD, distance, v)
	}

	Label("group")
	words := YMM()
	VMOVDQU(at(code, 0), words)
	// replace takes the given bits of words from another vector.
	replace := func(from, bits Op) {
		changes := YMM()
		VPXOR(from, words, changes)
		VPXOR(both(changes, bits), words, words)
	}
	blBits := YMM()
	VPANDN(lanewise(VPCMPEQD, both(words, blMask), blOpcode), blMask, blBits)
	replace(moved(words, 2), blBits)

	isADRP := lanewise(VPCMPEQD, both(words, adrpMask), adrpOpcode)
	pages := moved(either(right(both(words, adrpHigh), 3), right(both(words, adrpLow), 29)), 12)
	replace(left(pages, 3), both(isADRP, adrpHigh))
	replace(left(pages, 29), both(isADRP, adrpLow))

	VMOVDQU(words, at(code, 0))
	VPADDD(step, places, places)
	ADDQ(U8(32), code)
	DECQ(groups)
	JNZ(LabelRef("group"))
	VZEROUPPER()
	RET()
}
