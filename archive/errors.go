package archive

import (
	"bytes"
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
)

// A BlockError says that a block is damaged. It wraps [ErrDamaged].
type BlockError struct {
	Block int64
	Cause error
}

func (e *BlockError) Error() string { return fmt.Sprintf("block %d is damaged (%v)", e.Block, e.Cause) }

// Unwrap returns ErrDamaged and the cause.
func (e *BlockError) Unwrap() []error { return []error{ErrDamaged, e.Cause} }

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

// sniffSize bytes are enough to recognise every format in foreignFormats.
const sniffSize = 265

var foreignFormats = []struct {
	name   string
	offset int
	magic  string
}{
	{"zip", 0, "PK\x03\x04"},
	{"zip", 0, "PK\x05\x06"},
	{"gzip", 0, "\x1f\x8b\x08"},
	{"zstd", 0, "\x28\xb5\x2f\xfd"},
	{"xz", 0, "\xfd7zXZ\x00"},
	{"bzip2", 0, "BZh"},
	{"lz4", 0, "\x04\x22\x4d\x18"},
	{"7z", 0, "7z\xbc\xaf\x27\x1c"},
	{"tar", 257, "ustar"},
}

// identify says what a file is, by its first bytes, if it is certainly not an archive.
func identify(head []byte) error {
	if len(head) == 0 {
		return fmt.Errorf("%w: it is empty", ErrNotArchive)
	}
	for _, format := range foreignFormats {
		if !startsLikeArchive(head) && bytes.HasPrefix(head[min(format.offset, len(head)):], []byte(format.magic)) {
			return fmt.Errorf("%w: it is a %s file", ErrNotArchive, format.name)
		}
	}
	return nil
}

func startsLikeArchive(head []byte) bool {
	n := min(len(head), len(headerMagic))
	return n > 0 && string(head[:n]) == headerMagic[:n]
}
