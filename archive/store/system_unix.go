//go:build unix

package store

import (
	"errors"
	"io/fs"
	"os"
	"syscall"
)

// syncDir makes a rename durable, where the directory can be read and the file system can do it.
func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return nil //nolint:nilerr // a directory may be writable but not readable
	}
	defer dir.Close()
	err = dir.Sync()
	if errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}

// copyOwner gives file the group and the user of old, each if this user may.
func copyOwner(file *os.File, old fs.FileInfo) {
	st, ok := old.Sys().(*syscall.Stat_t)
	if ok {
		_ = file.Chown(-1, int(st.Gid))
		_ = file.Chown(int(st.Uid), -1)
	}
}
