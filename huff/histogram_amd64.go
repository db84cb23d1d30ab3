//go:build !purego

package huff

const (
	// quarterPiece bytes are sorted into quarters at a time. countQuarter counts in bytes,
	// and adds at most 8 to one for each quarterStep, so it may take 31 steps.
	quarterStep  = 128
	quarterPiece = 31 * quarterStep
	// quarterRoom leaves room for padding, and keeps the quarters out of each other's cache sets.
	quarterRoom = quarterPiece + 3*quarterStep + 64
)

// counter is the scratch space for counting at most maxChunk bytes.
type counter struct {
	quarters [4 * quarterRoom]byte
}

// addVectors counts whole vectors of data and returns the rest. Bytes are sorted by their top
// two bits; the other six then name a bit of a 64-bit word, and a positional population count
// sums those words without touching a counter for each byte.
func (c *counter) addVectors(h *Histogram, data []byte) []byte {
	var counts [4][64]uint32
	for len(data) >= 64 {
		n := min(len(data), quarterPiece) &^ 63
		var sizes [4]int
		splitQuarters(&c.quarters[0], &data[0], n/64, quarterRoom, &sizes)
		for q, size := range sizes {
			if size == 0 {
				continue
			}
			// splitQuarters pads with zeros, which count as the quarter's first symbol.
			steps := (size + quarterStep - 1) / quarterStep
			countQuarter(&counts[q], &c.quarters[q*quarterRoom], steps)
			counts[q][0] -= uint32(steps*quarterStep - size)
		}
		data = data[n:]
	}
	for s := range h {
		h[s] += uint64(counts[s/64][s%64])
	}
	return data
}
