package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func joinSequences() {
	twin("joinSequences", "func(sequences [][3]uint32, scratch []byte, at *[6]int, table *[256]uint32, last int)")
	var cold coldPaths
	token, literalOverflow, matchOverflow := cursor(tokens), cursor(literalOverflows), cursor(matchOverflows)
	// getLength reads an overflow whether or not there is one, and advances only if so.
	getLength := func(name string, length, overflow GPVirtual, most int) {
		whole := GP64()
		MOVBLZX(at(overflow, 0), whole.As32())
		ADDL(U8(most), whole.As32())
		CMPL(length.As32(), U8(most))
		CMOVLCC(whole.As32(), length.As32())
		SBBQ(I8(-1), overflow)
		CMPL(length.As32(), U32(most+escape))
		cold.branch(name, JEQ, func() {
			MOVL(at(overflow, -1), length.As32())
			SHRL(U8(8), length.As32())
			ADDL(U8(most), length.As32())
			ADDQ(U8(3), overflow)
		})
	}
	eachSequence("lengths", func(seq Register) {
		length := GP64()
		MOVBLZX(at(token, 0), length.As32())
		INCQ(token)
		count := load32(length.As32())
		ANDL(U8(maxTokenLiterals), count.As32())
		SHRL(U8(3), length.As32())
		ADDL(U8(minMatch), length.As32())
		getLength("many_literals", count, literalOverflow, maxTokenLiterals)
		getLength("long_match", length, matchOverflow, maxTokenMatch+minMatch)
		MOVL(count.As32(), at(seq, seqLiterals))
		MOVL(length.As32(), at(seq, seqLength))
	})
	saveCursor(tokens, token)
	saveCursor(literalOverflows, literalOverflow)
	saveCursor(matchOverflows, matchOverflow)

	code, table, last, scratch := cursor(offsets), param("table"), param("last"), base("scratch")
	position := load64(at(param("at"), 8*offsetBits))
	eachSequence("offsets", func(seq Register) {
		entry := GP64()
		MOVBLZX(at(code, 0), entry.As32())
		INCQ(code)
		MOVL(Mem{Base: table, Index: entry, Scale: 4}, entry.As32())
		raw, skip, width := load64(position), load32(position.As32()), load32(entry.As32())
		SHRQ(U8(3), raw)
		ANDL(U8(7), skip.As32())
		ANDL(U8(31), width.As32())
		SHRXL(skip.As32(), sum(scratch, raw, 0), raw.As32())
		BZHIL(width.As32(), raw.As32(), raw.As32())
		ADDQ(width, position)
		SHRL(U8(5), entry.As32())
		SHLL(U8(3), raw.As32())
		ADDL(raw.As32(), entry.As32())
		CMOVLNE(entry.As32(), last.As32())
		MOVL(last.As32(), at(seq, seqOffset))
	})
	saveCursor(offsets, code)
	MOVQ(position, at(param("at"), 8*offsetBits))
	cold.finish()
}
