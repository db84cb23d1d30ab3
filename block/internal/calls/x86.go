package calls

import "encoding/binary"

// A site is a byte that a 32-bit distance seems to follow: the opcode of a call, or the ModRM
// byte of an operand that is relative to the instruction pointer. Jumps are left alone, since
// most stay within their function, where distances repeat and places do not.
const (
	callOpcode  = 0xE8
	storeOpcode = 0x89 // E8 after this is the ModRM byte of a move between registers

	relativeMask, relativeModRM = 0xC7, 0x05

	siteSize = 1 + 4
	// Only distances that fit in this many bits are converted. Others are seldom distances.
	reachBits = 28
)

// operandOpcodes has the common opcodes that take such an operand, each at its low four bits.
// A filler is not at its own, and so equals no byte that looks it up.
//
// None is from F8 to 07, as a converted distance's last byte is both before and after. So
// converting one site never makes or unmakes the next.
var operandOpcodes = [16]byte{
	0x0: 0x10, 0x1: 0x11, 0x3: 0x83, 0x6: 0xC6, 0x7: 0xC7, 0x8: 0x28, 0x9: 0x89, 0xB: 0x8B, 0xD: 0x8D, 0xF: 0x6F,
}

// Sites are found for this many bytes at once.
const batchSize = 4 << 10

// A siteList has room for a site at every byte of a batch, and for what the kernel writes past the last.
type siteList [batchSize + 8]uint16

// findSites lists the sites in code, which is a byte of context and then at most a batch.
func findSites(sites *siteList, code []byte) (count int) {
	return findSitesFrom(sites, 0, code, 1)
}

func findSitesFrom(sites *siteList, count int, code []byte, from int) int {
	for at := from; at < len(code); at++ {
		if mayFollow[code[at]]&mayPrecede[code[at-1]] != 0 {
			sites[count] = uint16(at)
			count++
		}
	}
	return count
}

// Two bytes make a site if their entries share a bit.
var mayPrecede, mayFollow = func() (before, at [256]uint8) {
	const call, operand = 1, 2
	for b := range 256 {
		if b != storeOpcode {
			before[b] |= call
		}
		if int(operandOpcodes[b&15]) == b {
			before[b] |= operand
		}
		if b&relativeMask == relativeModRM {
			at[b] = operand
		}
	}
	at[callOpcode] = call
	return before, at
}()

// withinReach returns the distance that has the same low bits as x.
func withinReach(x uint32) uint32 {
	return uint32(int32(x<<(32-reachBits)) >> (32 - reachBits))
}

// convertX86 converts code, which is at place in its section. The four bytes after a site are
// never sites themselves, converted or not, so both directions meet the same ones.
func (c *Converter) convertX86(code []byte, place int, way direction, row *loops) {
	free := 0 // the first byte that is not part of a site
	for start := 0; start+siteSize < len(code); start += batchSize {
		batch := code[start:]
		count := row.findSites(&c.sites, batch[:min(1+batchSize, len(batch)-4)])
		free = convertSites(batch, c.sites[:count], free, uint32(place+start), way) - batchSize
	}
}

// convertSites skips the sites before free, and returns where the last one ends.
func convertSites(code []byte, sites []uint16, free int, place uint32, way direction) int {
	for _, site := range sites {
		at := int(site)
		if at < free {
			continue
		}
		free = at + siteSize
		operand := code[at+1 : free : free]
		value := binary.LittleEndian.Uint32(operand)
		converted := withinReach(value + (place+uint32(free))*uint32(way))
		if value == withinReach(value) {
			value = converted
		}
		binary.LittleEndian.PutUint32(operand, value)
	}
	return free
}
