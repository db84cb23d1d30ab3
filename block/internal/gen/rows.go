package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// These mirror the constants in package lz.
const (
	rowBytes, slotBytes, tagBits, rowHashed = 64, 4, 8, 5
	rowTrail, rowEnough                     = 2 * vector, 256
	rankEnd, rankStart, rankWorth           = 24, 34, 40
	mostPrice                               = 32

	// rowAhead is how many positions ahead a row is prefetched. Its word must lie within rowTrail.
	rowAhead = 24
)

// rowProber holds the state of probeRow.
type rowProber struct {
	src, rows, shift, multiplier GPVirtual

	here   GPVirtual  // the address of src[from]
	window VecVirtual // the bytes there
	most   Mem        // no comparison starts this far from here
	best   GPVirtual
	cold   coldPaths
}

func probeRow() {
	twin("probeRow", "func(src []byte, rows []uint32, repeats *[3]uint32, "+
		"shift uint, noted, from, key int, repeatNeeds, rowNeeds uint32) (best uint64)")
	p := &rowProber{src: base("src"), rows: base("rows"), shift: param("shift"), multiplier: multiplierFor(rowHashed)}
	key := param("key")
	p.noteUpTo(key)
	row, hits := p.lookUp(key)

	from := param("from")
	p.here = address(sum(p.src, from, 0))
	p.window = loadYMM(at(p.here, 0))
	room, enough := address(at(size("src"), -rowTrail)), load32(U32(rowEnough))
	SUBQ(from, room)
	CMPQ(room, enough)
	CMOVQGT(enough, room)
	p.most = spill(room)
	p.best = load32(U32(0))

	p.tryRepeats()
	p.tryRow(row, hits, spill(key), spill(from))
	Store(p.best, Return("best"))
	p.cold.finish()
}

// hash returns the place of the row for pos+skip, in bytes, and a register whose low byte is the tag.
func (p *rowProber) hash(pos Register, skip int) (row, tag GPVirtual) {
	row, tag = GP64(), load64(sum(p.src, pos, skip))
	IMULQ(p.multiplier, tag)
	SHRXQ(p.shift, tag, tag)
	RORXQ(U8(2), tag, row) // drops the tag's 8 bits, and multiplies by rowBytes
	ANDL(I32(-rowBytes), row.As32())
	return row, tag
}

// noteUpTo puts each position from the argument "noted" up to end at the front of its row.
func (p *rowProber) noteUpTo(end Register) {
	pos := param("noted")
	CMPQ(pos, end)
	JGE(LabelRef("noted"))
	Label("note")
	ahead, _ := p.hash(pos, rowAhead)
	PREFETCHT0(sum(p.rows, ahead, 0))
	row, tag := p.hash(pos, 0)
	newer, older := loadYMM(sum(p.rows, row, 0)), loadYMM(sum(p.rows, row, vector-slotBytes))
	VMOVDQU(newer, sum(p.rows, row, slotBytes))
	VMOVDQU(older, sum(p.rows, row, vector))
	slot := load32(pos.As32())
	SHLL(U8(tagBits), slot.As32())
	MOVB(tag.As8(), slot.As8())
	MOVL(slot.As32(), sum(p.rows, row, 0))
	INCQ(pos)
	CMPQ(pos, end)
	JLT(LabelRef("note"))
	Label("noted")
}

// lookUp returns the address of key's row, and a bit for each byte of it that starts a slot with key's tag.
func (p *rowProber) lookUp(key Register) (row, hits GPVirtual) {
	row, tag := p.hash(key, 0)
	ADDQ(p.rows, row)
	tags := YMM()
	VMOVD(tag.As32(), tags.AsX())
	VPBROADCASTB(tags.AsX(), tags)
	hits, older := sameBytes(at(row, 0), tags), sameBytes(at(row, vector), tags)
	SHLQ(U8(vector), older)
	ORQ(older, hits)
	ANDQ(load64(U64(0x1111111111111111)), hits)
	return row, hits
}

// sameBytes returns a bit for each byte in which m and v agree.
func sameBytes(m Mem, v VecVirtual) GPVirtual {
	mask := GP64()
	VPMOVMSKB(onYMM(VPCMPEQB, m, v), mask.As32())
	return mask
}

func (p *rowProber) tryRepeats() {
	repeats, needs := param("repeats"), GP64()
	Load(Param("repeatNeeds"), needs.As32())
	for place := range 3 {
		name, offset := fmt.Sprint("repeat", place), load32(at(repeats, 4*place))
		start, end, _ := p.measure(name, offset, needs)
		p.keep(start, end, offset, load32(U32(mostPrice-1-place)))
		Label(name + "_failed")
	}
}

func (p *rowProber) tryRow(row, hits GPVirtual, key, from Mem) {
	needs := GP64()
	Load(Param("rowNeeds"), needs.As32())
	TESTQ(hits, hits)
	JZ(LabelRef("done"))

	Label("candidate")
	pos, offset := GP64(), load64(key)
	TZCNTQ(hits, pos)
	MOVL(sum(row, pos, 0), pos.As32())
	SHRL(U8(tagBits), pos.As32())
	SUBQ(pos, offset)
	CMPQ(address(at(offset, -1)), from)
	JAE(LabelRef("row_failed"))
	start, end, reach := p.measure("row", offset, needs)
	ORL(reach.As32(), needs.As32())
	saving := GP64()
	LZCNTL(offset.As32(), saving.As32())
	p.keep(start, end, offset, saving)
	Label("row_failed")
	BLSRQ(hits, hits)
	JNZ(LabelRef("candidate"))
	Label("done")
}

// measure is the twin of the function in package lz. It jumps to name_failed if a needed byte differs.
// What it returns for the start is vector - start.
func (p *rowProber) measure(name string, offset, needs GPVirtual) (start, end, reach GPVirtual) {
	there := load64(p.here)
	SUBQ(offset, there)
	same := sameBytes(at(there, 0), p.window)
	ANDNL(needs.As32(), same.As32(), GP32())
	JNZ(LabelRef(name + "_failed"))

	start, end, reach = GP64(), GP64(), GP64()
	before := GP64() // the bytes up to the first needed one
	after := GP64()  // its lowest bit is the first difference after those
	BLSMSKL(needs.As32(), before.As32())
	ANDNL(before.As32(), same.As32(), start.As32())
	LZCNTL(start.As32(), start.As32())
	ORL(before.As32(), same.As32())
	LEAL(at(same, 1), after.As32())
	XORL(after.As32(), same.As32())
	ANDNL(same.As32(), before.As32(), reach.As32())
	TZCNTL(after.As32(), end.As32())
	JCS(LabelRef(name + "_long")) // TZCNT sets the carry if there is no bit
	Label(name + "_measured")

	p.cold = append(p.cold, func() {
		Label(name + "_next")
		differ := sameBytes(sum(there, end, 0), loadYMM(sum(p.here, end, 0)))
		INCL(differ.As32())
		TZCNTL(differ.As32(), differ.As32())
		LEAL(sum(end, differ, 0), end.As32())
		JCC(LabelRef(name + "_measured"))
		Label(name + "_long")
		CMPQ(end, p.most)
		JLT(LabelRef(name + "_next"))
		JMP(LabelRef(name + "_measured"))
	})
	return start, end, reach
}

// keep ranks a match, and keeps it if it is the best so far. saving is mostPrice less the offset's price.
func (p *rowProber) keep(start, end, offset, saving GPVirtual) {
	// The two scales make endWorth, 4, and startWorth, 6.
	rank := address(Mem{Base: saving, Index: end, Scale: 4})
	thrice := address(Mem{Base: start, Index: start, Scale: 2})
	LEAQ(Mem{Base: rank, Index: thrice, Scale: 2}, rank)
	SHLQ(U8(rankWorth-rankStart), rank)
	ORQ(start, rank)
	SHLQ(U8(rankStart-rankEnd), rank)
	ORQ(end, rank)
	SHLQ(U8(rankEnd), rank)
	ORQ(offset, rank)
	CMPQ(rank, p.best)
	CMOVQHI(rank, p.best)
}
