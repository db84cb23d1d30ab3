package archive

import (
	"errors"
	"fmt"

	"github.com/huffar/huffar/block"
)

// Errors of this package wrap these, for [errors.Is].
var (
	ErrNotArchive = errors.New("not a huffar archive")
	ErrTruncated  = errors.New("the archive is truncated")
	ErrDamaged    = errors.New("damaged")
	ErrNewer      = errors.New("written by a newer huffar")
	// ErrIncomplete is for a file that could not be read to its end when it was archived.
	ErrIncomplete = errors.New("was incomplete when it was archived")
	// ErrInvalid is for an entry or an option that the format cannot hold.
	ErrInvalid = errors.New("cannot be archived")
	// ErrDataOnly is for asking for the files of what a [DataWriter] wrote.
	ErrDataOnly = errors.New("it holds a stream, not files")
	// ErrHasEntries is for asking for the stream of an archive that a [Writer] wrote.
	ErrHasEntries = errors.New("it holds files, not a stream")
	// ErrClosed is for the use of a writer after Close or Abort, and for content that it had yet to read.
	ErrClosed = errors.New("the archive's writer is closed")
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
	Format string // such as "tar", "zip", "gzip" or "zstd"
}

func (e *ForeignError) Error() string {
	return fmt.Sprintf("%v: it is a %s file", ErrNotArchive, e.Format)
}

// Unwrap returns ErrNotArchive.
func (e *ForeignError) Unwrap() error { return ErrNotArchive }

// damaged describes damage to the part of the archive that is named.
func damaged(part string, cause error) error {
	if errors.Is(cause, ErrNewer) {
		return cause
	}
	return fmt.Errorf("%s is %w (%w)", part, ErrDamaged, cause)
}

func blockDamaged(number int64, cause error) error {
	if errors.Is(cause, ErrNewer) {
		return cause
	}
	return &BlockError{Block: number, Cause: cause}
}

// decodeError places an error from package block. The frame's checksum has passed by then,
// so a method that is unknown is new, not damaged.
func decodeError(err error, offset int64) error {
	if errors.Is(err, block.ErrMethod) {
		return fmt.Errorf("%w: %w at byte %d", ErrNewer, err, offset)
	}
	return at(err, offset)
}

func at(cause error, offset int64) error { return fmt.Errorf("%w at byte %d", cause, offset) }
