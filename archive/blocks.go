package archive

import (
	"fmt"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/block"
)

// BlockInfo describes a block.
type BlockInfo struct {
	Frame  Range // where it is in the archive, or in the part that lends it
	Size   int   // decoded
	Method block.Method
}

// BlockInfo describes block n, counting from 0. For one of the archive's own it reads the index alone.
// If there is no such block, the error wraps [io/fs.ErrNotExist].
func (r *Reader) BlockInfo(n int64) (BlockInfo, error) {
	if n >= r.archive.Blocks() {
		frame, err := r.blockFrame(n)
		if err != nil {
			return BlockInfo{}, err
		}
		return BlockInfo{Frame: Range(frame.Extent()), Size: frame.RawSize, Method: block.MethodOf(frame.Payload)}, nil
	}
	row, err := r.archive.Row(n)
	if err != nil {
		return BlockInfo{}, err
	}
	return BlockInfo{Frame: Range(row.Frame), Size: r.archive.SizeOfBlock(n), Method: row.Method}, nil
}

// ReadBlock returns the decoded bytes of block n, reading no other block. If part of them is
// padding for an incomplete file, they come with an error that wraps [ErrIncomplete].
// A part's blocks have the numbers of a [BlockMap], and can be read if some entry borrows from them.
func (r *Reader) ReadBlock(n int64) ([]byte, error) {
	place, err := r.placeOf(n)
	if err != nil {
		return nil, err
	}
	b, err := r.archive.Block(place)
	if err != nil {
		return nil, err
	}
	if len(b.Gaps) > 0 {
		return b.Data, fmt.Errorf("a file in block %d %w", n, ErrIncomplete)
	}
	return b.Data, nil
}

// InspectBlock describes how block n is encoded, with the tables that it stores.
func (r *Reader) InspectBlock(n int64) ([]block.Section, error) {
	frame, err := r.blockFrame(n)
	if err != nil {
		return nil, err
	}
	return frame.InspectBlock()
}

func (r *Reader) blockFrame(n int64) (format.Frame, error) {
	place, err := r.placeOf(n)
	if err != nil {
		return format.Frame{}, err
	}
	if place.Part == nil {
		return r.archive.BlockFrame(nil, n)
	}
	return r.archive.Parts().Frame(&place)
}
