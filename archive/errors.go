package archive

import (
	"errors"
	"fmt"

	"github.com/huffar/huffar/archive/internal/format"
)

// Errors of this package wrap these, for [errors.Is].
var (
	ErrNotArchive = format.ErrNotArchive
	ErrTruncated  = format.ErrTruncated
	ErrDamaged    = format.ErrDamaged
	ErrNewer      = format.ErrNewer
	// ErrPart is for content whose [Part] is missing, swapped or damaged. Such an error names the
	// part, and also wraps ErrDamaged.
	ErrPart = format.ErrPart
	// ErrPartDamaged is for an ErrPart whose part was found, and has lost the block.
	ErrPartDamaged = format.ErrPartDamaged
	// ErrJoined is for looking for the index of archives that are joined end to end. Such an error
	// also wraps ErrDamaged, though [CopyData] and [Verify] take joined streams.
	ErrJoined = format.ErrJoined
	// ErrIncomplete is for a file that could not be read to its end when it was archived.
	ErrIncomplete = format.ErrIncomplete
	// ErrInvalid is for an entry or an option that the format cannot hold.
	ErrInvalid = format.ErrInvalid
	// ErrDataOnly is for asking for the files of what a [DataWriter] wrote.
	ErrDataOnly = errors.New("it holds a stream, not files")
	// ErrHasEntries is for asking for the stream of an archive that a [Writer] wrote.
	ErrHasEntries = errors.New("it holds files, not a stream")
	// ErrClosed is for the use of a writer after Close or Abort, and for content that it had yet to read.
	ErrClosed = format.ErrClosed
)

// A BlockError says that a block is damaged. It wraps [ErrDamaged].
type BlockError struct {
	Block int64
	Cause error
}

func (e *BlockError) Error() string { return fmt.Sprintf("block %d is damaged (%v)", e.Block, e.Cause) }

// Unwrap returns ErrDamaged and the cause.
func (e *BlockError) Unwrap() []error { return []error{ErrDamaged, e.Cause} }

// A ForeignError says that a file is in a format that is known, but another. It wraps [ErrNotArchive].
type ForeignError struct {
	Format string // such as "tar", "zip", "gzip", "zstd", or "age" for one that package crypt opens
}

func (e *ForeignError) Error() string {
	if e.Format == "age" {
		return fmt.Sprintf("%v: it is encrypted with age", ErrNotArchive)
	}
	return fmt.Sprintf("%v: it is a %s file", ErrNotArchive, e.Format)
}

// Unwrap returns ErrNotArchive.
func (e *ForeignError) Unwrap() error { return ErrNotArchive }

func init() {
	format.BlockError = func(number int64, cause error) error { return &BlockError{Block: number, Cause: cause} }
	format.ForeignError = func(other string) error { return &ForeignError{Format: other} }
}
