package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func splitQuarters() {
	function("splitQuarters", "func(dst, src *byte, vectors, room int, sizes *[4]int)",
		"sorts 64 × vectors bytes by their top two bits into four areas, and pads each with 128 zeros.")
	dst, src, vectors, room := param("dst"), param("src"), param("vectors"), param("room")
	var outs [4]Register
	for q := range outs {
		outs[q] = GP64()
		MOVQ(dst, outs[q])
		ADDQ(room, dst)
	}

	Label("vector")
	data := loadVector(at(src, 0))
	bit7, bit6 := upperBytes(data), upperBytes(apply(VPADDB, data, data))
	members := [4]OpmaskVirtual{K(), K(), K(), K()}
	KORQ(bit7, bit6, members[0])
	KNOTQ(members[0], members[0])
	KANDNQ(bit6, bit7, members[1])
	KANDNQ(bit7, bit6, members[2])
	KANDQ(bit7, bit6, members[3])
	for q, out := range outs {
		// Merging into a copy avoids the false dependency that the zeroing form has on Zen 4.
		packed, count := apply(VMOVDQA64, data), GP64()
		VPCOMPRESSB(data, members[q], packed)
		VMOVDQU64(packed, at(out, 0))
		KMOVQ(members[q], count)
		POPCNTQ(count, count)
		ADDQ(count, out)
	}
	ADDQ(U8(64), src)
	DECQ(vectors)
	JNZ(LabelRef("vector"))

	zero, start, sizes := zeroVector(), param("dst"), param("sizes")
	for q, out := range outs {
		VMOVDQU64(zero, at(out, 0))
		VMOVDQU64(zero, at(out, 64))
		SUBQ(start, out)
		MOVQ(out, at(sizes, 8*q))
		ADDQ(room, start)
	}
	VZEROUPPER()
	RET()
}

// countQuarter emits a Harley-Seal positional population count over one-hot words.
func countQuarter() {
	function("countQuarter", "func(counts *[64]uint32, src *byte, steps int)",
		"adds the histogram of the low six bits of 128 × steps bytes to counts. steps is 1 to 31.")
	src, steps := param("src"), param("steps")
	one, identity := repeated(1), repeated(0x8040201008040201)
	transpose := loadVector(constant("transpose", func(i int) int { return i%8*8 + i/8 }))

	// countBits returns, in byte i, how many of the eight words of v have bit i set.
	countBits := func(v VecVirtual) VecVirtual {
		return apply(VPOPCNTB, apply(VGF2P8AFFINEQB, U8(0), apply(VPERMB, v, transpose), identity))
	}
	// sums[i] is bit i of a counter for each bit of a vector; sixteens takes their carries.
	sums := [4]VecVirtual{zeroVector(), zeroVector(), zeroVector(), zeroVector()}
	sixteens := zeroVector()

	Label("step")
	loaded := 0
	var data VecVirtual
	var carry func(level int) VecVirtual
	carry = func(level int) VecVirtual {
		if level == 0 {
			// A rotation takes its count from the low six bits of each word.
			if loaded%8 == 0 {
				data = loadVector(at(src, 8*loaded))
			}
			counts := data
			shift := loaded % 8 * 8
			if shift != 0 {
				counts = apply(VPSRLQ, U8(shift), data)
			}
			loaded++
			return apply(VPROLVQ, counts, one)
		}
		const xor3, carryFromSum = 0x96, 0xb2
		a, b, sum := carry(level-1), carry(level-1), sums[level-1]
		VPTERNLOGQ(U8(xor3), b, a, sum)
		VPTERNLOGQ(U8(carryFromSum), b, sum, a)
		return a
	}
	VPADDB(countBits(carry(len(sums))), sixteens, sixteens)
	SUBQ(I8(-128), src)
	DECQ(steps)
	JNZ(LabelRef("step"))

	rest := countBits(sums[3])
	for level := 2; level >= 0; level-- {
		rest = apply(VPADDB, countBits(sums[level]), apply(VPADDB, rest, rest))
	}
	counts := param("counts")
	for quarter := range 4 {
		widen := func(v VecVirtual) VecVirtual {
			part := XMM()
			VEXTRACTI32X4(U8(quarter), v, part)
			return apply(VPMOVZXBD, part)
		}
		total := apply(VPADDD, widen(rest), apply(VPSLLD, U8(4), widen(sixteens)))
		VMOVDQU64(apply(VPADDD, at(counts, 64*quarter), total), at(counts, 64*quarter))
	}
	VZEROUPPER()
	RET()
}
