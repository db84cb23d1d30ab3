package huff

import "encoding/binary"

const (
	// packGroup codes and the 7 bits that may be left from the last group fit in one word.
	packGroup = (64 - 7) / MaxCodeLength
	// packSlack is how far past a stream's end the packers may write.
	packSlack = 8
)

// packer writes one bit stream at a time.
type packer struct {
	// An entry has a code word in its top bits and the word's length in its low four.
	entries [256]uint64
}

func (p *packer) setCode(code *Code, words *[256]uint16) {
	for symbol, length := range code {
		p.entries[symbol] = uint64(words[symbol])<<((64-length)&63) | uint64(length)
	}
}

// pack writes the codes of src to dst, which has room for them and packSlack more bytes,
// and returns the size of the stream.
func (p *packer) pack(dst, src []byte, row *loops) int {
	read, position := row.pack(&p.entries, dst, src)

	// The rest goes after the bits that the last byte has already.
	// Bits go highest first (docs/format.md, "Huffman data").
	at, used := position>>3, uint64(position&7)
	unused := ^uint64(0) >> used
	pending := uint64(dst[at]) << 56 &^ unused
	for _, symbol := range src[read:] {
		entry := p.entries[symbol]
		word, length := entry&^15, entry&15
		pending |= word >> (used & 63)
		used += length
	}
	binary.BigEndian.PutUint64(dst[at:], pending)
	return at + bytesFor(int(used))
}

// packGeneric packs whole groups of src while dst has room for a word. It returns the bytes
// read and the bits written.
func packGeneric(entries *[256]uint64, dst, src []byte) (read, position int) {
	var pending, used uint64
	at := 0
	_ = entries[0]
	for ; read <= len(src)-packGroup && at <= len(dst)-8; read += packGroup {
		// Joining from the last code back lets an entry serve as its own shift count.
		group := (*[packGroup]byte)(addressOf(src, read))
		joined := entries[group[4]]
		total := joined
		entry := entries[group[3]]
		joined, total = joined>>(entry&63)|entry, total+entry
		entry = entries[group[2]]
		joined, total = joined>>(entry&63)|entry, total+entry
		entry = entries[group[1]]
		joined, total = joined>>(entry&63)|entry, total+entry
		entry = entries[group[0]]
		joined, total = joined>>(entry&63)|entry, total+entry

		pending |= joined &^ 15 >> (used & 63)
		used += total
		binary.BigEndian.PutUint64((*[8]byte)(addressOf(dst, at))[:], pending)
		pending <<= used & 56
		at += int(used & 56 >> 3)
		used &= 7
	}
	return read, 8*at + int(used)
}
