package lz

import "github.com/huffar/huffar/huff"

// The vector kernels join this many sequences at once.
const (
	octetSize = 8  // AVX2
	groupSize = 16 // AVX-512
)

// join fills sequences, one or more, with the best kernel for each part of them, and returns the last offset.
func (d *Decoder) join(sequences []sequence, at *cursors, last int, kernel huff.Kernel) int {
	if kernel == huff.Generic {
		joinSequences(sequences, d.scratch, at, last)
		return int(sequences[len(sequences)-1][seqOffset])
	}
	// A vector kernel takes turns with the scalar one, which joins only the group that it stopped at.
	for scalar := false; len(sequences) > 0; scalar = !scalar {
		var done int
		switch {
		case scalar:
			done = min(len(sequences), lanesOf(kernel))
			joinSequencesAMD64(sequences[:done], d.scratch, at, &offsetTable, last)
		case kernel == huff.AVX512:
			done = joinGroups(sequences, d.scratch, at, last)
		default:
			done = joinOctets(sequences, d.scratch, at, last)
		}
		if done > 0 {
			last, sequences = int(sequences[done-1][seqOffset]), sequences[done:]
		}
	}
	return last
}

func lanesOf(kernel huff.Kernel) int {
	if kernel == huff.AVX512 {
		return groupSize
	}
	return octetSize
}

// offsetTable is offsetRows for the scalar kernel: the least offset, above five bits for the width.
var offsetTable = func() (table [256]uint32) {
	for code, row := range offsetRows {
		table[code] = row.least<<5 | row.width
	}
	return table
}()
