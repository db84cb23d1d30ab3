package frames

import "github.com/huffar/huffar/archive/internal/format"

// NoBlock is the number of no block.
const NoBlock = -1

// A BlockSource gives out the frames of blocks to one goroutine, for workers to decode.
type BlockSource interface {
	Geometry() Geometry
	// Parts has the blocks that are borrowed.
	Parts() *Parts
	// Request starts to fetch a block. A source that cannot seek only goes forwards.
	Request(number int64, into *Request) error
}

// Geometry describes a BlockSource.
type Geometry struct {
	BlockSize int
	Ahead     int // how many blocks it pays to ask for ahead
	Seekable  bool
}

// A Request is a block's frame, or the way to fetch it. It keeps its buffer from one use to the next.
type Request struct {
	archive *Indexed // if not nil, a worker fetches the frame from where
	where   format.Range
	frame   format.Frame
	buffer  []byte
	err     error // the block is lost
}

// Reset empties the request.
func (r *Request) Reset() { *r = Request{buffer: r.buffer} }

// Decode is the workers' part of the request for the block with the given number.
func (r *Request) Decode(number int64, scratch *Scratch, advisor *Advisor, into *format.Block) error {
	frame, err := r.frame, r.err
	if r.archive != nil {
		advisor.around(r.archive.Source, r.where, func() {
			frame, err = r.archive.fetchBlock(&scratch.Frame, number, r.where)
		})
	}
	if err != nil {
		return err
	}
	return frame.DecodeBlock(&scratch.Decoder, into)
}
