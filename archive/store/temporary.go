package store

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
)

// writebackStep bytes at a time are sent on to the disk, so that the last sync has little to wait for.
const writebackStep = 8 << 20

const (
	openMode    = 0o666 // a new file, before the umask
	privateMode = 0o600
)

// temporary is the sink for a regular file. It writes a private file beside it, and names that last.
type temporary struct {
	name    string      // as given, for messages
	path    string      // the name to take, with links followed
	old     fs.FileInfo // the file to replace, or nil
	options CreateOptions
	written int64
	started int64 // this many bytes are on their way to the disk

	// mutex keeps abort from falling within the making or the naming of the file.
	mutex   sync.Mutex
	file    *os.File
	aborted bool
}

func createTemporary(name string, old fs.FileInfo, options CreateOptions) (*Output, error) {
	t := &temporary{name: name, path: name, old: old, options: options}
	if err := t.checkFree(); err != nil {
		return nil, err
	}
	out := &Output{Name: name, sink: t}
	if old != nil {
		target, err := filepath.EvalSymlinks(name)
		if err != nil {
			return nil, err
		}
		t.path = target
		out.files = append(out.files, old)
	}
	if options.BeforeTemporary != nil {
		options.BeforeTemporary(t.abort)
	}
	if err := t.makeFile(); err != nil {
		return nil, writeError(name, err)
	}
	info, err := t.file.Stat()
	if err != nil {
		t.abort()
		return nil, writeError(name, err)
	}
	out.files = append(out.files, info)
	return out, nil
}

// checkFree counts a link that leads nowhere as a name that is taken.
func (t *temporary) checkFree() error {
	_, err := os.Lstat(t.path)
	if err == nil && !t.options.Force {
		return fmt.Errorf("%s: %w", t.name, ErrExists)
	}
	return nil
}

func (t *temporary) makeFile() (err error) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.aborted {
		return fs.ErrClosed
	}
	t.file, err = os.CreateTemp(directoryOf(t.path), ".huffar-*.tmp")
	return err
}

func (t *temporary) Write(b []byte) (int, error) {
	n, err := t.file.Write(b)
	t.written += int64(n)
	waiting := t.written - t.started
	if waiting >= writebackStep && !t.options.NoSync {
		startWriteback(t.file, t.started, waiting)
		t.started = t.written
	}
	return n, writeError(t.name, err)
}

func (t *temporary) commit() error {
	t.setOwnerAndMode()
	if err := finish(t.file, !t.options.NoSync); err != nil {
		return writeError(t.name, err)
	}
	if err := t.takeName(); err != nil {
		return err
	}
	t.abort() // a link leaves the temporary name, which must go before the directory is synced
	if t.options.NoSync {
		return nil
	}
	if err := syncDir(directoryOf(t.path)); err != nil {
		return fmt.Errorf("%s: it is written, but may not outlast a power cut: %w", t.name, err)
	}
	return nil
}

// setOwnerAndMode ignores failures: some file systems have neither, and the file then stays private.
func (t *temporary) setOwnerAndMode() {
	if t.old == nil {
		_ = t.file.Chmod(newFileMode(t.file.Name() + ".mode"))
		return
	}
	copyOwner(t.file, t.old)
	_ = t.file.Chmod(t.old.Mode().Perm())
}

func (t *temporary) takeName() error {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.aborted {
		return writeError(t.name, fs.ErrClosed)
	}
	// A link fails where a rename would replace a file that has appeared meanwhile.
	if !t.options.Force && os.Link(t.file.Name(), t.path) == nil {
		return nil
	}
	if err := t.checkFree(); err != nil {
		return err
	}
	return writeError(t.name, os.Rename(t.file.Name(), t.path))
}

func (t *temporary) abort() {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.file != nil && !t.aborted {
		_ = t.file.Close() // first, since Windows removes only closed files
		_ = os.Remove(t.file.Name())
	}
	t.aborted = true
}

// newFileMode returns the permissions that a new file gets. The umask call reads only by setting,
// which other goroutines would feel, so where the system does not tell, an empty file is made at probe.
func newFileMode(probe string) fs.FileMode {
	mask, known := readUmask()
	if known {
		return openMode &^ mask
	}
	return probeMode(probe)
}

func probeMode(probe string) fs.FileMode {
	file, err := os.OpenFile(probe, os.O_WRONLY|os.O_CREATE|os.O_EXCL, openMode)
	if err != nil {
		return privateMode
	}
	info, err := file.Stat()
	_ = file.Close()
	_ = os.Remove(probe)
	if err != nil {
		return privateMode
	}
	return info.Mode().Perm()
}
