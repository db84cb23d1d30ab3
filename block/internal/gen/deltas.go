package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

func mergeGroups() {
	TEXT("mergeGroups", 0, "func(residues *uint32, planes *byte, stride, width, groups, keep int)")
	Pragma("noescape")
	Doc("mergeGroups is merge for 16 × groups residues, groups > 0. The planes are stride bytes apart.")
	residues, planes, stride, groups := param("residues"), param("planes"), param("stride"), param("groups")
	keep := spreadWord(param("keep"))
	top := param("width")
	DECQ(top)
	IMULQ(stride, top)

	Label("group")
	first, second, plane := YMM(), YMM(), load64(top)
	halves := []Op{first, second}
	for i, v := range halves {
		VPMOVZXBD(sum(planes, plane, 8*i), v)
	}
	SUBQ(stride, plane)
	JS(LabelRef("unfold"))
	Label("plane")
	for i, v := range halves {
		lower := YMM()
		VPMOVZXBD(sum(planes, plane, 8*i), lower)
		VPSLLD(U8(8), v, v)
		VPOR(lower, v, v)
	}
	SUBQ(stride, plane)
	JNS(LabelRef("plane"))

	Label("unfold")
	for i, v := range halves {
		sign := lanewise(VPSRAD, U8(31), lanewise(VPSLLD, U8(31), v))
		VPXOR(sign, lanewise(VPSRLD, U8(1), v), v)
		VPADDD(both(at(residues, 32*i), keep), v, v)
		VMOVDQU(v, at(residues, 32*i))
	}
	ADDQ(U8(16), planes)
	ADDQ(U8(64), residues)
	DECQ(groups)
	JNZ(LabelRef("group"))
	VZEROUPPER()
	RET()
}

func sumGroups() {
	TEXT("sumGroups", 0, "func(sums, terms *uint32, groups int)")
	Pragma("noescape")
	Doc("sumGroups is sum for 8 × groups terms, groups > 0, from a total of 0.")
	sums, terms, groups := param("sums"), param("terms"), param("groups")
	total, zero := everyWord(0), everyWord(0)

	Label("group")
	v, swapped, carried := YMM(), YMM(), YMM()
	VMOVDQU(at(terms, 0), v)
	for _, bytes := range []U8{4, 8} {
		earlier := YMM()
		VPSLLDQ(bytes, v, earlier)
		VPADDD(earlier, v, v)
	}
	// Each half has its own sums now. The upper one still lacks the last of the lower.
	ends := lanewise(VPSHUFD, U8(0xFF), v)
	VPERM2I128(U8(0x01), ends, ends, swapped)
	VPBLENDD(U8(0xF0), swapped, zero, carried)
	VPADDD(carried, v, v)
	VMOVDQU(lanewise(VPADDD, total, v), at(sums, 0))
	VPADDD(lanewise(VPADDD, ends, swapped), total, total)
	ADDQ(U8(32), terms)
	ADDQ(U8(32), sums)
	DECQ(groups)
	JNZ(LabelRef("group"))
	VZEROUPPER()
	RET()
}

func weaveGroups() {
	TEXT("weaveGroups", 0, "func(woven *byte, values *uint32, shuffle *byte, keep, step, groups int)")
	Pragma("noescape")
	Doc("weaveGroups shuffles each 4 of 8 × groups values, groups > 0, into the next 16 bytes of woven, of which it",
		"retains the bits in keep. It writes the results back step bytes apart, step ≤ 16.")
	from, values, step, groups := param("woven"), param("values"), param("step"), param("groups")
	to, keep, shuffle := load64(from), spreadWord(param("keep")), YMM()
	VBROADCASTI128(at(param("shuffle"), 0), shuffle)

	Label("group")
	v := YMM()
	VMOVDQU(at(values, 0), v)
	frames := either(lanewise(VPSHUFB, shuffle, v), both(at(from, 0), keep))
	VMOVDQU(frames.AsX(), at(to, 0))
	VEXTRACTI128(U8(1), frames, sum(to, step, 0))
	LEAQ(Mem{Base: to, Index: step, Scale: 2}, to)
	ADDQ(U8(32), from)
	ADDQ(U8(32), values)
	DECQ(groups)
	JNZ(LabelRef("group"))
	VZEROUPPER()
	RET()
}
