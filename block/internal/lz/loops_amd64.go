//go:build !purego

package lz

import "github.com/huffar/huffar/huff"

// The vector kernels take this many sequences at once.
const (
	octetSize = 8  // AVX2
	groupSize = 16 // AVX-512
)

func init() {
	bmi2 := loops{
		search:      [...]searchLoop{Greedy: searchFastAMD64, Lazy: searchDeepAMD64},
		probe:       probeRowAMD64,
		split:       splitSequencesAMD64,
		join:        vectorJoin{joinOctets, octetSize}.join,
		copyRepeats: copyRepeatsAMD64,
		copy:        copySequencesAMD64,
	}
	avx512 := bmi2
	avx512.join = vectorJoin{joinGroups, groupSize}.join
	assemblyLoops[huff.BMI2] = &bmi2
	assemblyLoops[huff.AVX512] = &avx512
}

// splitSequencesAMD64 splits the first few sequences in Go, which leaves whole groups for the kernel.
func splitSequencesAMD64(scratch []byte, at *cursors, sequences []sequence, src []byte, last int) {
	loose := len(sequences) % octetSize
	splitSequences(scratch, at, sequences[:loose], src, last)
	for _, s := range sequences[:loose] {
		src = src[s[seqLiterals]+s[seqLength]:]
		last = int(s[seqOffset])
	}
	if loose < len(sequences) {
		splitOctets(scratch, at, sequences[loose:], src, last)
	}
}

// resolveLead is how many sequences ahead of the copying they are resolved, and their matches prefetched.
// In a large block, most matches come from beyond the nearer caches.
const resolveLead = 32

func copyRepeatsAMD64(dst []byte, out int, sequences []sequence, lits []byte, last *recent) (done, end, read int) {
	offsets := (*[repeatCodes]uint32)(last)
	lead := min(resolveLead, len(sequences))
	ahead := resolveRepeatsAMD64(sequences[:lead], offsets, dst, out)
	done, end, read = copyAndResolve(dst, out, sequences[:len(sequences)-lead], lits, offsets, ahead)
	resolveRepeats(sequences[done+lead:], last)
	more, end, alsoRead := copySequencesAMD64(dst, end, sequences[done:], lits[read:])
	return done + more, end, read + alsoRead
}

// A vectorJoin joins whole groups of so many lanes, and stops at one that is unusual.
type vectorJoin struct {
	groups func(sequences []sequence, scratch []byte, at *cursors, last int) (done int)
	lanes  int
}

// join has the vector kernel take turns with the scalar one, which joins only the group that it stopped at.
func (v vectorJoin) join(sequences []sequence, scratch []byte, at *cursors, last int) {
	for scalar := false; len(sequences) > 0; scalar = !scalar {
		var done int
		if scalar {
			done = min(len(sequences), v.lanes)
			joinSequencesAMD64(sequences[:done], scratch, at, &offsetTable, last)
		} else {
			done = v.groups(sequences, scratch, at, last)
		}
		if done > 0 {
			last = int(sequences[done-1][seqOffset])
			sequences = sequences[done:]
		}
	}
}

// offsetTable is offsetRows for the scalar kernel: the least offset, above five bits for the width.
var offsetTable = func() (table [256]uint32) {
	for code, row := range offsetRows {
		table[code] = row.least<<5 | row.width
	}
	return table
}()
