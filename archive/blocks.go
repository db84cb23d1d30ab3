package archive

import (
	"fmt"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/block"
)

// BlockInfo describes a block.
type BlockInfo struct {
	Frame  Range // where it is in the archive
	Size   int   // decoded
	Method block.Method
}

// BlockInfo describes block n, counting from 0, from the index alone.
// If there is no such block, the error wraps [io/fs.ErrNotExist].
func (r *Reader) BlockInfo(n int64) (BlockInfo, error) {
	row, err := r.archive.Row(n)
	if err != nil {
		return BlockInfo{}, err
	}
	return BlockInfo{Frame: Range(row.Frame), Size: r.archive.SizeOfBlock(n), Method: row.Method}, nil
}

// ReadBlock returns the decoded bytes of block n, reading no other block. If part of them is
// padding for an incomplete file, they come with an error that wraps [ErrIncomplete].
func (r *Reader) ReadBlock(n int64) ([]byte, error) {
	b, err := r.archive.Block(format.Place{Number: n})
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
	frame, err := r.archive.BlockFrame(nil, n)
	if err != nil {
		return nil, err
	}
	return frame.InspectBlock()
}
