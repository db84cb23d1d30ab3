package lz

import (
	"math/bits"
)

// A rung is a hash table that gives the nearest place where a string of one length came before.
type rung struct {
	length, tableBits int
	// Only one string in 2^sparseBits, chosen by its hash, is noted and looked up. A long match
	// holds many strings, and is extended back from the first that is found.
	sparseBits int
}

// A hash covers the bytes of the rung below, and the word that ends at its own length.
var rungs = [...]rung{
	{length: 3, tableBits: 16},
	{length: 4, tableBits: 20},
	{length: 6, tableBits: 22},
	{length: 9, tableBits: 22},
	{length: 16, tableBits: 22},
	{length: 32, tableBits: 22, sparseBits: 1},
	{length: 80, tableBits: 21, sparseBits: 2},
	{length: 6, tableBits: 20, sparseBits: 4}, // the scout
}

const (
	rungCount = len(rungs)
	// The last rung stands alone. It tells noise from other data, and is the only one that notes noise.
	scout = rungCount - 1
	// ladderReach is how many bytes must follow a position for it to be hashed.
	ladderReach = 128
	// A stretch of positions goes through one table at a time, which keeps that table in the cache.
	stretchSize = 256 << 10
	// A stride is as many positions as are worked on in the first-level cache.
	strideSize = 256
	// stagger words keep the rungs' results out of each other's cache sets.
	stagger = 80

	// A slot holds a position, and above it more bits of the hash.
	positionBits = 24
)

// A ladder finds, for each position, the nearest match of at least each rung's length. That is nearly
// what a binary tree finds, but no load waits for another, so cache misses overlap, and the work for a
// position is the same on any data.
type ladder struct {
	memory []uint32
	tables [rungCount][]uint32
	hashes []uint64
	// found has the offsets for the stretch from start to end, or 0. They are likely, not certain.
	found      [rungCount][]uint32
	start, end int
	noise      bool // the stretch is not worth parsing

	// offsets lists the different ones for each position of a stride, from bounds[i] to bounds[i+1].
	// places has where their matches are.
	offsets, places        [strideSize*rungCount + 1]uint32
	bounds                 [strideSize + 1]uint16
	strideStart, strideEnd int

	touched byte // keeps the loads that only fill the cache from being optimised away
}

// slots returns the size of the rung's table for a section.
func (r rung) slots(size int) int {
	sizeBits := bits.Len(uint(max(size, strideSize) - 1))
	return 1 << min(r.tableBits, sizeBits-r.sparseBits)
}

// ladderMemory returns how many words the tables and their results take for a section.
func ladderMemory(size int) (words int) {
	for _, r := range rungs {
		words += r.slots(size) + min(size, stretchSize) + stagger
	}
	return words
}

func (l *ladder) reset(size int) {
	stretch := min(size, stretchSize)
	if cap(l.hashes) < stretch {
		l.hashes = make([]uint64, stretch)
	}
	total := ladderMemory(size)
	if cap(l.memory) < total && size > 1<<20 {
		l.memory = make([]uint32, ladderMemory(1<<positionBits)) // once, and not in steps that leave garbage
	}
	l.memory = sized(l.memory, total)
	clear(l.memory)
	rest := l.memory
	for i, r := range rungs {
		count := r.slots(size)
		l.tables[i], rest = rest[:count], rest[count:]
		l.found[i], rest = rest[:stretch], rest[stretch+stagger:]
	}
	l.start, l.end, l.strideEnd = 0, 0, 0
}

// seek returns the first position from pos on that is worth parsing, and the end of its stretch.
// Positions must be asked for in order.
func (l *ladder) seek(src []byte, pos int) (start, end int) {
	for pos < len(src) {
		if pos >= l.end {
			l.advance(src, pos)
		}
		if !l.noise {
			return pos, l.end
		}
		pos = l.end
	}
	return pos, pos
}

// at returns the offsets for a position in the stretch, nearest first.
func (l *ladder) at(src []byte, pos int) []uint32 {
	if pos >= l.strideEnd {
		l.gather(src, pos)
	}
	i := pos - l.strideStart
	return l.offsets[l.bounds[i]:l.bounds[i+1]]
}

// gather lists the offsets for the stride at pos.
func (l *ladder) gather(src []byte, pos int) {
	l.strideStart, l.strideEnd = pos, min(pos+strideSize, l.end)
	count := 0
	places := &l.places
	for i := range l.strideEnd - pos {
		previous := uint32(0)
		for r := range l.found {
			offset := l.found[r][pos-l.start+i]
			l.offsets[count] = offset
			places[count] = uint32(pos+i) - offset
			if offset == 0 {
				offset = previous
			}
			count += 1 - oneIfZero(offset^previous)
			previous = offset
		}
		l.bounds[i+1] = uint16(count)
	}
	var sum byte // load a byte of each match, so that those cache misses overlap too
	for _, place := range places[:count] {
		sum += src[place]
	}
	l.touched = sum
}

// advance notes and looks up the next stretch. It passes over most of a very long match.
func (l *ladder) advance(src []byte, pos int) {
	l.start = max(l.end, pos-stretchSize/2)
	l.end = min(l.start+stretchSize, len(src))
	count := max(0, min(l.end, len(src)-ladderReach)-l.start)
	hashes := l.hashes[:count]
	clear(hashes)
	l.climb(src, scout, hashes)
	l.noise = looksRandom(src[l.start:l.end]) && !l.scoutFinds(src)
	if l.noise {
		return
	}
	clear(hashes)
	for rung := range scout {
		l.climb(src, rung, hashes)
	}
}

// climb takes the stretch's hashes from the rung below to this one, and through its table.
func (l *ladder) climb(src []byte, rung int, hashes []uint64) {
	length := rungs[rung].length
	words := src[min(l.start+max(0, length-8), len(src)):]
	drop := uint(8 * max(0, 8-length))
	clear(l.found[rung])
	for at := 0; at < len(hashes); at += strideSize {
		stride := hashes[at:min(at+strideSize, len(hashes))]
		hashWords(stride, words[at:], drop)
		l.swap(rung, stride, at)
	}
}

// looksRandom reports whether two bytes of data are equal hardly more often than by chance.
func looksRandom(data []byte) bool {
	var counts [256]uint64
	for _, b := range data {
		counts[b]++
	}
	var pairs uint64
	for _, count := range &counts {
		pairs += count * (count - 1)
	}
	byChance := uint64(len(data)) * uint64(len(data)) / 256
	return len(data) >= 4<<10 && pairs < byChance+byChance/32
}

// scoutFinds reports whether about a thousandth of the stretch, or more, has come before.
func (l *ladder) scoutFinds(src []byte) bool {
	matches := 0
	for i, offset := range l.found[scout][:l.end-l.start] {
		if offset != 0 && load32(src, l.start+i) == load32(src, l.start+i-int(offset)) {
			matches++
		}
	}
	return matches<<rungs[scout].sparseBits > (l.end-l.start)>>10
}

// hashWords mixes into each hash the word at its position, less the last drop bits.
func hashWords(hashes []uint64, src []byte, drop uint) {
	_ = src[len(hashes)+7]
	factor := uint64(multiplier) << drop
	for i, hash := range hashes {
		hashes[i] = hash*hashMixer + peek64(src, i)*factor
	}
}

const hashMixer = 0xC2B2AE3D27D4EB4F

// oneIfZero has no branch to mispredict.
func oneIfZero(x uint32) int { return int((uint64(x) - 1) >> 63) }

// swap puts a stride's positions in a rung's table, and turns those that they replace into offsets.
func (l *ladder) swap(rung int, hashes []uint64, at int) {
	table := l.tables[rung]
	shift := uint(bits.LeadingZeros64(uint64(len(table))) + 1)
	mask := uint32(1)<<rungs[rung].sparseBits - 1
	var slots, entries [strideSize]uint32
	count := 0
	pos := uint32(l.start + at)
	for i, hash := range hashes {
		slots[byte(count)] = uint32(hash >> (shift & 63))
		check := uint32(hash>>34) << positionBits
		entries[byte(count)] = check | (pos + uint32(i))
		count += oneIfZero(uint32(hash>>32) & mask)
	}
	l.touched += touch(table, slots[:count])
	found := l.found[rung][at:]
	for i, slot := range slots[:count] {
		entry := entries[i]
		here := entry & (1<<positionBits - 1)
		offset := entry - table[slot]
		table[slot] = entry
		if offset > here { // the hashes differ
			offset = 0
		}
		found[here-pos] = offset
	}
}

// touch loads the slots in a loop so short that many cache misses overlap.
//
//go:noinline
func touch(table, slots []uint32) byte {
	var sum uint32
	for _, slot := range slots {
		sum += table[slot]
	}
	return byte(sum)
}

// commonLength counts the bytes from pos up to limit that agree with those offset before.
func commonLength(src []byte, pos, offset, limit int) int {
	at := pos
	for ; at+8 <= limit; at += 8 {
		diff := peek64(src, at) ^ peek64(src, at-offset)
		if diff != 0 {
			return at - pos + bits.TrailingZeros64(diff)>>3
		}
	}
	for at < limit && src[at] == src[at-offset] {
		at++
	}
	return at - pos
}
