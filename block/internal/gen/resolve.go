package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// resolveRepeats takes no branch on the coded number, which cannot be predicted.
func resolveRepeats() {
	twin("resolveRepeats", "func(sequences [][3]uint32, last *[3]uint32, dst []byte, out int)")
	last := param("last")
	first, second, third := load32(at(last, 0)), load32(at(last, 4)), load32(at(last, 8))
	out := address(sum(base("dst"), param("out"), 0))
	one := load32(U32(1))
	eachSequence("sequence", func(seq Register) {
		count, length, v := load32(at(seq, seqLiterals)), load32(at(seq, seqLength)), load32(at(seq, seqOffset))
		DECL(length.As32())
		MOVL(length.As32(), at(seq, seqLength))
		offset := address(at(v, -3))

		Comment("Without literals, 1, 2 and 3 become 2, 3 and 1. Greater numbers stay greater.")
		turned := address(at(v, 1))
		CMPL(v.As32(), U8(3))
		CMOVLEQ(one.As32(), turned.As32())
		TESTL(count.As32(), count.As32())
		CMOVLEQ(turned.As32(), v.As32())

		CMPL(v.As32(), U8(3))
		CMOVLEQ(third.As32(), offset.As32())
		CMOVLCC(second.As32(), third.As32())
		CMPL(v.As32(), U8(2))
		CMOVLEQ(second.As32(), offset.As32())
		CMOVLCC(first.As32(), second.As32())
		CMOVLCC(offset.As32(), first.As32())
		MOVL(first.As32(), at(seq, seqOffset))

		Comment("A prefetch cannot fault, whatever the sequence says.")
		ADDQ(count, out)
		from := load64(out)
		SUBQ(first, from)
		PREFETCHT0(at(from, 0))
		ADDQ(length, out)
	})
	last = param("last")
	MOVL(first.As32(), at(last, 0))
	MOVL(second.As32(), at(last, 4))
	MOVL(third.As32(), at(last, 8))
	RET()
}
