package huff

import (
	"encoding/binary"
	"math/bits"
	"unsafe"
)

const (
	// laneCount streams are decoded side by side, to hide the latency of each lookup.
	laneCount = 6
	// roundLookups fit in the 57 bits that one load is sure to give.
	roundLookups = 57 / MaxCodeLength
	// roundMargin is how far a round may write: its last lookup stores a whole entry.
	roundMargin = (roundLookups-1)*entrySymbols + 8
)

// lanes is the state of the streams being decoded.
type lanes struct {
	stream   [laneCount]int
	position [laneCount]int // the next bit of src
	out, end [laneCount]int // the part of dst that is left
}

func (l *lanes) start(lane int, c *layout, stream int) {
	l.stream[lane], l.position[lane] = stream, 8*c.starts[stream]
	l.out[lane], l.end[lane] = c.segmentOf(stream)
}

func (l *lanes) repeat(lane, of int) {
	l.stream[lane], l.position[lane], l.out[lane], l.end[lane] = l.stream[of], l.position[of], l.out[of], l.end[of]
}

// hasRoom reports whether a lane can run one more round without a bounds check.
func (l *lanes) hasRoom(lane int, src []byte) bool {
	return l.out[lane]+roundMargin <= l.end[lane] && l.position[lane]>>3+8 <= len(src)
}

// decode expands the streams of c. The kernel runs until some lane nears its end; that stream
// is finished here, and its lane takes the next. When none is left, the lane repeats a live
// one, writing the same bytes to the same place, so that one kernel serves any number.
func (t *multiTable) decode(dst, src []byte, c *layout, kernel Kernel) error {
	var l lanes
	live, next := 0, 0
	for {
		for lane := 0; lane < laneCount; {
			switch {
			case lane == live && next < c.Streams:
				l.start(lane, c, next)
				live, next = live+1, next+1
			case lane >= live:
				l.repeat(lane, 0)
				lane++
			case l.hasRoom(lane, src):
				lane++
			default:
				position := t.finish(dst[l.out[lane]:l.end[lane]], src, l.position[lane], &c.Code)
				if !c.endsAt(l.stream[lane], position) {
					return errStreamEnd
				}
				live--
				l.repeat(lane, live)
			}
		}
		switch {
		case live == 0:
			return nil
		case kernel >= BMI2:
			decodeLanesBMI2(&t.entries, dst, src, &l.position, &l.out, &l.end)
		default:
			t.decodeLanes(dst, src, &l)
		}
	}
}

// finish decodes the last symbols of a stream and returns the bit position after them.
func (t *multiTable) finish(dst, src []byte, position int, code *Code) int {
	for len(dst) >= 2*entrySymbols {
		window := peek(src, position)
		for i := 0; i < roundLookups && len(dst) >= entrySymbols; i++ {
			entry := t.entries[window>>(64-MaxCodeLength)]
			binary.BigEndian.PutUint32(dst, uint32(entry>>32))
			dst = dst[byte(entry>>8):]
			window <<= entry & 63
			position += int(entry & 63)
		}
	}
	for i := range dst {
		dst[i] = byte(t.entries[peek(src, position)>>(64-MaxCodeLength)] >> 56)
		position += int(code[dst[i]])
	}
	return position
}

// decodeLanes runs rounds for as long as every lane has room.
func (t *multiTable) decodeLanes(dst, src []byte, l *lanes) {
	entries := &t.entries
	base := addressOf(dst, 0)
	for {
		for lane := range laneCount {
			if !l.hasRoom(lane, src) {
				return
			}
		}
		w0, w1, w2 := window(src, l.position[0]), window(src, l.position[1]), window(src, l.position[2])
		w3, w4, w5 := window(src, l.position[3]), window(src, l.position[4]), window(src, l.position[5])
		for range roundLookups {
			w0 = lookup(entries, w0, base, &l.out[0])
			w1 = lookup(entries, w1, base, &l.out[1])
			w2 = lookup(entries, w2, base, &l.out[2])
			w3 = lookup(entries, w3, base, &l.out[3])
			w4 = lookup(entries, w4, base, &l.out[4])
			w5 = lookup(entries, w5, base, &l.out[5])
		}
		l.position[0] += bits.TrailingZeros64(w0)
		l.position[1] += bits.TrailingZeros64(w1)
		l.position[2] += bits.TrailingZeros64(w2)
		l.position[3] += bits.TrailingZeros64(w3)
		l.position[4] += bits.TrailingZeros64(w4)
		l.position[5] += bits.TrailingZeros64(w5)
	}
}

// window loads a round's bits. Its lowest bit is set, and rises as bits are used, to count them.
func window(src []byte, position int) uint64 {
	return binary.BigEndian.Uint64((*[8]byte)(addressOf(src, position>>3))[:])<<(position&7) | 1
}

func lookup(entries *[tableSize]uint64, window uint64, dst unsafe.Pointer, out *int) uint64 {
	entry, at := entries[window>>(64-MaxCodeLength)], *out
	binary.BigEndian.PutUint64((*[8]byte)(unsafe.Add(dst, at))[:], entry)
	*out = at + int(byte(entry>>8))
	return window << (entry & 63)
}
