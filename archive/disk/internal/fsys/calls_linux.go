//go:build !portable

package fsys

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io/fs"
	"slices"
	"strconv"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	searchOnly = unix.O_PATH
	omitTime   = unix.UTIME_OMIT
)

// Children lists a directory from OpenDir, in no order. buffer is scratch space.
func (h Handle) Children(buffer []byte) (children []Child, err error) {
	for {
		n, err := uninterrupted(func() (int, error) { return unix.Getdents(h.fd, buffer) })
		if n <= 0 {
			return children, err
		}
		const lengthAt, typeAt, nameAt = 16, 18, 19 // in struct linux_dirent64
		const usualLength = 32
		children = slices.Grow(children, n/usualLength)
		for b := buffer[:n]; len(b) > 0; b = b[binary.NativeEndian.Uint16(b[lengthAt:]):] {
			name := b[nameAt : nameAt+bytes.IndexByte(b[nameAt:], 0)]
			if string(name) != "." && string(name) != ".." {
				children = append(children, Child{string(name), types[b[typeAt]&15]})
			}
		}
	}
}

// Mknod makes a FIFO or a device that only its owner may use.
func (h Handle) Mknod(name string, kind fs.FileMode, major, minor uint32) error {
	return retry(func() error { return unix.Mknodat(h.fd, name, nodeMode(kind), int(unix.Mkdev(major, minor))) })
}

func renameExclusive(fd int, old, name string) error {
	return unix.Renameat2(fd, old, fd, name, unix.RENAME_NOREPLACE)
}

func setOpenTimes(fd int, times *[2]unix.Timespec) error {
	_, _, errno := unix.Syscall6(unix.SYS_UTIMENSAT, uintptr(fd), 0, uintptr(unsafe.Pointer(times)), 0, 0, 0)
	if errno != 0 {
		return errno
	}
	return nil
}

func (h Handle) childPath(name string) string {
	return "/proc/self/fd/" + strconv.Itoa(h.fd) + "/" + name
}

// chmodChild pins the child first on kernels before 6.6, whose fchmodat always follows links.
func chmodChild(dir Handle, name string, perm uint32) error {
	if err := unix.Fchmodat(dir.fd, name, perm, unix.AT_SYMLINK_NOFOLLOW); !errors.Is(err, unix.EOPNOTSUPP) {
		return err
	}
	child, err := dir.open(name, unix.O_PATH, 0, false)
	if err != nil {
		return err
	}
	defer child.Close()
	info, err := child.Stat()
	if err != nil || info.Mode == fs.ModeSymlink {
		return unix.ELOOP
	}
	return unix.Chmod("/proc/self/fd/"+strconv.Itoa(child.fd), perm)
}
