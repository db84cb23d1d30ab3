package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const groupSize, offsetCodes = 16, 176

// apply emits an instruction into a new vector.
func apply(instruction func(...Op), operands ...Op) VecVirtual {
	v := ZMM()
	instruction(append(operands, v)...)
	return v
}

func broadcast(value uint32) VecVirtual { return apply(VPBROADCASTD, load32(U32(value)).As32()) }

// lanes returns a vector whose 32-bit lane i is value(i).
func lanes(name string, value func(i int) int) VecVirtual {
	table := GLOBL(name, RODATA|NOPTR)
	for i := range groupSize {
		DATA(4*i, U32(value(i)))
	}
	return apply(VMOVDQU32, table)
}

func equal(a, b VecVirtual) OpmaskVirtual {
	k := K()
	VPCMPEQD(a, b, k)
	return k
}

// joinGroups emits joinSequences for AVX-512, 16 sequences at a time.
func joinGroups() {
	TEXT("joinGroups", 0, "func(sequences [][3]uint32, scratch []byte, at *[6]int, last int) (done int)")
	Pragma("noescape")
	Doc("joinGroups is joinSequences for groups of 16. It stops at a group with an escape or an unknown offset code.")
	token, code := cursor(tokens), cursor(offsets)
	overflows := [2]GPVirtual{cursor(literalOverflows), cursor(matchOverflows)}
	position := load64(at(param("at"), 8*offsetBits))
	scratch := base("scratch")
	seq, left := base("sequences"), size("sequences")

	zero, one, seven, eight, four := broadcast(0), broadcast(1), broadcast(7), broadcast(8), broadcast(minMatch)
	mosts := [2]VecVirtual{seven, broadcast(maxTokenMatch)}
	escapes, codeLimit, lastLane := broadcast(escape), broadcast(offsetCodes), broadcast(groupSize-1)
	spread, bytesOfWord := lanes("spread", func(i int) int { return i % 4 * 0x04040404 }), broadcast(0x03020100)
	last := apply(VPBROADCASTD, param("last").As32())
	// Output vector v holds the fields 16v to 16v+15 of the sequences: two shuffles merge the three.
	var lengthPlaces, offsetPlaces [3]VecVirtual
	for v := range lengthPlaces {
		lengthPlaces[v] = lanes(fmt.Sprint("lengthPlaces", v), func(i int) int { return (16*v+i)/3 + 16*((16*v+i)%3%2) })
		offsetPlaces[v] = lanes(fmt.Sprint("offsetPlaces", v), func(i int) int {
			if (16*v+i)%3 == 2 {
				return 16 + (16*v+i)/3
			}
			return i
		})
	}

	Label("group")
	CMPQ(left, U8(groupSize))
	JLT(LabelRef("done"))
	both, codes := apply(VPMOVZXBD, at(token, 0)), apply(VPMOVZXBD, at(code, 0))
	lengths := [2]VecVirtual{apply(VPANDD, seven, both), apply(VPSRLD, U8(3), both)}
	const notLess = 5
	unusual := K()
	VPCMPUD(U8(notLess), codeLimit, codes, unusual)
	var overflowing [2]OpmaskVirtual
	for i, length := range lengths {
		overflowing[i] = equal(mosts[i], length)
		extra := apply(VMOVDQA32, zero)
		VPEXPANDD(apply(VPMOVZXBD, at(overflows[i], 0)), overflowing[i], extra)
		KORW(equal(escapes, extra), unusual, unusual)
		VPADDD(extra, length, length)
	}
	KORTESTW(unusual, unusual)
	JNZ(LabelRef("done"))
	for i, overflow := range overflows {
		count := GP64()
		KMOVW(overflowing[i], count.As32())
		POPCNTL(count.As32(), count.As32())
		ADDQ(count, overflow)
	}
	VPADDD(four, lengths[1], lengths[1])

	Comment("A running sum of the widths places each lane's raw bits, all within one load.")
	widths := apply(VPSRLD, U8(3), codes)
	ends := widths
	for step := 1; step < groupSize; step *= 2 {
		ends = apply(VPADDD, apply(VALIGND, U8(groupSize-step), zero, ends), ends)
	}
	first := load64(position)
	SHRQ(U8(3), first)
	starts := apply(VPADDD, apply(VPANDD, seven, apply(VPBROADCASTD, position.As32())), apply(VPSUBD, widths, ends))
	places := apply(VPADDD, bytesOfWord, apply(VPSHUFB, spread, apply(VPSRLD, U8(3), starts)))
	raw := apply(VPSRLVD, apply(VPANDD, seven, starts), apply(VPERMB, sum(scratch, first, 0), places))
	total, top := GP64(), XMM()
	VEXTRACTI32X4(U8(3), ends, top)
	VPEXTRD(U8(3), top, total.As32())
	ADDQ(total, position)
	leading := apply(VPSLLVD, widths, one)
	high := apply(VPORD, leading, apply(VPANDD, apply(VPSUBD, one, leading), raw))
	offset := apply(VPSUBD, eight, apply(VPADDD, apply(VPANDD, seven, codes), apply(VPSLLD, U8(3), high)))

	Comment("An offset of zero takes the nearest one before it.")
	for step := 1; step < groupSize; step *= 2 {
		VALIGND(U8(groupSize-step), zero, offset, equal(zero, offset), offset)
	}
	VMOVDQA32(last, equal(zero, offset), offset)
	VPERMD(offset, lastLane, last)

	for v := range lengthPlaces {
		fields := apply(VMOVDQA32, lengths[0])
		VPERMT2D(lengths[1], lengthPlaces[v], fields)
		VPERMT2D(offset, offsetPlaces[v], fields)
		VMOVDQU32(fields, at(seq, 64*v))
	}
	ADDQ(U32(groupSize*seqSize), seq)
	ADDQ(U8(groupSize), token)
	ADDQ(U8(groupSize), code)
	SUBQ(U8(groupSize), left)
	JMP(LabelRef("group"))

	Label("done")
	endVectorJoin(token, code, overflows[0], overflows[1], position, left)
}
