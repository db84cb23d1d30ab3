package lz

// copyRepeats is copySequences for sequences that have yet to be resolved. It resolves them all.
func copyRepeats(dst []byte, out int, sequences []sequence, lits []byte, last *recent) (done, end, read int) {
	resolveRepeats(sequences, last)
	return copySequences(dst, out, sequences, lits)
}

// resolveRepeats turns sequences that were joined as if they had no repeat offsets into real ones.
// No coded number is zero, so no offset is.
func resolveRepeats(sequences []sequence, last *recent) {
	first, second, third := last[0], last[1], last[2]
	for i := range sequences {
		s := &sequences[i]
		v := s[seqOffset]
		if s[seqLiterals] == 0 && v <= repeatCodes {
			v = v%repeatCodes + 1
		}
		switch v {
		case 1:
		case 2:
			first, second = second, first
		case 3:
			first, second, third = third, first, second
		default:
			first, second, third = v-repeatCodes, first, second
		}
		s[seqOffset] = first
		s[seqLength] -= minMatch - minRepeatMatch
	}
	*last = recent{first, second, third}
}
