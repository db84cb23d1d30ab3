package huff

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"unsafe"
)

const (
	// laneCount streams are decoded side by side, to hide the latency of each lookup.
	laneCount = 6
	// roundLookups fit in the 57 bits that one load is sure to give.
	roundLookups = 57 / MaxCodeLength
	// A round writes at most roundMargin bytes, as each lookup stores a whole entry, and uses at most roundBits.
	roundMargin = (roundLookups-1)*entrySymbols + 8
	roundBits   = roundLookups * MaxCodeLength
)

// lanes is the state of the streams being decoded. Each lane has a run of neighbouring streams,
// so that it reads and writes in one long sweep, which the CPU's prefetcher can follow.
type lanes struct {
	stream, stop [laneCount]int // the current stream, and the one after the run
	position     [laneCount]int // the next bit of src
	out, end     [laneCount]int // the part of the segment that is left
}

func (l *lanes) start(lane int, c *layout, stream, stop int) {
	l.stream[lane] = stream
	l.stop[lane] = stop
	l.position[lane] = 8 * c.starts[stream]
	l.out[lane], l.end[lane] = c.segmentOf(stream)
}

func (l *lanes) repeat(lane, of int) {
	l.stream[lane] = l.stream[of]
	l.stop[lane] = l.stop[of]
	l.position[lane] = l.position[of]
	l.out[lane] = l.out[of]
	l.end[lane] = l.end[of]
}

// advance gives a lane its next stream, or else half of the longest run that one of the live
// lanes has yet to begin. It reports whether there was any.
func (l *lanes) advance(lane, live int, c *layout) bool {
	if l.stream[lane]+1 < l.stop[lane] {
		l.start(lane, c, l.stream[lane]+1, l.stop[lane])
		return true
	}
	longest := lane
	for other := range live {
		if l.stop[other]-l.stream[other] > l.stop[longest]-l.stream[longest] {
			longest = other
		}
	}
	if longest == lane {
		return false
	}
	stop := l.stop[longest]
	l.stop[longest] -= (stop - l.stream[longest]) / 2
	l.start(lane, c, l.stop[longest], stop)
	return true
}

// hasRoom reports whether a lane can run one more round without a bounds check.
func (l *lanes) hasRoom(lane int, src []byte) bool {
	return l.out[lane]+roundMargin <= l.end[lane] && l.position[lane]>>3+8 <= len(src)
}

// decode expands the streams of c. The kernel runs until some lane nears its end; that stream
// is finished here, and its lane takes another. When none is left, the lane repeats a live
// one, writing the same bytes to the same place, so that one kernel serves any number.
func (t *multiTable) decode(dst, src []byte, c *layout, l *lanes, row *loops) error {
	*l = lanes{}
	live := min(laneCount, c.Streams)
	for lane := range live {
		l.start(lane, c, lane*c.Streams/live, (lane+1)*c.Streams/live)
	}
	for {
		for lane := 0; lane < laneCount; {
			switch {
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
				if !l.advance(lane, live, c) {
					live--
					l.repeat(lane, live)
				}
			}
		}
		if live == 0 {
			return nil
		}
		rounds := (8*(len(src)-7)-1-slices.Max(l.position[:]))/roundBits + 1 // that src has room for
		row.decodeLanes(t, dst, src, l, rounds)
	}
}

// finish decodes the last symbols of a stream and returns the bit position after them.
func (t *multiTable) finish(dst, src []byte, position int, code *Code) int {
	for len(dst) >= entrySymbols {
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

// decodeLanes runs up to the given number of rounds, for as long as every lane has room in dst.
// It takes the lanes three at a time, which the compiler can keep in registers.
func (t *multiTable) decodeLanes(dst, src []byte, l *lanes, rounds int) {
	_ = t.entries[0]
	base := addressOf(dst, 0)
	for ; rounds > 0; rounds-- {
		for lane := 0; lane < laneCount-2; lane += 3 {
			o0, o1, o2 := l.out[lane], l.out[lane+1], l.out[lane+2]
			if (l.end[lane]-roundMargin-o0)|(l.end[lane+1]-roundMargin-o1)|(l.end[lane+2]-roundMargin-o2) < 0 {
				return
			}
			w0, w1, w2 := window(src, l.position[lane]), window(src, l.position[lane+1]), window(src, l.position[lane+2])
			w0, o0 = t.lookup(w0, base, o0)
			w1, o1 = t.lookup(w1, base, o1)
			w2, o2 = t.lookup(w2, base, o2)
			w0, o0 = t.lookup(w0, base, o0)
			w1, o1 = t.lookup(w1, base, o1)
			w2, o2 = t.lookup(w2, base, o2)
			w0, o0 = t.lookup(w0, base, o0)
			w1, o1 = t.lookup(w1, base, o1)
			w2, o2 = t.lookup(w2, base, o2)
			w0, o0 = t.lookup(w0, base, o0)
			w1, o1 = t.lookup(w1, base, o1)
			w2, o2 = t.lookup(w2, base, o2)
			w0, o0 = t.lookup(w0, base, o0)
			w1, o1 = t.lookup(w1, base, o1)
			w2, o2 = t.lookup(w2, base, o2)
			l.out[lane], l.out[lane+1], l.out[lane+2] = o0, o1, o2
			l.position[lane] += bits.TrailingZeros64(w0)
			l.position[lane+1] += bits.TrailingZeros64(w1)
			l.position[lane+2] += bits.TrailingZeros64(w2)
		}
	}
}

// window loads a round's bits. Its lowest bit is set, and rises as bits are used, to count them.
func window(src []byte, position int) uint64 {
	return binary.BigEndian.Uint64((*[8]byte)(addressOf(src, position>>3))[:])<<(position&7) | 1
}

func (t *multiTable) lookup(window uint64, dst unsafe.Pointer, out int) (uint64, int) {
	entry := t.entries[window>>(64-MaxCodeLength)]
	binary.BigEndian.PutUint64((*[8]byte)(unsafe.Add(dst, out))[:], entry)
	return window << (entry & 63), out + int(byte(entry>>8))
}
