package lz

// resolveRepeats turns sequences that were joined as if they had no repeat offsets into real ones.
// No coded number is zero, so no offset is. The kernel also prefetches each match, given that the
// sequences are to be written to dst at out.
func resolveRepeats(sequences []sequence, last *recent, _ []byte, _ int) {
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
