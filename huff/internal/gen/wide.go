package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// These mirror the layouts in decode_wide.go.
const (
	wideLengths, wideSymbols, wideBases, wideLimits = 0, 128, 384, 400

	dstOffsets  = 64 * 4
	streamSizes = 64 * 2

	roundSymbols = 8 // decoded from each stream between loads
)

// wideKernel holds the registers that all of the wide decoder's stages share.
type wideKernel struct {
	table, dst, src, offsets, positions Register

	lengths  [2]VecVirtual
	limits   [3]VecVirtual
	bases    VecVirtual
	swap     VecVirtual
	ones     VecVirtual
	oddBytes OpmaskVirtual
}

// group is 32 streams, one in each 16-bit lane.
type group struct {
	first   int          // its first stream
	loadAt  Mem          // for each stream, the byte that the next load starts at
	ranks   Mem          // this round's ranks, two in each lane of four vectors
	half    Mem          // the first round's symbols, half transposed
	window  []VecVirtual // the streams' next bits, 16 in each vector
	used    VecVirtual   // the bits used this round, in two bytes that are yet to be added
	word    VecVirtual   // an even step's code words
	wordLen VecVirtual   // and their lengths
}

func decodeWide(groupCount int) {
	function(fmt.Sprint("decodeWide", 32*groupCount),
		"func(table *[406]byte, dst, src *byte, offsets *[2][64]uint32, positions *[2][64]uint16, units int)",
		fmt.Sprintf("decodes 16 × units symbols, units > 0, from each of %d streams.", 32*groupCount))
	k := wideKernel{
		table: param("table"), dst: param("dst"), src: param("src"), offsets: param("offsets"), positions: param("positions"),
		swap: byteSwap(2), ones: repeated(0x0101010101010101), oddBytes: maskOf(0xaaaaaaaaaaaaaaaa),
	}
	units := param("units")
	for i := range k.lengths {
		k.lengths[i] = loadVector(at(k.table, wideLengths+64*i))
	}
	for i := range k.limits {
		k.limits[i] = apply(VPBROADCASTW, at(k.table, wideLimits+2*i))
	}
	k.bases = apply(VBROADCASTI32X4, at(k.table, wideBases))

	const groupScratch = 9 * 64
	scratch := GP64()
	LEAQ(AllocLocal(groupCount*groupScratch+64).Offset(63), scratch)
	ANDQ(I8(-64), scratch)
	groups := make([]*group, groupCount)
	for i := range groups {
		base := at(scratch, i*groupScratch)
		groups[i] = &group{first: 32 * i, loadAt: base, ranks: base.Offset(64), half: base.Offset(5 * 64)}
		k.aim(groups[i], loadVector(k.position(groups[i])))
	}

	Label("unit")
	for round := range 2 {
		for _, g := range groups {
			k.refill(g, round)
		}
		for step := range roundSymbols {
			for _, g := range groups {
				k.step(g, step)
			}
		}
		for _, g := range groups {
			position := apply(VPADDW, k.position(g), apply(VPMADDUBSW, k.ones, g.used))
			VMOVDQU64(position, k.position(g))
			k.aim(g, position)
		}
		// The output does not feed the next round, so it fills the wait for that round's loads.
		symbols := loadTable256(at(k.table, wideSymbols))
		for _, g := range groups {
			k.output(g, symbols, round)
		}
	}
	ADDQ(U8(2*roundSymbols), k.dst)
	DECQ(units)
	JNZ(LabelRef("unit"))
	VZEROUPPER()
	RET()
}

func (k *wideKernel) position(g *group) Mem { return at(k.positions, 2*g.first) }

// aim sets where the next loads start. The clamp is what keeps corrupt streams within src.
func (k *wideKernel) aim(g *group, position VecVirtual) {
	VMOVDQU64(apply(VPMINUW, k.position(g).Offset(streamSizes), apply(VPSRLW, U8(3), position)), g.loadAt)
}

// unpack interleaves two vectors with a pair of instructions.
func unpack(low, high func(...Op), a, b VecVirtual) (VecVirtual, VecVirtual) {
	return apply(low, b, a), apply(high, b, a)
}

// wordsFor returns how many 16-bit words the given number of codes may fill.
func wordsFor(codes int) int { return (codes*maxCodeLength + 15) / 16 }

// refill loads 16 bytes of each stream and transposes them into the window.
func (k *wideKernel) refill(g *group, round int) {
	Commentf("Refill streams %d to %d.", g.first, g.first+31)
	row := func(i int) VecVirtual {
		return gather128(func(quarter int) Mem {
			lane, offset := 8*quarter+i, GP64()
			MOVWLZX(g.loadAt.Offset(2*lane), offset.As32())
			ADDL(at(k.offsets, 4*(g.first+lane)), offset.As32())
			if round == quarter%2 {
				PREFETCHT0(Mem{Base: k.src, Index: offset, Scale: 1, Disp: 96})
			}
			return Mem{Base: k.src, Index: offset, Scale: 1}
		})
	}
	var pairs [2][3]VecVirtual // words 0-1, 2-3 and 4-5 of four rows
	for half := range pairs {
		low0, high0 := unpack(VPUNPCKLWD, VPUNPCKHWD, row(4*half), row(4*half+1))
		low1, high1 := unpack(VPUNPCKLWD, VPUNPCKHWD, row(4*half+2), row(4*half+3))
		pairs[half][0], pairs[half][1] = unpack(VPUNPCKLDQ, VPUNPCKHDQ, low0, low1)
		pairs[half][2] = apply(VPUNPCKLDQ, high1, high0)
	}
	g.window = nil
	for i := range pairs[0] {
		even, odd := unpack(VPUNPCKLQDQ, VPUNPCKHQDQ, pairs[0][i], pairs[1][i])
		g.window = append(g.window, apply(VPSHUFB, k.swap, even), apply(VPSHUFB, k.swap, odd))
	}
	seven := constant("sevens", func(i int) int { return 7 * (1 - i%2) })
	g.advance(apply(VPANDQ, seven, loadVector(k.position(g))), roundSymbols)
}

// advance drops count bits from each stream, keeping enough for the given number of codes.
func (g *group) advance(count VecVirtual, codes int) {
	for i := range wordsFor(codes) {
		VPSHLDVW(count, g.window[min(i+1, len(g.window)-1)], g.window[i])
	}
	g.window = g.window[:wordsFor(codes)]
}

// step decodes one code from each stream. Only the low byte of a lane's length means anything.
func (k *wideKernel) step(g *group, step int) {
	top := g.window[0]
	length := apply(VPSRLW, U8(9), top)
	VPERMI2B(k.lengths[1], k.lengths[0], length)
	for _, limit := range k.limits {
		const greater = 6
		longer := K()
		VPCMPUW(U8(greater), limit, top, longer)
		VPADDW(k.ones, length, longer, length)
	}
	word := zeroVector()
	VPSHLDVW(length, top, word)
	g.advance(length, roundSymbols-1-step)
	if step%2 == 0 {
		g.word, g.wordLen = word, length
		return
	}

	// Two steps' low bytes share a lane from here on, which halves the remaining work.
	VPSHUFB(k.swap, word, k.oddBytes, g.word)
	VPSHUFB(k.swap, length, k.oddBytes, g.wordLen)
	VMOVDQU64(apply(VPADDB, g.word, apply(VPSHUFB, g.wordLen, k.bases)), g.ranks.Offset(64*(step/2)))
	if step == 1 {
		g.used = g.wordLen
	} else {
		VPADDB(g.wordLen, g.used, g.used)
	}
}

// output maps a round's ranks to symbols and transposes them. The second round stores both.
func (k *wideKernel) output(g *group, table [4]VecVirtual, round int) {
	Commentf("Output of streams %d to %d.", g.first, g.first+31)
	var pairs, eights [4]VecVirtual
	for i := range pairs {
		ranks := loadVector(g.ranks.Offset(64 * i))
		pairs[i] = lookup256(ranks, upperBytes(ranks), table)
	}
	low0, high0 := unpack(VPUNPCKLWD, VPUNPCKHWD, pairs[0], pairs[1])
	low1, high1 := unpack(VPUNPCKLWD, VPUNPCKHWD, pairs[2], pairs[3])
	eights[0], eights[1] = unpack(VPUNPCKLDQ, VPUNPCKHDQ, low0, low1)
	eights[2], eights[3] = unpack(VPUNPCKLDQ, VPUNPCKHDQ, high0, high1)
	for i, second := range eights {
		if round == 0 {
			VMOVDQU64(second, g.half.Offset(64*i))
			continue
		}
		even, odd := unpack(VPUNPCKLQDQ, VPUNPCKHQDQ, loadVector(g.half.Offset(64*i)), second)
		for j, row := range []VecVirtual{even, odd} {
			for quarter := range 4 {
				offset := GP64()
				MOVL(at(k.offsets, dstOffsets+4*(g.first+8*quarter+2*i+j)), offset.As32())
				to := (Mem{Base: k.dst, Index: offset, Scale: 1})
				if quarter == 0 {
					VMOVDQU64(row.AsX(), to)
				} else {
					VEXTRACTI32X4(U8(quarter), row, to)
				}
			}
		}
	}
}
