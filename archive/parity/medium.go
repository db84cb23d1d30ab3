package parity

import (
	"fmt"
	"io"
	"sync"
)

const sectorSize = 4 << 10

// A prefetcher is what package archive calls a Prefetcher.
type prefetcher interface {
	Prefetch(offset, length int64)
}

// A medium is a file that may have unreadable sectors, and may be shorter than it should be.
type medium struct {
	file io.ReaderAt
	size int64

	mutex sync.RWMutex
	bad   map[int64]bool // sectors; a failing disk takes seconds over each, so they are not asked for again
}

func newMedium(file io.ReaderAt, size int64) (*medium, error) {
	if size < 0 {
		return nil, fmt.Errorf("a file cannot have %d bytes", size)
	}
	return &medium{file: file, size: size, bad: map[int64]bool{}}, nil
}

// read fills b, with zeros for what is unreadable or past the end. Other errors, such as a network's, say nothing
// about the stored bytes, and are returned.
func (m *medium) read(b []byte, offset int64) error {
	present := m.present(Range{offset, int64(len(b))})
	clear(b[present:])
	b = b[:present]
	if !m.unreadable(Range{offset, present}) {
		err := m.readExactly(b, offset)
		if !isMediumError(err) {
			return err
		}
	}
	for len(b) > 0 {
		piece := b[:min(int64(len(b)), sectorSize-offset%sectorSize)]
		if err := m.readSector(piece, offset); err != nil {
			return err
		}
		b = b[len(piece):]
		offset += int64(len(piece))
	}
	return nil
}

func (m *medium) readSector(b []byte, offset int64) error {
	if !m.unreadable(Range{offset, int64(len(b))}) {
		err := m.readExactly(b, offset)
		if !isMediumError(err) {
			return err
		}
		m.mutex.Lock()
		m.bad[offset/sectorSize] = true
		m.mutex.Unlock()
	}
	clear(b)
	return nil
}

func (m *medium) readExactly(b []byte, offset int64) error {
	if len(b) == 0 {
		return nil
	}
	n, err := m.file.ReadAt(b, offset)
	if n == len(b) {
		return nil
	}
	if err == nil || err == io.EOF {
		return fmt.Errorf("the file ends at byte %d, not %d: %w", offset+int64(n), m.size, io.ErrUnexpectedEOF)
	}
	return err
}

// present returns how much of a range lies before the end.
func (m *medium) present(r Range) int64 { return max(0, min(r.Length, m.size-r.Offset)) }

// unreadable reports whether a read has failed in a range.
func (m *medium) unreadable(r Range) bool {
	m.mutex.RLock()
	defer m.mutex.RUnlock()
	if len(m.bad) == 0 || r.Length == 0 {
		return false
	}
	for sector := r.Offset / sectorSize; sector*sectorSize < r.end(); sector++ {
		if m.bad[sector] {
			return true
		}
	}
	return false
}

// gave reports whether a range that was read holds nothing but the file's own bytes.
func (m *medium) gave(r Range) bool { return m.present(r) == r.Length && !m.unreadable(r) }

func (m *medium) prefetch(r Range) {
	ahead, can := m.file.(prefetcher)
	if can && m.present(r) > 0 {
		ahead.Prefetch(r.Offset, m.present(r))
	}
}
