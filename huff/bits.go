package huff

import "encoding/binary"

// bitWriter appends bits to a slice, most significant first.
type bitWriter struct {
	out     []byte
	pending uint64 // its low count bits are not yet in out
	count   uint
}

// write appends the low width bits of value, which has no others. width is at most 32.
func (w *bitWriter) write(value uint64, width uint) {
	w.pending = w.pending<<(width&63) | value
	w.count += width
	if w.count >= 32 {
		w.count -= 32
		w.out = binary.BigEndian.AppendUint32(w.out, uint32(w.pending>>(w.count&63)))
	}
}

// finish pads the last byte with zeros and returns the slice.
func (w *bitWriter) finish() []byte {
	for rest := int(w.count); rest > 0; rest -= 8 {
		w.out = append(w.out, byte(w.pending<<8>>rest))
	}
	return w.out
}

// peek returns at least 57 bits of src from the given bit position, at the top of the result.
// Bits past the end are zeros, so a reader may check its position once, when it is done.
func peek(src []byte, position int) uint64 {
	at := position >> 3
	if at+8 <= len(src) {
		return binary.BigEndian.Uint64(src[at:]) << (position & 7)
	}
	return peekAtEnd(src, position)
}

func peekAtEnd(src []byte, position int) uint64 {
	var last [8]byte
	copy(last[:], src[min(position>>3, len(src)):])
	return binary.BigEndian.Uint64(last[:]) << (position & 7)
}

// bitReader reads fields from a slice, most significant bit first.
type bitReader struct {
	src      []byte
	position int
}

func (r *bitReader) read(width int) int {
	value := peek(r.src, r.position) >> 1 >> ((63 - width) & 63)
	r.position += width
	return int(value)
}

func bytesFor(bitCount int) int { return (bitCount + 7) >> 3 }
