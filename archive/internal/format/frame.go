package format

import (
	"errors"
	"fmt"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/block"
)

// Frames are in docs/format.md, "Frames".
const (
	FrameMagic      = "\xa7hf"
	FrameHeaderSize = 36

	// The offsets of the header's fields.
	kindAt       = 3
	sizeAt       = 4
	rawSizeAt    = 8
	blockSizeAt  = 12
	numberAt     = 16
	payloadSumAt = 24
	headerSumAt  = 32
)

// A Kind is the type of a frame.
type Kind byte

// The kinds that every reader must know.
const (
	KindBlock  Kind = 'B'
	KindPage   Kind = 'P'
	KindMirror Kind = 'M' // the second copy of a page
	KindTable  Kind = 'T'
	KindRoot   Kind = 'R'
)

// optional kinds are for additions that an older reader can do without.
func (k Kind) optional() bool { return k >= 'a' && k <= 'z' }

// A Frame says what it is and where it belongs, so that a scan can rebuild the index.
type Frame struct {
	Kind      Kind
	Number    int64 // among the frames of its kind
	Size      int   // of the payload
	RawSize   int   // of the payload's content, once decoded
	BlockSize int
	Sum       uint64 // of the payload

	Offset  int64
	Payload []byte // not yet checked against Sum
}

var errFrameHeader = errors.New("checksum mismatch in a frame's header")

// Extent returns where the frame is, with its header.
func (f *Frame) Extent() Range { return Range{f.Offset, int64(FrameHeaderSize + f.Size)} }

// Seal sets the size and checksum for encoded, which is room for the header and then the payload.
func (f *Frame) Seal(encoded []byte) {
	payload := encoded[FrameHeaderSize:]
	f.Size = len(payload)
	f.Sum = xxh3.Hash(payload)
}

// PutHeader binds the header to the frame's offset, so that a scan is not misled by an
// archive stored inside this one.
func (f *Frame) PutHeader(b []byte) {
	copy(b, FrameMagic)
	b[kindAt] = byte(f.Kind)
	le.PutUint32(b[sizeAt:], uint32(f.Size))
	le.PutUint32(b[rawSizeAt:], uint32(f.RawSize))
	le.PutUint32(b[blockSizeAt:], uint32(f.BlockSize))
	le.PutUint64(b[numberAt:], uint64(f.Number))
	le.PutUint64(b[payloadSumAt:], f.Sum)
	le.PutUint32(b[headerSumAt:], headerSum(b, f.Offset))
}

func headerSum(b []byte, offset int64) uint32 {
	return uint32(xxh3.HashSeed(b[:headerSumAt], uint64(offset)))
}

// ParseFrameHeader reads the header at the given offset, and checks its sizes against their limits.
func ParseFrameHeader(b []byte, offset int64) (Frame, error) {
	if string(b[:kindAt]) != FrameMagic || headerSum(b, offset) != le.Uint32(b[headerSumAt:]) {
		return Frame{}, At(errFrameHeader, offset)
	}
	f := Frame{
		Kind:      Kind(b[kindAt]),
		Size:      int(le.Uint32(b[sizeAt:])),
		RawSize:   int(le.Uint32(b[rawSizeAt:])),
		BlockSize: int(le.Uint32(b[blockSizeAt:])),
		Number:    int64(le.Uint64(b[numberAt:])),
		Sum:       le.Uint64(b[payloadSumAt:]),
		Offset:    offset,
	}
	if err := CheckBlockSize(f.BlockSize); err != nil {
		return Frame{}, At(err, offset)
	}
	sized, known := f.hasSoundSizes()
	if !known {
		return Frame{}, fmt.Errorf("%w: a frame of type %#x at byte %d", ErrNewer, byte(f.Kind), offset)
	}
	// No frame can have a greater number than there is room for frames before it.
	numbered := f.Number >= 0 && f.Number <= offset/FrameHeaderSize
	if f.Size < 0 || f.RawSize < 0 || !sized || !numbered {
		return Frame{}, At(errors.New("a frame's sizes or number are outside the limits"), offset)
	}
	return f, nil
}

func (f *Frame) hasSoundSizes() (sound, known bool) {
	switch f.Kind {
	case KindBlock:
		return f.RawSize >= 1 && f.RawSize <= f.BlockSize && f.Size <= maxBlockPayload(f.RawSize), true
	case KindPage, KindMirror:
		return f.RawSize <= maxPageSize && f.Size <= f.RawSize+block.MaxOverhead, true
	case KindTable:
		return f.RawSize == f.Size && f.Size <= maxTableSize, true
	case KindRoot:
		return f.RawSize == f.Size && f.Size <= MaxRootSize, true
	}
	return f.Size <= MaxRootSize, f.Kind.optional()
}

// maxBlockPayload has room for the encoded block, and for a gap at every other byte.
func maxBlockPayload(rawSize int) int { return 2*rawSize + block.MaxOverhead + 16 }

// Damaged describes damage to the frame.
func (f *Frame) Damaged(cause error) error { return f.Kind.Damaged(f.Number, At(cause, f.Offset)) }

// CheckPayload tests the payload's checksum. Every method that reads a payload starts with it.
func (f *Frame) CheckPayload() error {
	if xxh3.Hash(f.Payload) != f.Sum {
		return f.Damaged(ErrChecksum)
	}
	return nil
}
