package block

import (
	"encoding/binary"
	"math/bits"
)

// Planes cannot use a repeat, and a short probe cannot see a far one. So one word in every stride
// of the block is noted, and at a few spots every word of one stride is looked up. If the bytes at
// a spot came before, at any distance, one of its words lines up with one that was noted.
const (
	repeatStride = 512
	// spotShare bytes of planes are judged by one spot.
	spotShare = 96 << 10
	// A spot repeats if most of alikeWords words in a row came before, or manyKnown single ones did,
	// as where the numbers are from a small set.
	alikeWords = 8
	manyKnown  = 8
	spotSize   = repeatStride + 8*alikeWords
)

// A repeatFinder has, for each hash of a word, the first and the last place that it was noted at.
type repeatFinder struct {
	src   []byte
	slots []repeatSlot
	shift uint
	noted int // places before this are in slots
}

type repeatSlot struct {
	first, last uint16 // counted in strides, from 1
}

func (f *repeatFinder) reset(src []byte) {
	tableBits := bits.Len(uint(len(src)/repeatStride)) + 2
	if cap(f.slots) < 1<<tableBits {
		f.slots = make([]repeatSlot, 1<<tableBits)
	}
	f.src = src
	f.slots = f.slots[:1<<tableBits]
	f.shift = uint(64 - tableBits)
	f.noted = 0
	clear(f.slots)
}

func (f *repeatFinder) slot(at int) *repeatSlot {
	const multiplier = 0x9E3779B185EBCA87
	return &f.slots[binary.LittleEndian.Uint64(f.src[at:])*multiplier>>(f.shift&63)]
}

// repeatsAt reports whether the bytes at spot came before. Spots must be asked for in order.
func (f *repeatFinder) repeatsAt(spot int) bool {
	for ; f.noted < spot; f.noted += repeatStride {
		slot := f.slot(f.noted)
		slot.last = uint16(f.noted/repeatStride + 1)
		if slot.first == 0 {
			slot.first = slot.last
		}
	}
	known := 0
	for at := spot; at < spot+repeatStride; at++ {
		slot := *f.slot(at)
		if slot.first == 0 {
			continue
		}
		equal := max(f.equalWords(at, slot.last), f.equalWords(at, slot.first))
		known += min(equal, 1)
		if equal >= alikeWords*3/4 || known == manyKnown {
			return true
		}
	}
	return false
}

// equalWords counts the words that agree at two places. It is 0 if the first ones do not.
func (f *repeatFinder) equalWords(at int, place uint16) int {
	here, there := f.src[at:], f.src[int(place-1)*repeatStride:]
	equal := 0
	for word := range alikeWords {
		if binary.LittleEndian.Uint64(here[8*word:]) == binary.LittleEndian.Uint64(there[8*word:]) {
			equal++
		} else if word == 0 {
			break
		}
	}
	return equal
}

// planesRepeat reports whether enough of what is planned as planes has come before in the block
// to be worth a search.
func (e *Encoder) planesRepeat(src []byte) bool {
	ready := false
	start, repeated := 0, 0
	for _, s := range e.sections {
		spots := max(s.size/spotShare, 2)
		share := s.size / spots
		for i := 1; i <= spots && s.shape.Width != 0 && share >= spotSize; i++ {
			if !ready {
				e.repeats.reset(src)
				ready = true
			}
			// The end of each share has the most before it.
			if e.repeats.repeatsAt(start + i*share - spotSize) {
				repeated += share
			}
			if repeated > len(src)/16 {
				return true
			}
		}
		start += s.size
	}
	return false
}
