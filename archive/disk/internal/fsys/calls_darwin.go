//go:build !portable

package fsys

import (
	"io/fs"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	searchOnly = unix.O_RDONLY
	omitTime   = -2 // UTIME_OMIT
)

// Children lists a directory from OpenDir, in no order. buffer is scratch space.
func (h Handle) Children(buffer []byte) (children []Child, err error) {
	for {
		n, err := uninterrupted(func() (int, error) { return unix.ReadDirent(h.fd, buffer) })
		if n <= 0 {
			return children, err
		}
		_, _, names := unix.ParseDirent(buffer[:n], -1, nil)
		for _, name := range names {
			children = append(children, Child{name, fs.ModeIrregular})
		}
	}
}

// Mknod makes a FIFO or a device that only its owner may use.
func (h Handle) Mknod(name string, kind fs.FileMode, major, minor uint32) error {
	if kind == fs.ModeNamedPipe {
		return unix.Mkfifo(h.childPath(name), 0o600)
	}
	return unix.Mknod(h.childPath(name), nodeMode(kind), int(unix.Mkdev(major, minor)))
}

func renameExclusive(fd int, old, name string) error {
	return unix.RenameatxNp(fd, old, fd, name, unix.RENAME_EXCL)
}

func setOpenTimes(fd int, times *[2]unix.Timespec) error {
	return unix.UtimesNanoAt(unix.AT_FDCWD, Handle{fd: fd}.path(), times[:], unix.AT_SYMLINK_NOFOLLOW)
}

// path returns the handle's path, or "" if it has none. Calls on "" fail.
func (h Handle) path() string {
	b := new([unix.PathMax]byte)
	var pin runtime.Pinner
	pin.Pin(b)
	defer pin.Unpin()
	if _, err := unix.FcntlInt(uintptr(h.fd), unix.F_GETPATH, int(uintptr(unsafe.Pointer(b)))); err != nil {
		return ""
	}
	return unix.ByteSliceToString(b[:])
}

func (h Handle) childPath(name string) string {
	dir := h.path()
	if dir != "" {
		return dir + "/" + name
	}
	return ""
}

func chmodChild(dir Handle, name string, perm uint32) error {
	return unix.Fchmodat(dir.fd, name, perm, unix.AT_SYMLINK_NOFOLLOW)
}
