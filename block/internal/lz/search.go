package lz

import (
	"encoding/binary"
	"math/bits"
	"unsafe"
)

const (
	// The search skips the first lead bytes, and keeps positions relative to them. An empty
	// table slot is then a real position, and any match has a word before it to extend into.
	lead = 8
	// trail is how far from the end the search stops, so that it may load without checking.
	trail = vector + 16

	multiplier = 0x9E3779B185EBCA87
	// Shifting the multiplier left makes a hash ignore the last bytes of a word.
	hash5, hash6, hash8 = multiplier << 24 & (1<<64 - 1), multiplier << 16 & (1<<64 - 1), multiplier

	// The step grows with the distance from the last match, and starts over at this period,
	// so that data that does not match passes quickly and yet what follows it is searched.
	skipPeriod = 1 << 15
	// fastStep is how many positions the fast search tries at once.
	fastStep = 3
)

// matchLength counts the bytes that agree at a and b, a > b. Like the kernels, it stops
// after the first vector that ends at or past limit.
func matchLength(src []byte, a, b, limit int) int {
	for n := 0; ; n += 8 {
		diff := load64(src, a+n) ^ load64(src, b+n)
		if diff != 0 {
			return n + bits.TrailingZeros64(diff)>>3
		}
		if (n+8)%vector == 0 && a+n+8 >= limit {
			return n + 8
		}
	}
}

// vectorLength is matchLength for one vector, without checks.
func vectorLength(src []byte, a, b int) int {
	for n := 0; n < vector; n += 8 {
		diff := peek64(src, a+n) ^ peek64(src, b+n)
		if diff != 0 {
			return n + bits.TrailingZeros64(diff)>>3
		}
	}
	return vector
}

// peek64 is load64 without checks.
func peek64(src []byte, pos int) uint64 {
	return binary.LittleEndian.Uint64((*[8]byte)(addressOf(src, pos))[:])
}

// matchAt returns the sequence for a match at pos, extended backwards by up to a word.
func matchAt(src []byte, anchor, pos, candidate, length int) sequence {
	back := min(bits.LeadingZeros64(load64(src, pos-8)^load64(src, candidate-8))>>3, pos-anchor)
	return sequence{uint32(pos - back - anchor), uint32(length + back), uint32(pos - candidate)}
}

// A fastTable holds a position for each hash of 6 bytes. The low half of the hash is added to the position, and
// taken away when it is read. Other bytes then seldom give a position in range, which spares a load to compare them.
type fastTable struct {
	slots unsafe.Pointer
	shift uint
}

// swap notes that word is at pos, and returns where it may have been before. Positions are relative to lead.
func (t fastTable) swap(word uint64, pos int) uint32 {
	hash := word * hash6
	slot := (*uint32)(unsafe.Add(t.slots, hash>>(t.shift&63)*4))
	before := *slot - uint32(hash)
	*slot = uint32(pos) + uint32(hash)
	return before
}

// searchFast fills out with the matches after anchor, greedily. Each step looks up three positions. Of their
// candidates and the last offset, it takes the one that reaches furthest past the step, and extends it backwards.
// It returns the number of matches and where the last one ends.
func searchFast(out *batch, src []byte, table []uint32, shift uint, anchor, offset int) (count, end int) {
	// The table is used without checks, and so are words that start less than trail - 8 past the limit.
	_ = table[^uint64(0)>>(shift&63)]
	t := fastTable{unsafe.Pointer(&table[0]), shift}
	word := func(pos int) uint64 { return peek64(src, pos) }
	repeats := func(pos int) bool { return uint32(word(pos-offset)) == uint32(word(pos)) }
	limit := len(src) - trail
	for pos := max(anchor, lead+1); pos < limit && count < batchSize; {
		here := pos - lead
		first := t.swap(word(pos), here)
		second := t.swap(word(pos+1), here+1)
		third := t.swap(word(pos+2), here+2)

		start := pos + fastStep
		if min(first, second, third) < uint32(here) || repeats(start) || repeats(pos+1) {
			candidate := start - offset
			length := vectorLength(src, start, candidate)
			// The first of equals wins. Only a candidate that agrees where the best one ends can be longer.
			challenge := func(before uint32, toStart int) {
				other := int(before) + lead + toStart
				if before < uint32(here) && byte(word(other+length)) == byte(word(start+length)) {
					otherLength := vectorLength(src, start, other)
					if otherLength > length {
						candidate, length = other, otherLength
					}
				}
			}
			challenge(first, fastStep)
			challenge(second, fastStep-1)
			challenge(third, fastStep-2)
			if length == vector && start+vector < limit {
				length += matchLength(src, start+vector, candidate+vector, limit)
			}

			match := matchAt(src, anchor, start, candidate, length)
			if match[seqLength] >= minMatch {
				out[count] = match
				count++
				offset, anchor = start-candidate, start+length
				t.swap(word(start), start-lead)
				t.swap(word(anchor-1), anchor-1-lead)
				pos = anchor
				continue
			}
		}
		pos += fastStep + (pos-anchor)&(skipPeriod-1)>>6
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
				n := matchLength(src, pos+1, later, limit)
				if n > length {
					pos, candidate, length = pos+1, later, n
				}
			}
			skip := length - 7
			if skip > 0 {
				other := int(*long(pos + skip)) + lead - skip
				if other >= lead && other < pos && load32(src, other) == load32(src, pos) {
					n := matchLength(src, pos, other, limit)
					if n > length {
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
