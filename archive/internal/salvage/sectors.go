package salvage

import (
	"errors"
	"io"
	"syscall"
)

// skipBadSectors reads zeros for sectors that the disk cannot read. Checksums then find them.
type skipBadSectors struct{ io.ReaderAt }

func (s skipBadSectors) ReadAt(b []byte, offset int64) (int, error) {
	const sector = 4096
	n, err := s.ReaderAt.ReadAt(b, offset)
	for errors.Is(err, syscall.EIO) {
		bad := min(len(b)-n, int(sector-(offset+int64(n))%sector))
		clear(b[n : n+bad])
		n += bad
		if n == len(b) {
			return n, nil
		}
		var more int
		more, err = s.ReaderAt.ReadAt(b[n:], offset+int64(n))
		n += more
	}
	return n, err
}
