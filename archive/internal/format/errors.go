package format

import (
	"errors"
	"fmt"

	"github.com/huffar/huffar/block"
)

// Package archive exports these, and says what they mean.
var (
	ErrNotArchive  = errors.New("not a huffar archive")
	ErrTruncated   = errors.New("the archive is truncated")
	ErrDamaged     = errors.New("damaged")
	ErrNewer       = errors.New("written by a newer huffar")
	ErrIncomplete  = errors.New("was incomplete when it was archived")
	ErrInvalid     = errors.New("cannot be archived")
	ErrPart        = errors.New("a part is missing, swapped or damaged")
	ErrPartDamaged = errors.New("a part is damaged")
	ErrClosed      = errors.New("the archive's writer is closed")
)

// Causes of damage that several packages find.
var (
	ErrMissing    = errors.New("its frame is missing")
	ErrMisplaced  = errors.New("another frame stands in its place")
	ErrBeyondData = errors.New("a file's content lies past the end of the data")
	ErrJoined     = errors.New("it is that of another archive, which is joined on")
	ErrChecksum   = errors.New("checksum mismatch")
)

// These make the two errors that have exported types. Those must be defined in package archive,
// which this one cannot import, so it puts its own functions here as it starts.
var (
	BlockError   = func(number int64, cause error) error { return Damaged(fmt.Sprint("block ", number), cause) }
	ForeignError = func(string) error { return ErrNotArchive }
)

// Damaged describes damage to the part of the archive that is named. What is merely new stays so.
func Damaged(part string, cause error) error {
	if errors.Is(cause, ErrNewer) {
		return cause
	}
	return fmt.Errorf("%s is %w (%w)", part, ErrDamaged, cause)
}

// Damaged describes damage to the frame of this kind that has the given number.
func (k Kind) Damaged(number int64, cause error) error {
	switch {
	case errors.Is(cause, ErrNewer):
		return cause
	case k == KindBlock:
		return BlockError(number, cause)
	case k == KindPage, k == KindMirror:
		return Damaged(fmt.Sprint("catalog page ", number), cause)
	case k == KindTable:
		return Damaged("a table of the index", cause)
	case k == KindRoot:
		return Damaged("the index", cause)
	}
	return Damaged("an optional frame", cause)
}

// IsLoss reports whether an error costs a part of the archive, and leaves the rest readable.
func IsLoss(err error) bool { return errors.Is(err, ErrDamaged) || errors.Is(err, ErrTruncated) }

// At adds an offset in the archive to a cause.
func At(cause error, offset int64) error { return fmt.Errorf("%w at byte %d", cause, offset) }

// unknownIsNewer takes an error from package block. The frame's checksum has passed by then,
// so a method that is unknown is new, not damaged.
func unknownIsNewer(err error) error {
	if errors.Is(err, block.ErrMethod) {
		return fmt.Errorf("%w: %w", ErrNewer, err)
	}
	return err
}
