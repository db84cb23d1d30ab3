package huff

// A chunk's code is stored as a list of tokens, which have a small Huffman code of their own
// (docs/format.md, "The code"). Tokens 0 to MaxCodeLength are the next symbol's length.
const (
	tokenGap   = MaxCodeLength + 1 // several symbols in a row have no code
	tokenCount = tokenGap + 1

	minGap, gapBits = 2, 5
	maxGap          = minGap + 1<<gapBits - 1

	tokenLengthBits = 3
	maxTokenLength  = 1<<tokenLengthBits - 1
)

// writeCode stores a complete code.
func writeCode(w *bitWriter, code *Code, finder *lengthFinder) {
	end := len(code)
	for code[end-1] == 0 {
		end--
	}
	var tokens, gaps [256]uint8
	var counts [16]uint64
	n := 0
	for symbol := 0; symbol < end; n++ {
		token, span := code[symbol], 1
		if token == 0 {
			for span < maxGap && code[symbol+span] == 0 {
				span++
			}
			if span >= minGap {
				token, gaps[n] = tokenGap, uint8(span-minGap)
			}
		}
		tokens[n] = token
		counts[token%16]++
		symbol += span
	}
	if counts[tokens[0]] == uint64(n) {
		counts[0] = 1 // a complete code needs a second token
	}

	var lengths [16]uint8
	var words [16]uint16
	finder.find(lengths[:tokenCount], counts[:tokenCount], maxTokenLength)
	assignWords(words[:tokenCount], lengths[:tokenCount])
	for _, length := range lengths[:tokenCount] {
		w.write(uint64(length), tokenLengthBits)
	}
	for i, token := range tokens[:n] {
		w.write(uint64(words[token%16]), uint(lengths[token%16]))
		if token == tokenGap {
			w.write(uint64(gaps[i]), gapBits)
		}
	}
}

// readCode reads what writeCode stores. The code that it accepts is complete: every string of
// bits begins with exactly one code word, which is what keeps the decoders within their tables.
func readCode(r *bitReader, code *Code) error {
	var lengths [tokenCount]uint8
	for token := range lengths {
		lengths[token] = uint8(r.read(tokenLengthBits))
	}
	var lookup [1 << maxTokenLength]uint8 // token<<4 | length
	filled := 0
	for length := uint8(1); length <= maxTokenLength; length++ {
		for token, its := range lengths {
			if its != length {
				continue
			}
			end := filled + len(lookup)>>length
			if end > len(lookup) {
				return errTokenCode
			}
			for ; filled < end; filled++ {
				lookup[filled] = uint8(token)<<4 | length
			}
		}
	}
	if filled != len(lookup) {
		return errTokenCode
	}

	clear(code[:])
	free, symbol := 1<<MaxCodeLength, 0
	for free > 0 && symbol < len(code) {
		window, used := peek(r.src, r.position), 0
		for free > 0 && symbol < len(code) && used <= 57-maxTokenLength-gapBits {
			entry := lookup[window>>(64-maxTokenLength)]
			token := entry >> 4
			window <<= entry & 15
			used += int(entry & 15)
			if token == tokenGap {
				symbol += minGap + int(window>>(64-gapBits))
				window <<= gapBits
				used += gapBits
				continue
			}
			code[symbol] = token
			free -= 1 << MaxCodeLength >> token & (1<<MaxCodeLength - 1) // nothing for token 0
			symbol++
		}
		r.position += used
	}
	if free != 0 {
		return errIncompleteCode
	}
	return nil
}
