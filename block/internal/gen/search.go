package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// These mirror the constants in package lz.
const (
	minMatch, vector, lead, trail, batchSize = 4, 32, 8, 48, 1024

	skipPeriod = 1 << 15
	fastStep   = 3

	seqLiterals, seqLength, seqOffset, seqSize = 0, 4, 8, 12

	multiplier uint64 = 0x9E3779B185EBCA87
)

const searchSignature = "func(out *[1024][3]uint32, src []byte, table []uint32, " +
	"shift uint, anchor, offset int) (count, end int)"

// searcher is what the two searches share. Positions are relative to src[lead].
type searcher struct {
	src, table, shift, out, pos, anchor GPVirtual
	behind                              GPVirtual // src minus the last offset
	limit, outEnd                       Mem
	cold                                []func() // rare paths, placed after the loop
}

func newSearcher() *searcher {
	s := &searcher{
		src: address(at(base("src"), lead)), table: base("table"), shift: param("shift"), out: param("out"),
		anchor: address(at(param("anchor"), -lead)), limit: spill(address(at(size("src"), -lead-trail))),
	}
	s.outEnd = spill(address(at(s.out, batchSize*seqSize)))
	s.behind = load64(s.src)
	SUBQ(param("offset"), s.behind)
	s.pos = load32(U32(1))
	CMPQ(s.anchor, s.pos)
	CMOVQGT(s.anchor, s.pos)
	return s
}

// multiplierFor loads the multiplier for a hash of the given number of bytes.
func multiplierFor(bytes int) GPVirtual { return load64(U64(multiplier << (64 - 8*bytes))) }

// slot returns the address of the table slot for the word at pos+skip.
func (s *searcher) slot(hash Mem, pos Register, skip, stride, place int) Mem {
	h := load64(sum(s.src, pos, skip))
	IMULQ(hash, h)
	SHRXQ(s.shift, h, h)
	return Mem{Base: s.table, Index: h, Scale: uint8(stride), Disp: place}
}

func (s *searcher) insert(slot Mem, pos Register, skip int) {
	MOVL(address(at(pos, skip)).As32(), slot)
}

// matchLength sets length to the bytes that agree at pos+skip and candidate+start, plus start.
// With start 0 the candidate lines up with pos+skip; otherwise skip must equal start.
func (s *searcher) matchLength(name string, length, candidate GPVirtual, skip, start int) {
	a, mask := YMM(), GP64()
	VMOVDQU(sum(s.src, s.pos, skip), a)
	VPCMPEQB(sum(s.src, candidate, start), a, a)
	VPMOVMSKB(a, mask.As32())
	INCL(mask.As32())
	JZ(LabelRef(name + "_long"))
	TZCNTL(mask.As32(), length.As32())
	if start != 0 {
		ADDL(U8(start), length.As32())
	}
	Label(name + "_done")
	s.longMatch(name, length, candidate, skip, start)
}

// longMatch is the rest of matchLength when a whole vector agrees. It runs from the label name_long to name_done.
func (s *searcher) longMatch(name string, length, candidate GPVirtual, skip, start int) {
	s.cold = append(s.cold, func() {
		Label(name + "_long")
		MOVL(U32(start), length.As32())
		Label(name + "_next")
		ADDQ(U8(vector), length)
		here, b := address(sum(s.pos, length, skip-start)), YMM()
		CMPQ(here, s.limit)
		JGE(LabelRef(name + "_done"))
		VMOVDQU(sum(s.src, here, 0), b)
		LEAQ(sum(candidate, length, 0), here)
		VPCMPEQB(sum(s.src, here, 0), b, b)
		VPMOVMSKB(b, here.As32())
		INCL(here.As32())
		JZ(LabelRef(name + "_next"))
		TZCNTL(here.As32(), here.As32())
		ADDQ(here, length)
		JMP(LabelRef(name + "_done"))
	})
}

// skip advances past a step that found nothing, and leaves the flags for a test against the limit.
func (s *searcher) skip(step, growth int) {
	distance := load64(s.pos)
	SUBL(s.anchor.As32(), distance.As32())
	ANDL(U32(skipPeriod-1), distance.As32())
	SHRL(U8(growth), distance.As32())
	LEAQ(sum(s.pos, distance, step), s.pos)
}

// extend is matchAt. It returns the sequence's count of literals and its length.
func (s *searcher) extend(candidate, length GPVirtual) (literals, total GPVirtual) {
	back, gap := load64(sum(s.src, s.pos, -8)), load64(s.pos)
	XORQ(sum(s.src, candidate, -8), back)
	SUBQ(s.anchor, gap)
	LZCNTQ(back, back)
	SHRL(U8(3), back.As32())
	CMPL(back.As32(), gap.As32())
	CMOVLHI(gap.As32(), back.As32())
	SUBL(back.As32(), gap.As32())
	ADDL(length.As32(), back.As32())
	return gap, back
}

// record appends the sequence that extend gave, and moves the anchor and the last offset.
func (s *searcher) record(candidate, length, literals, total GPVirtual) {
	LEAQ(sum(s.pos, length, 0), s.anchor)
	MOVL(literals.As32(), at(s.out, seqLiterals))
	MOVL(total.As32(), at(s.out, seqLength))
	SUBQ(s.pos, candidate)
	LEAQ(sum(s.src, candidate, 0), s.behind)
	NEGL(candidate.As32())
	MOVL(candidate.As32(), at(s.out, seqOffset))
	ADDQ(U8(seqSize), s.out)
}

// finish closes the loop that starts at the label "step".
func (s *searcher) finish() {
	MOVQ(s.anchor, s.pos)
	CMPQ(s.out, s.outEnd)
	JEQ(LabelRef("done"))
	Label("check")
	CMPQ(s.pos, s.limit)
	JLT(LabelRef("step"))

	Label("done")
	SUBQ(param("out"), s.out)
	IMUL3Q(U32(1<<20/seqSize+1), s.out, s.out) // divides by seqSize, exactly in this range
	SHRQ(U8(20), s.out)
	Store(s.out, Return("count"))
	Store(address(at(s.anchor, lead)), Return("end"))
	VZEROUPPER()
	RET()
	for _, emit := range s.cold {
		emit()
	}
}

// repeats compares four bytes at pos+skip with those at the last offset.
func (s *searcher) repeats(skip int) {
	CMPL(load32(sum(s.src, s.pos, skip)).As32(), sum(s.behind, s.pos, skip))
}

func (s *searcher) takeRepeat(candidate GPVirtual, skip int) {
	ADDQ(U8(skip), s.pos)
	LEAQ(sum(s.behind, s.pos, 0), candidate)
	SUBQ(s.src, candidate)
}

// fastSlot returns the slot of fastTable for the word at pos+skip, and the word's hash.
func (s *searcher) fastSlot(multiplier, pos Register, skip int) (slot Mem, hash GPVirtual) {
	hash, index := load64(sum(s.src, pos, skip)), GP64()
	IMULQ(multiplier, hash)
	SHRXQ(s.shift, hash, index)
	return Mem{Base: s.table, Index: index, Scale: 4}, hash
}

// note stores pos+skip in a slot of fastTable. It overwrites hash.
func note(slot Mem, hash GPVirtual, pos Register, skip int) {
	LEAL(sum(hash, pos, skip), hash.As32())
	MOVL(hash.As32(), slot)
}

// furthest compares a vector after the step with the last offset's and with each candidate's, and returns
// the first that agrees for longest. Which one that is cannot be predicted, so it is chosen without a branch.
func (s *searcher) furthest(before [fastStep]GPVirtual) (candidate, length GPVirtual) {
	ahead := YMM()
	VMOVDQU(sum(s.src, s.pos, fastStep), ahead)
	// A run has a bit for each byte before the first that differs, so the union of two runs is the longer.
	runOf := func(other Mem) Register {
		equal, run, carried := YMM(), GP64(), GP32()
		VPCMPEQB(other, ahead, equal)
		VPMOVMSKB(equal, run.As32())
		LEAL(at(run, 1), carried)
		ANDNL(run.As32(), carried, run.As32())
		return run.As32()
	}
	candidate = address(sum(s.behind, s.pos, fastStep))
	longest := runOf(at(candidate, 0))
	SUBQ(s.src, candidate)

	// A candidate that is out of range gives way to the last offset's, which cannot beat itself.
	for i, other := range before {
		CMPL(other.As32(), s.pos.As32())
		LEAL(at(other, fastStep-i), other.As32())
		CMOVLCC(candidate.As32(), other.As32())
	}
	for _, other := range before {
		run := runOf(sum(s.src, other, 0))
		CMPL(longest, run)
		CMOVLCS(other.As32(), candidate.As32())
		ORL(run, longest)
	}
	length = GP64()
	POPCNTL(longest, length.As32())
	return candidate, length
}

func searchFast() {
	twin("searchFast", searchSignature)
	s, hash6 := newSearcher(), multiplierFor(6)
	JMP(LabelRef("check"))

	Label("step")
	var before [fastStep]GPVirtual
	for i := range before {
		slot, hash := s.fastSlot(hash6, s.pos, i)
		before[i] = load32(slot)
		SUBL(hash.As32(), before[i].As32())
		note(slot, hash, s.pos, i)
	}
	earliest := load32(before[0].As32())
	for _, other := range before[1:] {
		CMPL(other.As32(), earliest.As32())
		CMOVLCS(other.As32(), earliest.As32())
	}
	CMPL(earliest.As32(), s.pos.As32())
	JAE(LabelRef("unknown"))
	s.cold = append(s.cold, func() {
		Label("unknown")
		s.repeats(fastStep)
		JEQ(LabelRef("compare"))
		s.repeats(1)
		JEQ(LabelRef("compare"))
		Label("miss")
		s.skip(fastStep, 6)
		CMPQ(s.pos, s.limit)
		JLT(LabelRef("step"))
		JMP(LabelRef("done"))
	})

	Label("compare")
	candidate, length := s.furthest(before)
	CMPL(length.As32(), U8(vector))
	JEQ(LabelRef("match_long"))
	Label("match_done")
	s.longMatch("match", length, candidate, fastStep, 0)

	ADDQ(U8(fastStep), s.pos)
	literals, total := s.extend(candidate, length)
	CMPL(total.As32(), U8(minMatch))
	JCS(LabelRef("too_short"))
	s.cold = append(s.cold, func() {
		Label("too_short")
		SUBQ(U8(fastStep), s.pos)
		JMP(LabelRef("miss"))
	})

	s.record(candidate, length, literals, total)
	insert := func(pos Register, skip int) {
		slot, hash := s.fastSlot(hash6, pos, skip)
		note(slot, hash, pos, skip)
	}
	insert(s.pos, 0)
	insert(s.anchor, -1)
	s.finish()
}

func searchDeep() {
	twin("searchDeep", searchSignature)
	s, hash8, hash5 := newSearcher(), spill(multiplierFor(8)), spill(multiplierFor(5))
	long := func(pos Register, skip int) Mem { return s.slot(hash8, pos, skip, 8, 0) }
	short := func(pos Register, skip int) Mem { return s.slot(hash5, pos, skip, 8, 4) }
	JMP(LabelRef("check"))

	Label("step")
	longSlot, shortSlot := long(s.pos, 0), short(s.pos, 0)
	candidate, other, length := load32(longSlot), load32(shortSlot), GP64()
	MOVL(s.pos.As32(), longSlot)
	MOVL(s.pos.As32(), shortSlot)
	s.repeats(1)
	JEQ(LabelRef("repeat"))
	word := load64(sum(s.src, s.pos, 0))
	CMPQ(word, sum(s.src, candidate, 0))
	JEQ(LabelRef("found"))
	MOVQ(other, candidate)
	CMPL(word.As32(), sum(s.src, candidate, 0))
	JEQ(LabelRef("found"))
	s.skip(1, 7)
	JMP(LabelRef("check"))

	Label("repeat")
	s.takeRepeat(candidate, 1)
	s.matchLength("repeat", length, candidate, minMatch, minMatch)
	JMP(LabelRef("record"))

	Label("found")
	slot := long(s.pos, 1)
	MOVL(slot, other.As32())
	s.insert(slot, s.pos, 1)
	s.matchLength("match", length, candidate, minMatch, minMatch)
	otherLength := GP64()
	preferOther := func(otherwise string) {
		CMPQ(otherLength, length)
		JLE(LabelRef(otherwise))
		MOVQ(other, candidate)
		MOVQ(otherLength, length)
	}
	CMPQ(load64(sum(s.src, s.pos, 1)), sum(s.src, other, 0))
	JNE(LabelRef("ending"))
	s.matchLength("later", otherLength, other, 1, 0)
	preferOther("ending")
	INCQ(s.pos)

	Label("ending")
	CMPQ(length, U8(7))
	JLE(LabelRef("record"))
	MOVL(long(address(sum(s.pos, length, 0)), -7), other.As32())
	ADDQ(U8(7), other)
	SUBQ(length, other)
	CMPQ(other, s.pos)
	JAE(LabelRef("record"))
	CMPL(load32(sum(s.src, s.pos, 0)).As32(), sum(s.src, other, 0))
	JNE(LabelRef("record"))
	s.matchLength("ending", otherLength, other, 0, 0)
	preferOther("record")

	Label("record")
	literals, total := s.extend(candidate, length)
	s.record(candidate, length, literals, total)
	s.insert(short(s.pos, 1), s.pos, 1)
	s.insert(long(s.pos, 2), s.pos, 2)
	for _, skip := range []int{-2, -1} {
		s.insert(short(s.anchor, skip), s.anchor, skip)
		s.insert(long(s.anchor, skip), s.anchor, skip)
	}
	s.finish()
}
