package mount

import (
	"io/fs"
	"syscall"

	"golang.org/x/sys/unix"
)

// unmount takes away the file system with the given root, even if it is in use.
func unmount(point string, _ *syscall.Stat_t) error {
	if err := unix.Unmount(point, unix.MNT_FORCE); err != nil {
		return &fs.PathError{Op: "unmount", Path: point, Err: err}
	}
	return nil
}
