package huff

import "math/bits"

// MaxCodeLength is the length in bits of the longest code.
const MaxCodeLength = 11

// heavier outweighs every real node, and two of it do not overflow.
const heavier = 1 << 62

// lengthFinder is the scratch space for finding optimal code lengths.
type lengthFinder struct {
	keys   [2][256]uint64 // count<<8 | symbol
	leaves [256 + 2]uint64
	nodes  [512]uint64
	// leavesIn[level][i] is how many of the level's i lightest items are leaves.
	leavesIn [MaxCodeLength][512]uint16
}

// find sets lengths[s] for each counts[s] so that the total of count × length is the least
// possible with no length over limit. Absent symbols get 0 and a lone symbol gets 1.
// The counts must sum to less than 2^56.
func (f *lengthFinder) find(lengths []uint8, counts []uint64, limit int) {
	clear(lengths)
	keys := f.sort(counts)
	n := len(keys)
	if n < 2 {
		for _, key := range keys {
			lengths[byte(key)] = 1
		}
		return
	}
	for i, key := range keys {
		f.leaves[i] = key >> 8
	}
	f.leaves[n], f.leaves[n+1] = heavier, heavier

	// atLeast[l] symbols, always the lightest, have a code of l bits or more.
	var atLeast [MaxCodeLength + 2]int
	if !f.huffman(&atLeast, n, limit) {
		f.packageMerge(&atLeast, n, limit)
	}
	for length := 1; length <= limit; length++ {
		for _, key := range keys[atLeast[length+1]:atLeast[length]] {
			lengths[byte(key)] = uint8(length)
		}
	}
}

// sort returns the keys of the symbols that occur, lightest first, by a radix sort.
func (f *lengthFinder) sort(counts []uint64) []uint64 {
	n, all := 0, uint64(0)
	for symbol, count := range counts {
		f.keys[0][byte(n)] = count<<8 | uint64(symbol)
		all |= count
		if count != 0 {
			n++
		}
	}
	const digitBits, digits = 6, 1 << 6
	from, to := &f.keys[0], &f.keys[1]
	for shift := 8; shift < 8+bits.Len64(all); shift += digitBits {
		var next [digits]uint32
		for _, key := range from[:n] {
			next[key>>(shift&63)%digits]++
		}
		start := uint32(0)
		for digit, size := range &next {
			next[digit] = start
			start += size
		}
		for _, key := range from[:n] {
			slot := &next[key>>(shift&63)%digits]
			to[byte(*slot)] = key
			*slot++
		}
		from, to = to, from
	}
	return from[:n]
}

// huffman builds the unrestricted tree with two queues and reports whether it fits the limit.
func (f *lengthFinder) huffman(atLeast *[MaxCodeLength + 2]int, n, limit int) bool {
	// Node i is made of items 2i and 2i+1 of the merged order, which leavesIn records.
	leavesIn := &f.leavesIn[0]
	leaf, node := uint(0), uint(0)
	for made := range uint(n - 1) {
		f.nodes[made%512] = heavier
		var sum uint64
		for range 2 {
			a, b := f.leaves[leaf], f.nodes[node%512]
			isNode := uint((b - a) >> 63)
			sum += min(a, b)
			node += isNode
			leaf += 1 - isNode
		}
		f.nodes[made%512] = sum
		leavesIn[(2*made+2)%512] = uint16(leaf)
	}
	items := 2*n - 2
	for length := 1; length <= limit; length++ {
		atLeast[length] = int(leavesIn[items])
		items = 2 * (items - atLeast[length])
	}
	return items == 0
}

// packageMerge solves the length-limited problem exactly (Larmore and Hirschberg). Each level
// merges the leaves with the pairs of the level below; the top level's 2n-2 lightest items,
// unpacked, hold each leaf once for every bit of its code.
func (f *lengthFinder) packageMerge(atLeast *[MaxCodeLength + 2]int, n, limit int) {
	var lists [2][256 + 1]uint64
	packages, merged := &lists[0], &lists[1]
	packages[0] = heavier
	count := 0   // packages from the level below
	settled := 0 // pairs that this level shares with the level below
	for level := range limit {
		leavesIn := &f.leavesIn[level]
		if level > 0 {
			copy(leavesIn[:2*settled+1], f.leavesIn[level-1][:])
			copy(merged[:settled], packages[:])
		}
		leaf := uint(leavesIn[2*settled])
		pack := uint(2*settled) - leaf
		pairs := min((n+count)/2, n-1)
		for i := settled; i < pairs; i++ {
			a0, a1, b0, b1 := f.leaves[leaf], f.leaves[leaf+1], packages[pack], packages[min(pack+1, uint(count))]
			merged[i] = min(a0+a1, a0+b0, b0+b1)
			taken := uint((b0-a1)>>63) + uint((b1-a0)>>63)
			pack += taken
			leaf += 2 - taken
			leavesIn[(2*i+2)%512] = uint16(leaf)
		}
		merged[pairs] = heavier

		// The next merge repeats this one for as long as it looks only at unchanged packages.
		same := settled
		for same < count && merged[same] == packages[same] {
			same++
		}
		for settled < same && 2*settled-int(leavesIn[2*settled])+1 < same {
			settled++
		}
		packages, merged, count = merged, packages, pairs
	}
	items := 2*n - 2
	for length := 1; length <= limit; length++ {
		atLeast[length] = int(f.leavesIn[limit-length][items])
		items = 2 * (items - atLeast[length])
	}
}
