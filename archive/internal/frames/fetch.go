// Package frames is the one way that a frame is placed, fetched and checked, or found by a scan.
//
// An [Output] places frames and builds the index. A [File] fetches the frame that is said to be at
// some place, and an [Indexed] archive knows those places. A [Scanner] finds frames from the front,
// and a [Stream] gives them out in the order that extraction needs. A [Cache] keeps decoded blocks.
package frames

import (
	"errors"
	"fmt"
	"io"
	"syscall"

	"github.com/huffar/huffar/archive/internal/format"
)

// A File is the bytes of an archive that can be read at any offset. It is safe for concurrent use.
type File struct {
	Source    io.ReaderAt
	Size      int64
	BlockSize int
}

// A prefetcher is an archive.Prefetcher.
type prefetcher interface {
	Prefetch(offset, length int64)
}

// A layer, such as decryption, gives bytes that are kept in another source.
type layer interface {
	Stored(offset, length int64) (source io.ReaderAt, storedOffset, storedLength int64)
}

func isDelayed(source io.ReaderAt) bool {
	above, isLayer := source.(layer)
	if isLayer {
		source, _, _ = above.Stored(0, 0)
	}
	_, delayed := source.(prefetcher)
	return delayed
}

// Fetch reads the frame that should be at where, into *buffer if that is not nil, and checks that
// it is that one. An unreadable sector counts as damage, and so does what a layer calls that.
func (f *File) Fetch(buffer *[]byte, where format.Range, kind format.Kind, number int64) (format.Frame, error) {
	if where.Length == 0 {
		return format.Frame{}, kind.Damaged(number, format.ErrMissing)
	}
	if buffer == nil {
		buffer = new([]byte)
	}
	*buffer = format.Resize(*buffer, int(where.Length))
	err := ReadAt(f.Source, *buffer, where.Offset)
	if errors.Is(err, syscall.EIO) {
		err = kind.Damaged(number, format.At(syscall.EIO, where.Offset))
	} else if errors.Is(err, format.ErrDamaged) {
		err = kind.Damaged(number, err)
	}
	if err != nil {
		return format.Frame{}, err
	}

	frame, err := format.ParseFrameHeader(*buffer, where.Offset)
	if err != nil {
		return format.Frame{}, kind.Damaged(number, err)
	}
	if frame.Kind != kind || frame.Number != number || frame.Extent() != where || frame.BlockSize != f.BlockSize {
		return format.Frame{}, kind.Damaged(number, format.At(format.ErrMisplaced, where.Offset))
	}
	frame.Payload = (*buffer)[format.FrameHeaderSize:]
	return frame, nil
}

// Prefetch tells a source with a long delay what is about to be fetched.
func (f *File) Prefetch(where format.Range) {
	p, ok := f.Source.(prefetcher)
	if ok && where.Length > 0 {
		p.Prefetch(where.Offset, where.Length)
	}
}

// ReadAt fills b, or says that the archive is truncated.
func ReadAt(source io.ReaderAt, b []byte, offset int64) error {
	n, err := source.ReadAt(b, offset)
	switch {
	case n == len(b):
		return nil
	case err == nil || errors.Is(err, io.EOF):
		return fmt.Errorf("%w: it ends at byte %d", format.ErrTruncated, offset+int64(n))
	}
	return err
}
