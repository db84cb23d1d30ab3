package huff

const (
	// A part of the input is halved while its halves have at least shortestFit bytes.
	shortestFit = 1 << 10

	// A chunk's header and table take about chunkBits, and symbolBits for each symbol that has a code.
	chunkBits, symbolBits = 8 * 24, 3
	// chunkToll is the bits that another chunk must save to be worth the time that its table takes to decode.
	chunkToll = 8 * 160
)

// AppendFitted is like [Encoder.Append], but cuts src into shorter chunks where a code for each saves
// space. It is several times slower, and its result decodes in the same way.
func (e *Encoder) AppendFitted(dst, src []byte) []byte {
	for len(src) > 0 {
		var room [maxChunk / shortestFit]int
		var counts Histogram
		sizes, _ := e.fit(room[:0], src[:min(len(src), maxChunk)], &counts)
		for _, size := range sizes {
			dst = e.appendChunk(dst, src[:size], len(src))
			src = src[size:]
		}
	}
	return dst
}

// fit appends the sizes of the chunks that suit src, and estimates their bits. It counts src in counts,
// which must be empty.
func (e *Encoder) fit(sizes []int, src []byte, counts *Histogram) (_ []int, cost int) {
	if len(src) < 2*shortestFit {
		for _, b := range src {
			counts[b]++
		}
		return append(sizes, len(src)), e.chunkCost(counts)
	}
	var second Histogram
	half := len(src) / 2
	parts, firstCost := e.fit(sizes, src[:half], counts)
	parts, secondCost := e.fit(parts, src[half:], &second)
	for symbol, count := range &second {
		counts[symbol] += count
	}
	whole := e.chunkCost(counts)
	if whole <= firstCost+secondCost {
		return append(sizes, len(src)), whole
	}
	return parts, firstCost + secondCost
}

// chunkCost estimates the bits of a chunk with these counts, and adds the toll.
func (e *Encoder) chunkCost(counts *Histogram) int {
	symbols, size := 0, 0
	for _, count := range counts {
		symbols += int(min(count, 1))
		size += int(count)
	}
	if symbols == 1 {
		return chunkToll
	}
	e.finder.find(e.chunk.Code[:], counts[:], MaxCodeLength)
	coded := int(e.chunk.Code.Cost(counts)) + chunkBits + symbols*symbolBits
	return min(coded, 8*size) + chunkToll
}
