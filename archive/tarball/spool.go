package tarball

import (
	"bytes"
	"io"
	"os"
)

// maxSpooled limits the temporary file, whose directory may be in memory.
const maxSpooled = 1 << 30

// A spool is a temporary file that holds one file's content at a time.
type spool struct {
	file      *os.File
	removed   bool
	forbidden bool
}

// hold reads the size bytes of r, or as many as there is room for, and returns another reader of them all.
// Its only errors are those of r: without room, a duplicate is just stored again.
func (s *spool) hold(r io.Reader, size int64) (again io.Reader, isWhole bool, err error) {
	if s.forbidden || size > maxSpooled || !s.open() {
		return r, false, nil
	}
	buffer := make([]byte, 256<<10)
	for at := int64(0); at < size; at += int64(len(buffer)) {
		buffer = buffer[:min(int64(len(buffer)), size-at)]
		if _, err := io.ReadFull(r, buffer); err != nil {
			return nil, false, err
		}
		n, _ := s.file.WriteAt(buffer, at)
		if n < len(buffer) {
			return io.MultiReader(io.NewSectionReader(s.file, 0, at), bytes.NewReader(buffer), r), false, nil
		}
	}
	return io.NewSectionReader(s.file, 0, size), true, nil
}

func (s *spool) open() bool {
	if s.file == nil {
		file, err := os.CreateTemp("", "huffar-import-")
		if err != nil {
			return false
		}
		s.file = file
		s.removed = os.Remove(file.Name()) == nil // Windows removes only closed files
	}
	return true
}

func (s *spool) close() {
	if s.file == nil {
		return
	}
	_ = s.file.Close() // nothing in it is still needed
	if !s.removed {
		_ = os.Remove(s.file.Name())
	}
}
