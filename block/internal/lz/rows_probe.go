package lz

import "math/bits"

// The table of the row finder has a row for each hash of rowHashed bytes. A row is one cache line: the latest
// rowSlots positions, newest first, each above a tag of further bits of its hash. A vector compares all the tags
// at once, so the source is read only where it is likely to match.
const (
	rowSlots  = 16
	tagBits   = 8
	rowHashed = 5

	// rowTrail is how far from the end the probes stop, so that they may load without checking.
	rowTrail = 2 * vector
	// A probe stops measuring a match at rowEnough bytes, which bounds its work.
	rowEnough = 256
)

// Matches are compared by their worth, in bits. A byte before a match's start is a literal, and so costs more than
// one after its end, which the next match is likely to cover. An offset costs its bits, a repeat next to nothing.
const (
	startWorth = 6
	endWorth   = 4
	mostPrice  = 32
)

// A rank packs a match into a number that is greater for a better one, and 0 for none.
// From the top, it has the worth, vector - start, the end and the offset. Start and end count from the probe's from.
const rankEnd, rankStart, rankWorth = 24, 34, 40

func rankOf(start, end, offset, price int) uint64 {
	early := vector - start
	worth := early*startWorth + end*endWorth + mostPrice - price
	return uint64(worth)<<rankWorth | uint64(early)<<rankStart | uint64(end)<<rankEnd | uint64(offset)
}

type probeLoop func(src []byte, rows []uint32, repeats *[repeatCodes]uint32,
	shift uint, noted, from, key int, repeatNeeds, rowNeeds uint32) (best uint64)

// probeRow notes the positions from noted up to key, and returns the rank of the best match at or just after from.
// It tries the repeat offsets, and the offsets at which the bytes at key came before. Each must match the bytes
// that its needs name: a run of one or more bits, in which bit i stands for src[from+i].
//
// No repeat may exceed from, and both from and key must be at least rowTrail bytes from the end.
func probeRow(src []byte, rows []uint32, repeats *[repeatCodes]uint32,
	shift uint, noted, from, key int, repeatNeeds, rowNeeds uint32,
) (best uint64) {
	rowAt := func(pos int) (row *[rowSlots]uint32, tag byte) {
		hash := load64(src, pos) * hash5 >> (shift & 63)
		return (*[rowSlots]uint32)(rows[hash>>tagBits*rowSlots:]), byte(hash)
	}
	for pos := noted; pos < key; pos++ {
		row, tag := rowAt(pos)
		copy(row[1:], row[:])
		row[0] = uint32(pos)<<tagBits | uint32(tag)
	}

	for place, offset := range repeats {
		start, end, _ := measure(src, from, int(offset), repeatNeeds)
		if end > 0 {
			best = max(best, rankOf(start, end, int(offset), 1+place))
		}
	}
	row, tag := rowAt(key)
	for _, slot := range row {
		offset := key - int(slot>>tagBits)
		if byte(slot) != tag || offset < 1 || offset > from {
			continue
		}
		start, end, reach := measure(src, from, offset, rowNeeds)
		if end > 0 {
			best = max(best, rankOf(start, end, offset, bits.Len(uint(offset))))
			rowNeeds |= reach // later slots are further away, so they have to be longer
		}
	}
	return best
}

// measure returns the bounds, counted from from, of the match at offset that holds the needed bytes, or zeros.
// reach has the bits of the bytes after the first needed one, up to and including the one that ends the match.
func measure(src []byte, from, offset int, needs uint32) (start, end int, reach uint32) {
	first := bits.TrailingZeros32(needs)
	here, there := src[from:], src[from-offset:]
	if here[first] != there[first] {
		return 0, 0, 0
	}
	// Like the kernel, this stops after the first vector that ends at or past most.
	most := min(len(here)-rowTrail, rowEnough)
	most = max(vector, (most+vector-1)&^(vector-1))
	end = first
	for end < most {
		same := bits.TrailingZeros64(load64(here, end)^load64(there, end)) / 8
		end = min(end+same, most)
		if same < 8 {
			break
		}
	}
	if end < bits.Len32(needs) {
		return 0, 0, 0
	}
	start = first
	for start > 0 && here[start-1] == there[start-1] {
		start--
	}
	return start, end, byteRange(first+1, end+1)
}

// byteRange returns the bits from first up to end, as far as a vector goes.
func byteRange(first, end int) uint32 {
	return uint32(uint64(1)<<(min(end, vector)&63) - uint64(1)<<(first&63))
}
