package calls

import "encoding/binary"

// BL calls a function, at a distance in words. ADRP loads an address, at a distance in pages,
// which it keeps in two fields.
const (
	wordSize = 4

	blMask, blOpcode     = 0xFC000000, 0x94000000
	adrpMask, adrpOpcode = 0x9F000000, 0x90000000
	adrpLow, adrpHigh    = 3 << 29, (1<<19 - 1) << 5
	pageBits             = 12
)

// convertARM64 converts the whole words of code, which is at place in its section.
func convertARM64(code []byte, place int, way direction) {
	for at := 0; at+wordSize <= len(code); at += wordSize {
		word := binary.LittleEndian.Uint32(code[at:])
		if word&blMask == blOpcode || word&adrpMask == adrpOpcode {
			binary.LittleEndian.PutUint32(code[at:], convertWord(word, uint32(place+at), way))
		}
	}
}

// convertWord converts a BL or an ADRP. Its opcode stays.
func convertWord(word, place uint32, way direction) uint32 {
	if word&blMask == blOpcode {
		return blOpcode | (word+place/wordSize*uint32(way))&^blMask
	}
	pages := word&adrpHigh>>3 | word&adrpLow>>29
	pages += place >> pageBits * uint32(way)
	return word&^(adrpLow|adrpHigh) | pages<<3&adrpHigh | pages<<29&adrpLow
}
