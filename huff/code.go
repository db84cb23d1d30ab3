package huff

// A Code is a canonical prefix code, given by each symbol's length in bits; 0 marks a symbol
// that has no code. Shorter codes come first, and codes of one length are in symbol order.
type Code [256]uint8

// NewCode returns the code that an [Encoder] gives to bytes with histogram h: the optimal one
// with no length over [MaxCodeLength]. The counts must sum to less than 2^56.
func NewCode(h *Histogram) *Code {
	code := new(Code)
	new(lengthFinder).find(code[:], h[:], MaxCodeLength)
	return code
}

// Words returns each symbol's code word, in the low bits of its element.
// No length may be over [MaxCodeLength].
func (c *Code) Words() [256]uint16 {
	var words [256]uint16
	assignWords(words[:], c[:])
	return words
}

// Cost returns the number of bits that bytes with histogram h take under c.
func (c *Code) Cost(h *Histogram) uint64 {
	var total uint64
	for symbol, count := range h {
		total += count * uint64(c[symbol])
	}
	return total
}

// perLength has an element for each code length, rounded up so that a masked index is in range.
type perLength [16]uint32

func assignWords(words []uint16, lengths []uint8) {
	var count, next perLength
	for _, length := range lengths {
		count[length%16]++
	}
	for length := 2; length <= MaxCodeLength; length++ {
		next[length] = (next[length-1] + count[length-1]) << 1
	}
	for symbol, length := range lengths {
		words[symbol] = uint16(next[length%16])
		next[length%16] += uint32(min(length, 1))
	}
}

// ranking is a complete code arranged for decoding. A symbol's rank is its place in code order.
type ranking struct {
	symbols [256]byte // by rank
	first   perLength // the rank of the first code of each length
	limit   perLength // the MaxCodeLength-bit values below limit[l] begin with a code of at most l bits
}

func (r *ranking) set(code *Code) {
	// The halves of the alphabet are counted apart, so that a run of one length is two chains.
	var low, high perLength
	for symbol := range 128 {
		low[code[symbol]%16]++
		high[code[128+symbol]%16]++
	}
	for length := 1; length <= MaxCodeLength; length++ {
		count := low[length] + high[length]
		r.first[length+1] = r.first[length] + count
		r.limit[length] = r.limit[length-1] + count<<(MaxCodeLength-length)
		low[length], high[length] = r.first[length], r.first[length]+low[length]
	}
	low[0], high[0] = r.first[MaxCodeLength+1], r.first[MaxCodeLength+1]+low[0] // the unused ranks
	for symbol := range 128 {
		a, b := &low[code[symbol]%16], &high[code[128+symbol]%16]
		r.symbols[byte(*a)], r.symbols[byte(*b)] = byte(symbol), byte(128+symbol)
		*a++
		*b++
	}
}

// withLength returns the symbols whose codes have the given length, in code order.
func (r *ranking) withLength(length int) []byte {
	return r.symbols[r.first[length]:r.first[length+1]]
}

// base returns what is added to a code word of the given length, modulo 256, to get its rank.
func (r *ranking) base(length int) byte {
	return byte(r.first[length] - r.limit[length-1]>>(MaxCodeLength-length))
}

// decode returns the symbol at the top of window and the length of its code.
func (r *ranking) decode(window uint64) (symbol byte, length int) {
	for length = 1; uint32(window>>(64-MaxCodeLength)) >= r.limit[length]; {
		length++
	}
	return r.symbols[byte(window>>(64-length))+r.base(length)], length
}
