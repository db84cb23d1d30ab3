package main

import (
	"sync"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// patterns returns, for each offset up to 16, a row of 64 bytes: a VPSHUFB control that repeats
// that many bytes across a vector, and then the greatest multiple of the offset in a vector.
var patterns = sync.OnceValue(func() Mem {
	table := GLOBL("patterns", RODATA|NOPTR)
	for offset := 1; offset <= 16; offset++ {
		row := 64 * (offset - 1)
		for word := range vector / 8 {
			var control uint64
			for i := range 8 {
				control |= uint64((8*word+i)%offset) << (8 * i)
			}
			DATA(row+8*word, U64(control))
		}
		DATA(row+vector, U64(vector-vector%offset))
	}
	return table
})

func copySequences() {
	twin("copySequences", "func(dst []byte, out int, sequences [][3]uint32, lits []byte) (done, end, read int)")
	copyLoop(func(Register) {}, func() {})
}

// copyLoop emits the body of copySequences, with more work after each sequence, and at the end.
func copyLoop(afterEach func(seq Register), atEnd func()) {
	var cold coldPaths
	lits, seq, left := base("lits"), base("sequences"), size("sequences")
	dst := base("dst")
	start := spill(dst)
	out := address(sum(dst, param("out"), 0))
	outLimit, litsEnd := spill(address(sum(dst, size("dst"), -vector))), spill(address(sum(lits, size("lits"), 0)))
	TESTQ(left, left)
	JZ(LabelRef("done"))

	Label("sequence")
	count, length, offset := load32(at(seq, seqLiterals)), load32(at(seq, seqLength)), load32(at(seq, seqOffset))
	match := address(sum(out, count, 0))
	end, from := address(sum(match, length, 0)), load64(match)
	SUBQ(offset, from)
	CMPQ(from, start)
	JLT(LabelRef("done"))
	CMPQ(end, outLimit)
	JGT(LabelRef("done"))
	CMPQ(address(sum(lits, count, 0)), litsEnd)
	JGT(LabelRef("done"))

	cold.copyRun("literals", lits, out, count)
	ADDQ(count, lits)
	CMPQ(length, offset)
	JA(LabelRef("overlap"))
	Label("apart")
	cold.copyRun("match", from, match, length)
	Label("next")
	MOVQ(end, out)
	afterEach(seq)
	ADDQ(U8(seqSize), seq)
	DECQ(left)
	JNZ(LabelRef("sequence"))

	Label("done")
	atEnd()
	done := size("sequences")
	SUBQ(left, done)
	Store(done, Return("done"))
	SUBQ(start, out)
	Store(out, Return("end"))
	SUBQ(base("lits"), lits)
	Store(lits, Return("read"))
	cold.finish()

	Comment("A match that overlaps its output repeats a pattern: hold that in a vector.")
	Label("overlap")
	CMPQ(offset, U8(vector))
	JA(LabelRef("apart"))
	pattern := YMM()
	VMOVDQU(at(from, 0), pattern)
	CMPQ(offset, U8(16))
	JA(LabelRef("repeat"))
	SHLL(U8(6), offset.As32())
	ADDQ(address(patterns()), offset)
	VBROADCASTI128(at(from, 0), pattern)
	VPSHUFB(at(offset, -64), pattern, pattern)
	MOVQ(at(offset, vector-64), offset)
	Label("repeat")
	VMOVDQU(pattern, at(match, 0))
	ADDQ(offset, match)
	CMPQ(match, end)
	JB(LabelRef("repeat"))
	JMP(LabelRef("next"))
}
