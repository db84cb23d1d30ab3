package disk

import (
	"iter"

	"github.com/huffar/huffar/archive"
)

const (
	anchorSize = 4 << 10
	// anchorFactor is odd, and fixed, so that every run finds the same.
	anchorFactor = 0x9e3779b97f4a7c15
	filterBits   = 20
)

// anchors are evenly spaced pieces of a file in the base. Their hash rolls, so that it is cheap to look
// for them at every offset of another file. That finds bytes which an insertion or a removal has moved.
type anchors struct {
	offsets map[uint64]int64 // by hash, of the first that has it
	filter  []uint64         // a bit for the top of each hash, which spares most lookups
	leaving uint64           // the weight of a byte as it leaves the hash
}

func anchorHash(piece []byte) (hash uint64) {
	for _, b := range piece {
		hash = (hash + uint64(b)) * anchorFactor
	}
	return hash
}

func filterBit(hash uint64) (word, mask uint64) {
	top := hash >> (64 - filterBits)
	return top / 64, 1 << (top % 64)
}

func newAnchors(p *pair, extents []archive.Range, spacing int64) *anchors {
	a := &anchors{offsets: map[uint64]int64{}, filter: make([]uint64, 1<<filterBits/64)}
	piece := make([]byte, anchorSize)
	piece[0] = 1
	a.leaving = anchorHash(piece)
	for _, extent := range extents {
		for at := extent.Offset; at+anchorSize <= extent.End() && p.readOld(piece, at); at += spacing {
			hash := anchorHash(piece)
			_, known := a.offsets[hash]
			if !known {
				a.offsets[hash] = at
				word, mask := filterBit(hash)
				a.filter[word] |= mask
			}
		}
	}
	return a
}

// in yields the places from start to end of the file on disk that have the hash of an anchor.
func (a *anchors) in(p *pair, start, end int64) iter.Seq[meeting] {
	return func(yield func(meeting) bool) {
		room := takeBuffer(compareChunk)
		defer room.release()
		for at := start; at+anchorSize <= end; {
			chunk := room.data[:min(compareChunk, end-at)]
			if !p.readOwn(chunk, at) || !a.roll(chunk, at, yield) {
				return
			}
			at += int64(len(chunk) - anchorSize + 1)
		}
	}
}

// roll goes through every piece that lies within chunk, and reports whether to go on.
func (a *anchors) roll(chunk []byte, offset int64, yield func(meeting) bool) bool {
	hash := anchorHash(chunk[:anchorSize-1])
	for i, entering := range chunk[anchorSize-1:] {
		hash = (hash + uint64(entering)) * anchorFactor
		word, mask := filterBit(hash)
		if a.filter[word]&mask != 0 {
			from, known := a.offsets[hash]
			if known && !yield(meeting{offset + int64(i), from}) {
				return false
			}
		}
		hash -= uint64(chunk[i]) * a.leaving
	}
	return true
}
