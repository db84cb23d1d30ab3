package parity

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/bits"

	"github.com/zeebo/xxh3"
)

const (
	magic          = "\x89HFP"
	version        = 1
	flagLast       = 1
	checkedSize    = 44 // the part of a header under its checksum
	headerSize     = checkedSize + 4
	packetOverhead = headerSize + hashSize
)

// appendHeader appends the header of a packet that starts at this offset of the parity file.
// The offset in its checksum keeps a scan from taking the packets of a parity file that is stored in this one.
func (s stripe) appendHeader(b []byte, offset int64) []byte {
	start := len(b)
	var flags byte
	if s.last {
		flags = flagLast
	}
	b = append(b, magic...)
	b = append(b, version, flags)
	b = append(b, byte(bits.TrailingZeros(uint(s.slice))))
	b = append(b, byte(bits.TrailingZeros(uint(s.lanes))))
	b = binary.LittleEndian.AppendUint16(b, uint16(s.rows))
	b = binary.LittleEndian.AppendUint16(b, uint16(s.rate))
	b = binary.LittleEndian.AppendUint32(b, uint32(s.number))
	b = binary.LittleEndian.AppendUint32(b, uint32(s.size))
	b = binary.LittleEndian.AppendUint64(b, s.id)
	b = binary.LittleEndian.AppendUint64(b, s.previous)
	b = append(b, s.ending[:]...)
	return binary.LittleEndian.AppendUint32(b, uint32(xxh3.HashSeed(b[start:], uint64(offset))))
}

func (s stripe) appendPacket(b []byte, offset int64, payload []byte) []byte {
	b = s.appendHeader(b, offset)
	b = binary.LittleEndian.AppendUint64(b, s.payloadHash(offset, payload))
	return append(b, payload...)
}

func (s stripe) payloadHash(offset int64, payload []byte) uint64 {
	return xxh3.HashSeed(payload, s.id^uint64(offset))
}

// owns reports whether a packet is sound, and belongs to this stripe at this offset.
func (s stripe) owns(packet []byte, offset int64) bool {
	var header [headerSize]byte
	if !bytes.HasPrefix(packet, s.appendHeader(header[:0], offset)) {
		return false
	}
	return binary.LittleEndian.Uint64(packet[headerSize:]) == s.payloadHash(offset, packet[packetOverhead:])
}

// headerIsSound reports whether b, which starts with the magic, starts with a header that was written at this offset.
func headerIsSound(b []byte, offset int64) bool {
	if len(b) < headerSize {
		return false
	}
	return binary.LittleEndian.Uint32(b[checkedSize:]) == uint32(xxh3.HashSeed(b[:checkedSize], uint64(offset)))
}

// parseHeader reads a sound header, and checks it against the limits.
func parseHeader(b []byte, offset int64) (stripe, error) {
	if b[4] != version || b[5]&^flagLast != 0 {
		return stripe{}, fmt.Errorf("%w (version %d, flags %#x)", ErrNewer, b[4], b[5])
	}
	var s stripe
	s.last = b[5] == flagLast
	s.slice = 1 << b[6]
	s.lanes = 1 << b[7]
	s.rows = int(binary.LittleEndian.Uint16(b[8:]))
	s.rate = int(binary.LittleEndian.Uint16(b[10:]))
	s.number = int64(binary.LittleEndian.Uint32(b[12:]))
	s.size = int(binary.LittleEndian.Uint32(b[16:]))
	s.id = binary.LittleEndian.Uint64(b[20:])
	s.previous = binary.LittleEndian.Uint64(b[28:])
	s.ending = [8]byte(b[36:])
	fault := s.fault(offset)
	if fault != "" {
		return stripe{}, fmt.Errorf("%w: the packet at byte %d has %s", ErrDamaged, offset, fault)
	}
	return s, nil
}

// fault names the first limit that a header at this offset breaks. Each case relies on those before it.
func (s stripe) fault(offset int64) string {
	switch {
	case s.slice < minSlice || s.slice > maxSlice:
		return "a slice size out of range"
	case s.lanes < 1 || s.lanes > maxLanes:
		return "too many lanes"
	case s.rate < minRate || s.rate > fullRate:
		return "a rate out of range"
	case s.rows < 1 || s.rows > fieldSize || s.columns()+s.depth() > fieldSize:
		return "a number of rows out of range"
	case s.depth()*s.rowSize() > maxSums:
		return "too much parity for one stripe"
	case s.size < 0 || s.size > 2*s.stripeSize() || !s.last && s.size != s.stripeSize():
		return "a stripe size out of range"
	case s.number > 0 && s.size < s.stripeSize():
		return "a short stripe that is not the first"
	case offset < s.sectionStart() || offset >= s.sectionStart()+int64(s.sectionSize()):
		return "a place outside its section"
	}
	return ""
}
