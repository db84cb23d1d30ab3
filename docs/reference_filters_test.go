package docs_test

import (
	"encoding/binary"
	"slices"
)

const (
	differencesBody feature = "differences"
	callsBody       feature = "calls"
	bigEndianFrames feature = "big-endian differences"
	linkedChannel   feature = "a linked channel"
	higherOrder     feature = "differences of differences"
	x86Call         feature = "a converted x86 call"
	x86Operand      feature = "a converted x86 operand"
	arm64Call       feature = "a converted BL"
	arm64Page       feature = "a converted ADRP"
)

var filterFeatures = []feature{
	differencesBody, bigEndianFrames, linkedChannel, higherOrder, callsBody, x86Call, x86Operand, arm64Call, arm64Page,
}

func (d *blockDecoder) differences(in *cursor, n int) (out []byte) {
	shape, phase := in.u8(), in.u8()
	width, bigEndian, channels := shape&3+1, shape&4 != 0, shape>>3+1
	frameSize := width * channels
	require(phase < frameSize && phase < n, "the phase is less than a frame and the size")
	d.note(bigEndianFrames, bigEndian)

	out = append(out, in.take(phase)...)
	after := in.take((n - phase) % frameSize)
	for left := (n - phase) / frameSize; left > 0; left -= 16384 {
		frames := min(left, 16384)
		integers := d.piece(in, frames, channels, width)
		for frame := range frames {
			for _, channel := range integers {
				integer := binary.LittleEndian.AppendUint64(nil, uint64(channel[frame]))[:width]
				if bigEndian {
					slices.Reverse(integer)
				}
				out = append(out, integer...)
			}
		}
	}
	return append(out, after...)
}

// piece returns each channel's integers.
func (d *blockDecoder) piece(in *cursor, frames, channels, width int) (integers [][]int64) {
	var before []int64
	for channel := range channels {
		mode := in.u8()
		order, linked := mode&3, mode&4 != 0
		require(mode < 8, "a mode's high bits are zero")
		require(channel > 0 || !linked, "the first channel is not linked")
		d.note(linkedChannel, linked)
		d.note(higherOrder, order > 1)

		residues := make([]int64, frames)
		for plane := range width {
			head := in.take(min(frames, 3))
			for i, b := range slices.Concat(head, huffmanData(in, frames-len(head))) {
				residues[i] |= int64(b) << (8 * plane)
			}
		}
		for i, folded := range residues {
			residues[i] = folded / 2
			if folded%2 == 1 {
				residues[i] = -(folded + 1) / 2
			}
			if linked {
				residues[i] += before[i]
			}
		}
		before = slices.Clone(residues)
		for range order {
			for i := 1; i < frames; i++ {
				residues[i] += residues[i-1]
			}
		}
		integers = append(integers, residues)
	}
	return integers
}

func (d *blockDecoder) calls(in *cursor, n int) []byte {
	type codeRange struct{ machine, from, to int }
	var ranges []codeRange
	end := 0
	for range in.count(4096) {
		machine := in.u8()
		require(machine <= 1, "the machine is x86 or arm64")
		from := end + in.count(n-end)
		end = from + in.count(n-from)
		ranges = append(ranges, codeRange{machine, from, end})
	}
	out := d.body(in, methodRepeats, n)
	for _, r := range ranges {
		if r.machine == 0 {
			d.restoreX86(out[:r.to], r.from)
		} else {
			d.restoreARM64(out[:r.to], r.from)
		}
	}
	return out
}

func (d *blockDecoder) restoreX86(code []byte, from int) {
	opcodes := []byte{0x10, 0x11, 0x28, 0x6F, 0x83, 0x89, 0x8B, 0x8D, 0xC6, 0xC7}
	for p := from + 1; p+5 <= len(code); p++ {
		call := code[p] == 0xE8 && code[p-1] != 0x89
		operand := code[p]&0xC7 == 0x05 && slices.Contains(opcodes, code[p-1])
		if !call && !operand {
			continue
		}
		v := int(int32(binary.LittleEndian.Uint32(code[p+1:])))
		if -1<<27 <= v && v < 1<<27 {
			v -= p + 5
			if v < -1<<27 {
				v += 1 << 28
			}
			binary.LittleEndian.PutUint32(code[p+1:], uint32(v))
			d.note(x86Call, call)
			d.note(x86Operand, operand)
		}
		p += 4
	}
}

func (d *blockDecoder) restoreARM64(code []byte, from int) {
	for p := from; p+4 <= len(code); p += 4 {
		word := binary.LittleEndian.Uint32(code[p:])
		get := func(low, count int) uint32 { return word >> low % (1 << count) }
		set := func(low, count int, value uint32) { word ^= (get(low, count) ^ value%(1<<count)) << low }
		switch {
		case get(26, 6) == 0b100101:
			set(0, 26, get(0, 26)-uint32(p/4))
			d.note(arm64Call, true)
		case get(31, 1) == 1 && get(24, 5) == 0b10000:
			pages := 4*get(5, 19) + get(29, 2) - uint32(p/4096)
			set(29, 2, pages)
			set(5, 19, pages/4)
			d.note(arm64Page, true)
		}
		binary.LittleEndian.PutUint32(code[p:], word)
	}
}
