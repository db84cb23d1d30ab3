//go:build unix

package cli

import (
	"errors"
	"io/fs"
	"os"
	"syscall"
)

// umask must be called while no other goroutine is making files.
func umask() fs.FileMode {
	mask := syscall.Umask(0o077)
	syscall.Umask(mask)
	return fs.FileMode(mask)
}

// syncDir makes a rename durable, where the directory can be read and the file system can do it.
func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return nil //nolint:nilerr // a directory may be writable but not readable
	}
	defer dir.Close()
	if err := dir.Sync(); !errors.Is(err, syscall.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil
}

// copyOwner gives file the group and the user of old, each if this user may.
func copyOwner(file *os.File, old fs.FileInfo) {
	if st, ok := old.Sys().(*syscall.Stat_t); ok {
		_ = file.Chown(-1, int(st.Gid))
		_ = file.Chown(int(st.Uid), -1)
	}
}
