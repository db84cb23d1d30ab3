package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// resolveLead mirrors the constant in package lz.
const resolveLead = 32

// A resolver holds the recent offsets, and the address at which the next sequence will be written.
type resolver struct{ first, second, third, out GPVirtual }

func loadResolver(out string) resolver {
	last := param("last")
	return resolver{
		first:  load32(at(last, 0)),
		second: load32(at(last, 4)),
		third:  load32(at(last, 8)),
		out:    address(sum(base("dst"), param(out), 0)),
	}
}

func (r resolver) save() {
	last := param("last")
	MOVL(r.first.As32(), at(last, 0))
	MOVL(r.second.As32(), at(last, 4))
	MOVL(r.third.As32(), at(last, 8))
}

// resolve takes no branch on the coded number, which cannot be predicted.
func (r resolver) resolve(seq Mem) {
	count, v := load32(seq.Offset(seqLiterals)), load32(seq.Offset(seqOffset))
	offset := address(at(v, -3))

	Comment("Without literals, 1, 2 and 3 become 2, 3 and 1. Greater numbers stay greater.")
	turned := address(at(v, 1))
	one := load32(U32(1))
	CMPL(v.As32(), U8(3))
	CMOVLEQ(one.As32(), turned.As32())
	TESTL(count.As32(), count.As32())
	CMOVLEQ(turned.As32(), v.As32())

	CMPL(v.As32(), U8(3))
	CMOVLEQ(r.third.As32(), offset.As32())
	CMOVLCC(r.second.As32(), r.third.As32())
	CMPL(v.As32(), U8(2))
	CMOVLEQ(r.second.As32(), offset.As32())
	CMOVLCC(r.first.As32(), r.second.As32())
	CMOVLCC(offset.As32(), r.first.As32())
	MOVL(r.first.As32(), seq.Offset(seqOffset))

	Comment("A prefetch cannot fault, whatever the sequence says.")
	ADDQ(count, r.out)
	from := load64(r.out)
	SUBQ(r.first, from)
	PREFETCHT0(at(from, 0))
	PREFETCHT0(at(from, vector-1))

	length := load32(seq.Offset(seqLength))
	DECL(length.As32())
	MOVL(length.As32(), seq.Offset(seqLength))
	ADDQ(length, r.out)
}

func resolveRepeats() {
	TEXT("resolveRepeatsAMD64", 0, "func(sequences [][3]uint32, last *[3]uint32, dst []byte, out int) (end int)")
	Pragma("noescape")
	Doc("resolveRepeatsAMD64 is resolveRepeats for one or more sequences, which are to be written to dst at out.",
		"It prefetches their matches, and returns where they will end.")
	r := loadResolver("out")
	eachSequence("sequence", func(seq Register) { r.resolve(at(seq, 0)) })
	r.save()
	SUBQ(base("dst"), r.out)
	Store(r.out, Return("end"))
	RET()
}

func copyAndResolve() {
	TEXT("copyAndResolve", 0, "func(dst []byte, out int, sequences [][3]uint32, lits []byte, "+
		"last *[3]uint32, ahead int) (done, end, read int)")
	Pragma("noescape")
	Doc("copyAndResolve is copySequences, but after each sequence it resolves the one resolveLead later, which must",
		"lie within the slice's capacity. The first of those is to be written at ahead.")
	r := loadResolver("ahead")
	copyLoop(func(seq Register) { r.resolve(at(seq, resolveLead*seqSize)) }, r.save)
}
