package archive

import "github.com/huffar/huffar/block"

// The limits of the format. A [Writer] refuses to pass them, and readers refuse an archive
// that claims to, before allocating for the claim.
const (
	MinBlockSize = 4 << 10
	MaxBlockSize = block.MaxSize
	// MaxNameSize limits an entry's name, a link's target and an attribute's name, in bytes.
	MaxNameSize = 1<<16 - 1
	// MaxHoles limits the holes in one file.
	MaxHoles = 1 << 19
	// MaxXattrSize limits the names and values of one entry's extended attributes, together.
	MaxXattrSize = 4 << 20

	maxXattrs        = 1 << 16 // for each entry
	maxOwnerNameSize = 255
	maxPageSize      = block.MaxSize // both as stored, and for its names once they are expanded
	maxPageEntries   = 1 << 16
	maxRootSize      = 1 << 30
	maxOffset        = 1<<62 - 1 // so that the sum of two does not overflow

	// tableBlocks are located by each table of block offsets but the last.
	tableBlocks  = 4096
	maxTableSize = 16 * tableBlocks
)
