package archive

import (
	"github.com/huffar/huffar/archive/internal/format"
)

// The limits of the format. A [Writer] refuses to pass them, and readers refuse an archive
// that claims to, before allocating for the claim.
const (
	MinBlockSize = format.MinBlockSize // 4 KiB
	MaxBlockSize = format.MaxBlockSize // 16 MiB
	// MaxNameSize limits an entry's name, a link's target and an attribute's name, in bytes.
	MaxNameSize = format.MaxNameSize // 65,535
	// MaxHoles limits the holes in one file.
	MaxHoles = format.MaxHoles // 524,288
	// MaxXattrSize limits the names and values of one entry's extended attributes, together.
	MaxXattrSize = format.MaxXattrSize // 4 MiB
)
