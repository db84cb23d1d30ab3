//go:build !purego

package huff

// packLanes streams are written at once by the AVX-512 encoder, one in each 64-bit lane.
const packLanes = 8

// widePacker drives the AVX-512 encoder.
type widePacker struct {
	// table holds the high bytes, then the low bytes, of 16-bit entries laid out like packer's.
	table   [512]byte
	scratch []byte
}

// pack writes the streams of c that have a whole segment, sets their starts and returns how
// many there are. A stream's size is unknown until it is written, so each goes through scratch.
func (w *widePacker) pack(dst, src []byte, c *layout, p *packer) int {
	whole := len(src) / c.segment
	if whole < packLanes/2 || c.segment > maxWideSegment {
		return 0
	}
	for symbol, entry := range &p.entries {
		w.table[symbol] = byte(entry >> 56)
		w.table[256+symbol] = byte(entry>>48) | byte(entry)
	}
	stride := (c.segment*MaxCodeLength/8 + packSlack) | 127 + 65 // an odd number of cache lines
	if len(w.scratch) < packLanes*stride {
		w.scratch = make([]byte, packLanes*stride)
	}
	for first := 0; first < whole; first += packLanes {
		var segments, positions [packLanes]int
		for lane := range packLanes {
			segments[lane] = min(first+lane, whole-1) * c.segment // spare lanes repeat the last
			positions[lane] = 8 * lane * stride
		}
		packWide(&w.table, &w.scratch[0], &src[0], &segments, &positions, c.segment/segmentUnit)
		for lane := range min(packLanes, whole-first) {
			start := c.starts[first+lane]
			c.starts[first+lane+1] = start + copy(dst[start:], w.scratch[lane*stride:bytesFor(positions[lane])])
		}
	}
	return whole
}
