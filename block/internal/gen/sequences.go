package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// These mirror the constants in package lz.
const (
	literals = iota
	tokens
	literalOverflows
	matchOverflows
	offsets
	offsetBits

	maxTokenLiterals, maxTokenMatch, escape = 7, 31, 255
)

// cursor returns the address that a stream has reached.
func cursor(stream int) GPVirtual {
	r := base("scratch")
	ADDQ(at(param("at"), 8*stream), r)
	return r
}

func saveCursor(stream int, r GPVirtual) {
	SUBQ(base("scratch"), r)
	MOVQ(r, at(param("at"), 8*stream))
}

// eachSequence emits a loop over the argument "sequences", which is not empty.
func eachSequence(name string, body func(seq Register)) {
	seq, count := base("sequences"), size("sequences")
	LEAQ(Mem{Base: count, Index: count, Scale: 2}, count)
	end := spill(address(Mem{Base: seq, Index: count, Scale: 4}))
	Label(name)
	body(seq)
	ADDQ(U8(seqSize), seq)
	CMPQ(seq, end)
	JNE(LabelRef(name))
}

// coldPaths collects rare branches, to be placed after the function's return.
type coldPaths []func()

// branch jumps to body on a condition, and then back.
func (c *coldPaths) branch(name string, jump func(Op), body func()) {
	jump(LabelRef(name))
	Label(name + "_done")
	*c = append(*c, func() {
		Label(name)
		body()
		JMP(LabelRef(name + "_done"))
	})
}

func (c *coldPaths) finish() {
	VZEROUPPER()
	RET()
	for _, emit := range *c {
		emit()
	}
}

func copyVector(from, to Mem) {
	v := YMM()
	VMOVDQU(from, v)
	VMOVDQU(v, to)
}

// copyRun copies count bytes and up to a vector more.
func (c *coldPaths) copyRun(name string, from, to Register, count GPVirtual) {
	copyVector(at(from, 0), at(to, 0))
	CMPQ(count, U8(vector))
	c.branch(name, JA, func() {
		done := load32(U32(vector))
		Label(name + "_next")
		copyVector(sum(from, done, 0), sum(to, done, 0))
		ADDQ(U8(vector), done)
		CMPQ(done, count)
		JB(LabelRef(name + "_next"))
	})
}

func splitSequences() {
	twin("splitSequences", "func(scratch []byte, at *[6]int, sequences [][3]uint32, src []byte, last int)")
	var cold coldPaths
	src, lits, token := base("src"), cursor(literals), cursor(tokens)
	literalOverflow, matchOverflow := cursor(literalOverflows), cursor(matchOverflows)
	// putLength stores the overflow whether or not there is one, and advances only if so.
	putLength := func(name string, length, overflow, most GPVirtual, mostValue int) {
		over := address(at(length, -mostValue))
		MOVB(over.As8(), at(overflow, 0))
		CMPQ(over, U32(escape))
		cold.branch(name, JGE, func() {
			SHLL(U8(8), over.As32())
			ORL(U32(escape), over.As32())
			MOVL(over.As32(), at(overflow, 0))
			ADDQ(U8(3), overflow)
		})
		CMPL(length.As32(), most.As32())
		CMOVLCC(most.As32(), length.As32())
		SBBQ(I8(-1), overflow)
	}
	mostLiterals, mostMatch := load32(U32(maxTokenLiterals)), load32(U32(maxTokenMatch+minMatch))
	eachSequence("lengths", func(seq Register) {
		count, length := load32(at(seq, seqLiterals)), load32(at(seq, seqLength))
		cold.copyRun("literals", src, lits, count)
		ADDQ(count, lits)
		ADDQ(count, src)
		ADDQ(length, src)
		putLength("many_literals", count, literalOverflow, mostLiterals, maxTokenLiterals)
		putLength("long_match", length, matchOverflow, mostMatch, maxTokenMatch+minMatch)
		MOVB(address(Mem{Base: count, Index: length, Scale: 8, Disp: -8 * minMatch}).As8(), at(token, 0))
		INCQ(token)
	})
	saveCursor(literals, lits)
	saveCursor(tokens, token)
	saveCursor(literalOverflows, literalOverflow)
	saveCursor(matchOverflows, matchOverflow)

	code, last, eight := cursor(offsets), param("last"), load32(U32(8))
	used := load64(at(param("at"), 8*offsetBits))
	out, pending := load64(used), GP64()
	SHRQ(U8(3), out)
	ADDQ(base("scratch"), out)
	ANDL(U8(7), used.As32())
	MOVBLZX(at(out, 0), pending.As32())
	eachSequence("offsets", func(seq Register) {
		CMPL(last.As32(), at(seq, seqOffset))
		MOVL(at(seq, seqOffset), last.As32())
		value, width, raw := address(at(last, 8)), GP64(), GP64()
		CMOVLEQ(eight.As32(), value.As32())
		MOVL(value.As32(), raw.As32())
		SHRL(U8(3), raw.As32())
		LZCNTL(raw.As32(), width.As32())
		XORL(U8(31), width.As32())
		ANDL(U8(7), value.As32())
		MOVB(address(Mem{Base: value, Index: width, Scale: 8}).As8(), at(code, 0))
		INCQ(code)
		BZHIL(width.As32(), raw.As32(), raw.As32())
		SHLXQ(used, raw, raw)
		ORQ(raw, pending)
		MOVQ(pending, at(out, 0))
		ADDL(used.As32(), width.As32())
		MOVL(width.As32(), used.As32())
		ANDL(U8(7), used.As32())
		ANDL(U8(56), width.As32())
		SHRXQ(width, pending, pending)
		SHRL(U8(3), width.As32())
		ADDQ(width, out)
	})
	saveCursor(offsets, code)
	SUBQ(base("scratch"), out)
	MOVQ(address(Mem{Base: used, Index: out, Scale: 8}), at(param("at"), 8*offsetBits))
	cold.finish()
}
