package lz

import "github.com/huffar/huffar/huff"

// groupSize sequences are joined at once by the AVX-512 kernel.
const groupSize = 16

// join fills sequences with the best kernel for each part of them, and returns the last offset.
func (d *Decoder) join(sequences []sequence, at *cursors, last int, kernel huff.Kernel) int {
	for wide := kernel == huff.AVX512; len(sequences) > 0; wide = kernel == huff.AVX512 && !wide {
		done := len(sequences)
		switch {
		case wide:
			done = joinGroups(sequences, d.scratch, at, last)
		case kernel == huff.Generic:
			joinSequences(sequences, d.scratch, at, &offsetTable, last)
		default:
			if kernel == huff.AVX512 {
				done = min(done, groupSize) // only the group that joinGroups stopped at
			}
			joinSequencesAMD64(sequences[:done], d.scratch, at, &offsetTable, last)
		}
		if done > 0 {
			last, sequences = int(sequences[done-1][seqOffset]), sequences[done:]
		}
	}
	return last
}

// offsetTable has, for each offset code, its least offset above five bits for the number of raw
// bits that follow. Codes that the format lacks get an offset that no block can hold.
var offsetTable = func() (table [256]uint32) {
	for code := range table {
		table[code] = 1 << 31
		if width := code >> 3; code < offsetCodes {
			table[code] = uint32((8<<width+code&7-8)<<5 | width)
		}
	}
	return table
}()

// joinSequences fills sequences from the streams. last is the offset of the match before them.
func joinSequences(sequences []sequence, scratch []byte, at *cursors, table *[256]uint32, last int) {
	tokenBytes, codes := scratch[at[tokens]:][:len(sequences)], scratch[at[offsets]:][:len(sequences)]
	at[tokens] += len(sequences)
	at[offsets] += len(sequences)
	position := at[offsetBits]
	for i, token := range tokenBytes {
		count, length := uint32(token&maxTokenLiterals), uint32(token>>literalBits)
		if count == maxTokenLiterals {
			count += overflow(scratch, &at[literalOverflows])
		}
		if length == maxTokenMatch {
			length += overflow(scratch, &at[matchOverflows])
		}
		entry := table[codes[i]]
		raw := load32(scratch, position>>3) >> (position & 7) & (1<<(entry&31) - 1)
		position += int(entry & 31)
		if offset := entry>>5 + raw<<3; offset != 0 {
			last = int(offset)
		}
		sequences[i] = sequence{count, length + minMatch, uint32(last)}
	}
	at[offsetBits] = position
}

func overflow(scratch []byte, at *int) uint32 {
	word := load32(scratch, *at)
	if byte(word) == escape {
		*at += maxOverflowLength
		return word >> 8
	}
	*at++
	return word & 0xff
}
