package remote

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
)

// A spool is a temporary copy of the file. It takes over when a server stops serving ranges,
// or when ranges from its changing targets cannot be shown to be of one file.
type spool struct {
	wanted atomic.Bool
	ready  atomic.Pointer[os.File]

	mutex   sync.Mutex // keeps close from falling within the filling
	file    *os.File
	named   bool  // Windows removes only closed files
	verdict error // a change, which another download would only find again
}

func (f *File) readSpool(p []byte, offset int64) error {
	f.spool.wanted.Store(true)
	if f.spool.ready.Load() == nil {
		_, err, _ := f.shared.Do("spool", func() (any, error) { return nil, f.spool.prepare(f) })
		if err != nil {
			return err
		}
	}
	_, err := f.spool.ready.Load().ReadAt(p, offset)
	return err
}

func (s *spool) prepare(f *File) (err error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.ready.Load() != nil || s.verdict != nil {
		return s.verdict
	}
	if err := f.ctx.Err(); err != nil {
		return err // nothing would remove the file
	}
	if s.file == nil {
		s.file, err = os.CreateTemp("", "huffar-spool-")
		if err != nil {
			return fmt.Errorf("%w, so set TMPDIR to a directory with room: %w", errNeedsWhole, err)
		}
		s.named = os.Remove(s.file.Name()) != nil
	}
	err = f.copyTo(s.file)
	if err == nil {
		s.ready.Store(s.file)
	}
	if errors.Is(err, ErrChanged) {
		s.verdict = err
	}
	return err
}

// copyTo downloads the file, and compares it with all that was read before.
func (f *File) copyTo(file *os.File) error {
	last := f.target.Load()
	d := &download{route: &route{file: f}, version: last.version}
	defer d.close()
	if !last.lost() {
		d.route.at = last.version.url
	}
	size, err := io.Copy(io.NewOffsetWriter(file, 0), io.LimitReader(d, f.size+1))
	if err != nil {
		return fmt.Errorf("while downloading the whole file: %w", err)
	}
	if size != f.size {
		return ErrChanged
	}
	return f.ledger.audit(file)
}

func (s *spool) close() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.file != nil {
		_ = s.file.Close() // nothing that matters was written
	}
	if s.named {
		_ = os.Remove(s.file.Name())
		s.named = false
	}
}
