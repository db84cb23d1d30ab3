package lz

import "math/bits"

const (
	// The search skips the first lead bytes, and keeps positions relative to them. An empty
	// table slot is then a real position, and any match has a word before it to extend into.
	lead = 8
	// trail is how far from the end the search stops, so that it may load without checking.
	trail = vector + 16

	multiplier = 0x9E3779B185EBCA87
	// Shifting the multiplier left makes a hash ignore the last bytes of a word.
	hash5, hash6, hash8 = multiplier << 24 & (1<<64 - 1), multiplier << 16 & (1<<64 - 1), multiplier

	fastTableBits, deepTableBits = 15, 17

	// The step grows with the distance from the last match, and starts over at this period,
	// so that data that does not match passes quickly and yet what follows it is searched.
	skipPeriod = 1 << 15
)

// matchLength counts the bytes that agree at a and b, a > b. Like the kernels, it stops
// after the first vector that ends at or past limit.
func matchLength(src []byte, a, b, limit int) int {
	for n := 0; ; n += 8 {
		if diff := load64(src, a+n) ^ load64(src, b+n); diff != 0 {
			return n + bits.TrailingZeros64(diff)>>3
		}
		if (n+8)%vector == 0 && a+n+8 >= limit {
			return n + 8
		}
	}
}

// matchAt returns the sequence for a match at pos, extended backwards by up to a word.
func matchAt(src []byte, anchor, pos, candidate, length int) sequence {
	back := min(bits.LeadingZeros64(load64(src, pos-8)^load64(src, candidate-8))>>3, pos-anchor)
	return sequence{uint32(pos - back - anchor), uint32(length + back), uint32(pos - candidate)}
}

// searchFast fills out with the matches after anchor, greedily. It tries the last offset and
// two positions' hashes in each step. It returns their number and where the last one ends.
func searchFast(out *batch, src []byte, table []uint32, shift uint, anchor, offset int) (count, end int) {
	limit := len(src) - trail
	slot := func(pos int) *uint32 { return &table[load64(src, pos)*hash6>>(shift&63)] }
	for pos := max(anchor, lead+1); pos < limit && count < batchSize; {
		slot0, slot1 := slot(pos), slot(pos+1)
		candidate, second := int(*slot0)+lead, int(*slot1)+lead
		*slot0, *slot1 = uint32(pos-lead), uint32(pos+1-lead)
		switch {
		case load32(src, pos+2-offset) == load32(src, pos+2):
			pos, candidate = pos+2, pos+2-offset
		case load32(src, candidate) == load32(src, pos):
		case load32(src, second) == load32(src, pos+1):
			pos, candidate = pos+1, second
		default:
			pos += 2 + (pos-anchor)&(skipPeriod-1)>>6
			continue
		}
		length := minMatch + matchLength(src, pos+minMatch, candidate+minMatch, limit)
		out[count] = matchAt(src, anchor, pos, candidate, length)
		count++
		offset, anchor = pos-candidate, pos+length
		*slot(pos + 2) = uint32(pos + 2 - lead)
		*slot(anchor - 2) = uint32(anchor - 2 - lead)
		*slot(anchor - 1) = uint32(anchor - 1 - lead)
		pos = anchor
	}
	return count, anchor
}

// searchDeep is like searchFast, but keeps a table for 8-byte hashes beside one for 5-byte
// hashes, and is lazy: it gives up a match for a longer one that starts a byte later, or that
// it finds by hashing past the first one's end. The two tables' slots alternate in table.
func searchDeep(out *batch, src []byte, table []uint32, shift uint, anchor, offset int) (count, end int) {
	limit := len(src) - trail
	long := func(pos int) *uint32 { return &table[load64(src, pos)*hash8>>(shift&63)*2] }
	short := func(pos int) *uint32 { return &table[load64(src, pos)*hash5>>(shift&63)*2+1] }
	for pos := max(anchor, lead+1); pos < limit && count < batchSize; {
		longSlot, shortSlot := long(pos), short(pos)
		candidate, second := int(*longSlot)+lead, int(*shortSlot)+lead
		*longSlot, *shortSlot = uint32(pos-lead), uint32(pos-lead)
		repeats := load32(src, pos+1-offset) == load32(src, pos+1)
		switch {
		case repeats:
			pos, candidate = pos+1, pos+1-offset
		case load64(src, candidate) == load64(src, pos):
		case load32(src, second) == load32(src, pos):
			candidate = second
		default:
			pos += 1 + (pos-anchor)&(skipPeriod-1)>>7
			continue
		}
		length := minMatch + matchLength(src, pos+minMatch, candidate+minMatch, limit)

		if !repeats {
			slot := long(pos + 1)
			later := int(*slot) + lead
			*slot = uint32(pos + 1 - lead)
			if load64(src, later) == load64(src, pos+1) {
				if n := matchLength(src, pos+1, later, limit); n > length {
					pos, candidate, length = pos+1, later, n
				}
			}
			if skip := length - 7; skip > 0 {
				other := int(*long(pos + skip)) + lead - skip
				if other >= lead && other < pos && load32(src, other) == load32(src, pos) {
					if n := matchLength(src, pos, other, limit); n > length {
						candidate, length = other, n
					}
				}
			}
		}

		out[count] = matchAt(src, anchor, pos, candidate, length)
		count++
		offset, anchor = pos-candidate, pos+length
		*short(pos + 1), *long(pos + 2) = uint32(pos+1-lead), uint32(pos+2-lead)
		*short(anchor - 2), *long(anchor - 2) = uint32(anchor-2-lead), uint32(anchor-2-lead)
		*short(anchor - 1), *long(anchor - 1) = uint32(anchor-1-lead), uint32(anchor-1-lead)
		pos = anchor
	}
	return count, anchor
}
