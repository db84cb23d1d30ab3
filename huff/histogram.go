package huff

import "math"

// A Histogram holds how often each byte value occurs.
type Histogram [256]uint64

// Add counts the bytes of data into h.
func (h *Histogram) Add(data []byte) {
	var c counter
	for len(data) > 0 {
		n := min(len(data), maxChunk)
		c.add(h, data[:n], fastest)
		data = data[n:]
	}
}

// Entropy returns the order-0 entropy in bits for each byte: no code for single bytes does better.
func (h *Histogram) Entropy() float64 {
	var total, bits float64
	for _, count := range h {
		total += float64(count)
	}
	for _, count := range h {
		if count != 0 {
			bits += float64(count) / total * math.Log2(total/float64(count))
		}
	}
	return bits
}

const (
	// quarterPiece bytes are sorted into quarters at a time. countQuarter counts in bytes,
	// and adds at most 8 to one for each quarterStep, so it may take 31 steps.
	quarterStep  = 128
	quarterPiece = 31 * quarterStep
	// quarterRoom leaves room for padding, and keeps the quarters out of each other's cache sets.
	quarterRoom = quarterPiece + 3*quarterStep + 64

	minVectorCount = 1024
)

// counter is the scratch space for counting at most maxChunk bytes.
type counter struct {
	quarters [4 * quarterRoom]byte
}

func (c *counter) add(h *Histogram, data []byte, kernel Kernel) {
	if kernel == AVX512 && len(data) >= minVectorCount {
		data = c.addVectors(h, data)
	}
	if len(data) >= minVectorCount {
		data = addGroups(h, data)
	}
	for _, b := range data {
		h[b]++
	}
}

// addGroups counts groups of 16 bytes of data and returns the rest. Neighbours go to different
// tables, so that a repeated byte does not wait for its own last increment.
func addGroups(h *Histogram, data []byte) []byte {
	var t [8][256 + 8]uint32 // the padding keeps one symbol's counters from aliasing at 4 KiB
	i := 0
	for ; i < len(data)-15; i += 16 {
		group := (*[16]byte)(data[i : i+16])
		t[0][group[0]]++
		t[1][group[1]]++
		t[2][group[2]]++
		t[3][group[3]]++
		t[4][group[4]]++
		t[5][group[5]]++
		t[6][group[6]]++
		t[7][group[7]]++
		t[0][group[8]]++
		t[1][group[9]]++
		t[2][group[10]]++
		t[3][group[11]]++
		t[4][group[12]]++
		t[5][group[13]]++
		t[6][group[14]]++
		t[7][group[15]]++
	}
	for s := range h {
		h[s] += uint64(t[0][s] + t[1][s] + t[2][s] + t[3][s] + t[4][s] + t[5][s] + t[6][s] + t[7][s])
	}
	return data[i:]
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
