package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// These mirror the constants in decode_lanes.go.
const (
	laneCount    = 6
	roundLookups = 5
	roundMargin  = 24
)

// decodeLanes emits the multi-symbol table decoder. Its lanes take all fifteen registers,
// so their positions and limits live in the frame.
func decodeLanes() {
	function("decodeLanesBMI2", "func(entries *[2048]uint64, dst, src []byte, position, out, end *[6]int, rounds int)",
		"is the twin of multiTable.decodeLanes.")
	windows := [laneCount]Register{RBX, RCX, RDX, RSI, RDI, RBP}
	outs := [laneCount]Register{R8, R9, R10, R11, R12, R13}
	entries, shift, entry := R14, R15, RAX
	positions, outLimits, rounds := AllocLocal(8*laneCount), AllocLocal(8*laneCount), AllocLocal(8)

	// bases loads the arguments that turn offsets into addresses. Positions are bit addresses.
	dst, src, position, out, end := RBX, RCX, RDX, RSI, RDI
	bases := func() {
		Load(Param("dst").Base(), dst)
		Load(Param("src").Base(), src)
		SHLQ(U8(3), src)
		Load(Param("position"), position)
		Load(Param("out"), out)
	}
	bases()
	Load(Param("end"), end)
	for lane := range laneCount {
		MOVQ(at(position, 8*lane), RAX)
		ADDQ(src, RAX)
		MOVQ(RAX, positions.Offset(8*lane))
		MOVQ(at(out, 8*lane), outs[lane])
		ADDQ(dst, outs[lane])
		MOVQ(at(end, 8*lane), RAX)
		LEAQ(Mem{Base: dst, Index: RAX, Scale: 1, Disp: -roundMargin}, RAX)
		MOVQ(RAX, outLimits.Offset(8*lane))
	}
	MOVQ(Load(Param("rounds"), RAX), rounds)
	Load(Param("entries"), entries)
	MOVQ(U32(64-maxCodeLength), shift)
	for _, window := range windows {
		MOVQ(U32(1), window)
	}

	Label("round")
	for lane, window := range windows {
		Commentf("Refill lane %d, if it has room.", lane)
		CMPQ(outs[lane], outLimits.Offset(8*lane))
		JA(LabelRef("done"))
		TZCNTQ(window, RAX)
		ADDQ(positions.Offset(8*lane), RAX)
		MOVQ(RAX, positions.Offset(8*lane))
		MOVQ(RAX, window)
		SHRQ(U8(3), window)
		ANDL(U8(7), EAX)
		moveBigEndian(at(window, 0), window)
		SHLXQ(RAX, window, window)
		ORQ(U8(1), window)
	}
	for range roundLookups {
		for lane, window := range windows {
			SHRXQ(shift, window, entry)
			MOVQ(Mem{Base: entries, Index: entry, Scale: 8}, entry)
			SHLXQ(entry, window, window)
			moveBigEndian(entry, at(outs[lane], 0))
			MOVBLZX(AH, EAX)
			ADDQ(RAX, outs[lane])
		}
	}
	DECQ(rounds)
	JNZ(LabelRef("round"))

	Label("done")
	for lane, window := range windows {
		TZCNTQ(window, RAX)
		ADDQ(RAX, positions.Offset(8*lane))
	}
	bases()
	for lane := range laneCount {
		MOVQ(positions.Offset(8*lane), RAX)
		SUBQ(src, RAX)
		MOVQ(RAX, at(position, 8*lane))
		SUBQ(dst, outs[lane])
		MOVQ(outs[lane], at(out, 8*lane))
	}
	RET()
}
