package huff

import (
	"math"
	"sync"
)

// A Histogram holds how often each byte value occurs.
type Histogram [256]uint64

var counters = sync.Pool{New: func() any { return new(counter) }}

// Add counts the bytes of data into h.
func (h *Histogram) Add(data []byte) {
	c, _ := counters.Get().(*counter)
	defer counters.Put(c)
	for len(data) > 0 {
		n := min(len(data), maxChunk)
		c.add(h, data[:n], Kernel(0).loops())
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

// minBulk bytes repay the tables of a kernel.
const minBulk = 1024

func (c *counter) add(h *Histogram, data []byte, row *loops) {
	if len(data) >= minBulk {
		data = row.count(c, h, data)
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
