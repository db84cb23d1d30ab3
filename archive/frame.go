package archive

import (
	"errors"
	"fmt"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/block"
)

// Frames are in docs/format.md, "Frames".
const (
	frameMagic      = "\xa7hf"
	frameHeaderSize = 36
)

type frameKind byte

const (
	kindBlock  frameKind = 'B'
	kindPage   frameKind = 'P'
	kindMirror frameKind = 'M' // the second copy of a page
	kindTable  frameKind = 'T'
	kindRoot   frameKind = 'R'
)

// skippable kinds are for additions that an older reader can do without.
func (k frameKind) skippable() bool { return k >= 'a' && k <= 'z' }

// A frame says what it is and where it belongs, so that a scan can rebuild the index.
type frame struct {
	kind      frameKind
	number    int64 // among the frames of its kind
	size      int   // of the payload
	rawSize   int   // of the payload's content, once decoded
	blockSize int
	sum       uint64 // of the payload

	offset  int64
	payload []byte
}

var (
	errFrameHeader = errors.New("checksum mismatch in a frame's header")
	errMisplaced   = errors.New("another frame stands in its place")
)

func (f *frame) extent() Range { return Range{f.offset, int64(frameHeaderSize + f.size)} }

// putHeader binds the header to the frame's offset, so that a scan is not misled by an
// archive stored inside this one.
func (f *frame) putHeader(b []byte) {
	b[copy(b, frameMagic)] = byte(f.kind)
	le.PutUint32(b[4:], uint32(f.size))
	le.PutUint32(b[8:], uint32(f.rawSize))
	le.PutUint32(b[12:], uint32(f.blockSize))
	le.PutUint64(b[16:], uint64(f.number))
	le.PutUint64(b[24:], f.sum)
	le.PutUint32(b[32:], headerSum(b, f.offset))
}

func headerSum(b []byte, offset int64) uint32 { return uint32(xxh3.HashSeed(b[:32], uint64(offset))) }

func isFrameHeader(b []byte, offset int64) bool {
	return string(b[:len(frameMagic)]) == frameMagic && headerSum(b, offset) == le.Uint32(b[32:])
}

// parseFrameHeader also checks the sizes against their limits.
func parseFrameHeader(b []byte, offset int64) (frame, error) {
	if !isFrameHeader(b, offset) {
		return frame{}, at(errFrameHeader, offset)
	}
	f := frame{
		kind: frameKind(b[3]), size: int(le.Uint32(b[4:])), rawSize: int(le.Uint32(b[8:])), blockSize: int(le.Uint32(b[12:])),
		number: int64(le.Uint64(b[16:])), sum: le.Uint64(b[24:]), offset: offset,
	}
	if err := checkBlockSize(f.blockSize); err != nil {
		return frame{}, at(err, offset)
	}
	least, rawLimit, limit := f.size, f.size, maxRootSize // for the raw size, and for the payload
	switch f.kind {
	case kindBlock:
		least, rawLimit, limit = 1, f.blockSize, maxBlockPayload(f.rawSize)
	case kindPage, kindMirror:
		least, rawLimit, limit = 0, maxPageSize, f.rawSize+block.MaxOverhead
	case kindTable:
		limit = maxTableSize
	case kindRoot:
	default:
		if !f.kind.skippable() {
			return frame{}, fmt.Errorf("%w: a frame of type %#x at byte %d", ErrNewer, byte(f.kind), offset)
		}
		least, rawLimit = 0, f.rawSize
	}
	// No frame can have a greater number than there is room for frames before it.
	if f.size < 0 || f.size > limit || f.rawSize > rawLimit || f.rawSize < least ||
		f.number < 0 || f.number > offset/frameHeaderSize {
		return frame{}, at(errors.New("a frame's sizes or number are outside the limits"), offset)
	}
	return f, nil
}

// maxBlockPayload has room for the encoded block, and for a gap at every other byte.
func maxBlockPayload(rawSize int) int { return 2*rawSize + block.MaxOverhead + 16 }

// parseFrame reads the whole frame that the index has at offset.
func parseFrame(b []byte, offset int64, kind frameKind, number int64) (frame, error) {
	f, err := parseFrameHeader(b, offset)
	if err != nil {
		return f, err
	}
	if f.kind != kind || f.number != number || f.size != len(b)-frameHeaderSize {
		return f, at(errMisplaced, offset)
	}
	f.payload = b[frameHeaderSize:]
	return f, nil
}

func (f *frame) checkPayload() error {
	if xxh3.Hash(f.payload) != f.sum {
		return at(errChecksum, f.offset)
	}
	return nil
}
