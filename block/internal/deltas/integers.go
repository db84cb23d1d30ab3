package deltas

import "encoding/binary"

// Integers are held in 32 bits whatever their width. The bits above it mean nothing.

// load fills values with the integers that are at the start of src and then step bytes apart.
func (s Shape) load(values []uint32, src []byte, step int) {
	for i := range values {
		values[i] = s.integer(src[i*step:])
	}
}

func (s Shape) integer(src []byte) (value uint32) {
	switch {
	case len(src) >= 4 && s.BigEndian:
		return binary.BigEndian.Uint32(src) >> s.spareBits()
	case len(src) >= 4:
		return binary.LittleEndian.Uint32(src)
	}
	for i, b := range src[:s.Width] {
		if s.BigEndian {
			value = value<<8 | uint32(b)
		} else {
			value |= uint32(b) << (8 * i)
		}
	}
	return value
}

func (s Shape) spareBits() uint { return uint(32-8*s.Width) & 31 }

// fold numbers a residue's values 0, -1, 1, -2 and so on, so that a small one has no high bits.
func fold(residue uint32, spareBits uint) uint32 {
	signed := int32(residue<<spareBits) >> spareBits
	return uint32(signed<<1 ^ signed>>31)
}

func unfold(folded uint32) uint32 { return folded>>1 ^ -(folded & 1) }

// store writes one channel's values into the frames that dst starts with. It is called for each
// channel in turn, and its twin may put off writing until the last.
func store(_ *buffers, dst []byte, values []uint32, s Shape, channel int) {
	dst = dst[channel*s.Width:]
	step := s.frameSize()
	switch {
	case s.Width == 1:
		store8(dst, values, step)
	case s.BigEndian:
		storeBigEndian(dst, values, step, s.Width)
	case s.Width == 2:
		store16(dst, values, step)
	case s.Width == 3:
		store24(dst, values, step)
	default:
		store32(dst, values, step)
	}
}

func store8(dst []byte, values []uint32, step int) {
	at := 0
	for _, value := range values {
		dst[at] = byte(value)
		at += step
	}
}

func store16(dst []byte, values []uint32, step int) {
	at := 0
	for _, value := range values {
		binary.LittleEndian.PutUint16(dst[at:at+2:at+2], uint16(value))
		at += step
	}
}

func store24(dst []byte, values []uint32, step int) {
	at := 0
	for _, value := range values {
		to := dst[at : at+3 : at+3]
		binary.LittleEndian.PutUint16(to, uint16(value))
		to[2] = byte(value >> 16)
		at += step
	}
}

func store32(dst []byte, values []uint32, step int) {
	at := 0
	for _, value := range values {
		binary.LittleEndian.PutUint32(dst[at:at+4:at+4], value)
		at += step
	}
}

// storeBigEndian writes the first two bytes and the last two, which overlap unless width is 4.
func storeBigEndian(dst []byte, values []uint32, step, width int) {
	at, rest := 0, width-2
	for _, value := range values {
		binary.BigEndian.PutUint16(dst[at:at+2:at+2], uint16(value>>(8*rest&31)))
		binary.BigEndian.PutUint16(dst[at+rest:at+width:at+width], uint16(value))
		at += step
	}
}
