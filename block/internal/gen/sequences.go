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

// endVectorJoin saves where each stream stands, and returns how many sequences were joined.
func endVectorJoin(token, code, literalOverflow, matchOverflow, position, left GPVirtual) {
	saveCursor(tokens, token)
	saveCursor(offsets, code)
	saveCursor(literalOverflows, literalOverflow)
	saveCursor(matchOverflows, matchOverflow)
	MOVQ(position, at(param("at"), 8*offsetBits))
	done := size("sequences")
	SUBQ(left, done)
	Store(done, Return("done"))
	VZEROUPPER()
	RET()
}
