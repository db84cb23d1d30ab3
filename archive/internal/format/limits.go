package format

import "github.com/huffar/huffar/block"

// The limits of docs/format.md, "Limits". A claim beyond them is refused before anything is allocated for it.
const (
	MinBlockSize = 4 << 10
	MaxBlockSize = block.MaxSize
	MaxNameSize  = 1<<16 - 1
	MaxHoles     = 1 << 19
	MaxXattrSize = 4 << 20
	MaxRootSize  = 1 << 30
	MaxOffset    = 1<<62 - 1 // so that the sum of two does not overflow

	maxXattrs        = 1 << 16 // for each entry
	maxOwnerNameSize = 255
	maxPageSize      = block.MaxSize // both as stored, and for its names once they are expanded
	maxPageEntries   = 1 << 16

	// MaxLoanBlocks limits the blocks that the loans of one record touch, counted for each loan.
	MaxLoanBlocks     = 1 << 20
	maxPageLoanBlocks = MaxLoanBlocks + 1<<16

	// TableBlocks are located by each table but the last.
	TableBlocks  = 4096
	maxTableSize = 16 * TableBlocks
)
