package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const packGroup, packUnroll = 5, 4

// pack emits the scalar encoder.
func pack() {
	function("packBMI2", "func(entries *[256]uint64, dst, src []byte) (read, position int)", "is the twin of packGeneric.")
	entries := param("entries")
	out, outEnd := Load(Param("dst").Base(), GP64()), Load(Param("dst").Len(), GP64())
	in, inEnd := Load(Param("src").Base(), GP64()), Load(Param("src").Len(), GP64())
	LEAQ(Mem{Base: out, Index: outEnd, Scale: 1, Disp: -8}, outEnd)
	LEAQ(Mem{Base: in, Index: inEnd, Scale: 1, Disp: -packGroup}, inEnd)
	outLimit, inLimit := GP64(), GP64()
	LEAQ(at(outEnd, -7*(packUnroll-1)), outLimit)
	LEAQ(at(inEnd, -packGroup*(packUnroll-1)), inLimit)
	pending, used := GP64(), GP64()
	XORL(pending.As32(), pending.As32())
	XORL(used.As32(), used.As32())
	JMP(LabelRef("check"))

	Label("groups")
	for i := range packUnroll {
		packOneGroup(entries, at(in, i*packGroup), out, pending, used)
	}
	ADDQ(U8(packUnroll*packGroup), in)

	Label("check")
	CMPQ(out, outLimit)
	JG(LabelRef("tail"))
	CMPQ(in, inLimit)
	JLE(LabelRef("groups"))

	Label("tail")
	CMPQ(out, outEnd)
	JG(LabelRef("done"))
	CMPQ(in, inEnd)
	JG(LabelRef("done"))
	packOneGroup(entries, at(in, 0), out, pending, used)
	ADDQ(U8(packGroup), in)
	JMP(LabelRef("tail"))

	Label("done")
	SUBQ(Load(Param("src").Base(), GP64()), in)
	Store(in, Return("read"))
	SUBQ(Load(Param("dst").Base(), GP64()), out)
	LEAQ(Mem{Base: used, Index: out, Scale: 8}, out)
	Store(out, Return("position"))
	RET()
}

func packOneGroup(entries Register, in Mem, out Register, pending, used GPVirtual) {
	load := func(i int) GPVirtual {
		entry := GP64()
		MOVBLZX(in.Offset(i), entry.As32())
		MOVQ(Mem{Base: entries, Index: entry, Scale: 8}, entry)
		return entry
	}
	joined, total := load(packGroup-1), GP64()
	LEAQ(Mem{Base: used, Index: joined, Scale: 1}, total)
	for i := packGroup - 2; i >= 0; i-- {
		entry := load(i)
		SHRXQ(entry, joined, joined)
		ORQ(entry, joined)
		ADDQ(entry, total)
	}
	ANDQ(I8(-16), joined)
	SHRXQ(used, joined, joined)
	ORQ(joined, pending)
	moveBigEndian(pending, at(out, 0))
	MOVL(total.As32(), used.As32())
	ANDL(U8(7), used.As32())
	ANDL(U8(56), total.As32())
	SHLXQ(total, pending, pending)
	SHRL(U8(3), total.As32())
	ADDQ(total, out)
}

// packWide emits the AVX-512 encoder. Each 64-bit lane is a stream with its own accumulator,
// which takes four joined codes at a time; only the stores are scalar.
func packWide() {
	function("packWide", "func(table *[512]byte, dst, src *byte, segments, positions *[8]int, units int)",
		"packs 16 × units symbols, units > 0, of 8 segments of src at the given bit positions of dst.")
	table := param("table")
	highs, lows := loadTable256(at(table, 0)), loadTable256(at(table, 256))
	position := loadVector(at(param("positions"), 0))
	pending, zero, sevens := zeroVector(), zeroVector(), repeated(7)
	lengthBits, topCode := repeated(0x000f000f000f000f), repeated(0xffe00000ffe00000)
	firstLength, firstTwo, topHalf := repeated(0x0000000f0000000f), repeated(0x00010001), repeated(0xffffffff00000000)

	segments, src := param("segments"), param("src")
	var offsets [8]Register
	for lane := range offsets {
		offsets[lane] = GP64()
		MOVQ(at(segments, 8*lane), offsets[lane])
	}
	dst, units := param("dst"), param("units")
	const quads = 4
	scratch := GP64()
	LEAQ(AllocLocal(quads*128+64).Offset(63), scratch)
	ANDQ(I8(-64), scratch)

	// appendQuad takes four 16-bit entries in each lane, the first lowest.
	appendQuad := func(entries VecVirtual, slot Mem) {
		const andOr = 0xea // a&b | c
		pairs := apply(VPSLLD, U8(16), entries)
		shifted := apply(VPSRLVD, apply(VPANDD, firstLength, entries), apply(VPANDD, topCode, entries))
		VPTERNLOGD(U8(andOr), shifted, topCode, pairs)
		lengths := apply(VPANDD, lengthBits, entries)
		second := apply(VPSRLVQ, apply(VPMADDWD, firstTwo, lengths), apply(VPANDD, topHalf, pairs))
		quad := apply(VPORQ, second, apply(VPSLLQ, U8(32), pairs))
		total := ZMM()
		VPSADBW(zero, lengths, total)

		used := apply(VPANDQ, sevens, position)
		VPORQ(apply(VPSRLVQ, used, quad), pending, pending)
		VMOVDQU64(pending, slot)
		VMOVDQU64(apply(VPSRLQ, U8(3), position), slot.Offset(64))
		VPADDQ(total, position, position)
		VPSLLVQ(apply(VPANDNQ, apply(VPADDQ, used, total), sevens), pending, pending)
	}
	store := func(slot Mem) {
		for lane := range offsets {
			word, offset := GP64(), GP64()
			MOVQ(slot.Offset(8*lane), word)
			MOVQ(slot.Offset(64+8*lane), offset)
			moveBigEndian(word, Mem{Base: dst, Index: offset, Scale: 1})
		}
	}
	slot := func(quad int) Mem { return at(scratch, 128*quad) }
	// Each slot is stored a whole unit after it was filled, so the first unit stores zeros in place.
	for quad := range quads {
		VMOVDQU64(zero, slot(quad))
		VMOVDQU64(apply(VPSRLQ, U8(3), position), slot(quad).Offset(64))
	}

	Label("unit")
	rows := func(parity int) VecVirtual {
		return gather128(func(quarter int) Mem { return Mem{Base: src, Index: offsets[2*quarter+parity], Scale: 1} })
	}
	early, late := unpack(VPUNPCKLDQ, VPUNPCKHDQ, rows(0), rows(1))
	for half, symbols := range []VecVirtual{early, late} {
		upper := upperBytes(symbols)
		first, second := unpack(VPUNPCKLBW, VPUNPCKHBW, lookup256(symbols, upper, lows), lookup256(symbols, upper, highs))
		for i, entries := range []VecVirtual{first, second} {
			store(slot(2*half + i))
			appendQuad(entries, slot(2*half+i))
		}
	}
	ADDQ(U8(16), src)
	DECQ(units)
	JNZ(LabelRef("unit"))

	for quad := range quads {
		store(slot(quad))
	}
	VMOVDQU64(position, at(param("positions"), 0))
	VZEROUPPER()
	RET()
}
