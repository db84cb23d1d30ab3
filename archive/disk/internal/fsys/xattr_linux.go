//go:build !portable

package fsys

import (
	"errors"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A child that cannot be opened has its attributes reached by a path through /proc, or, where
// there is none, by the calls below, which came with Linux 6.13.

const hasPOSIXACLs = true

// xattrArgs is struct xattr_args.
type xattrArgs struct {
	value       uint64
	size, flags uint32
}

func (n Node) listXattrsAt(b []byte) (int, error) {
	child, err := unix.BytePtrFromString(n.Name)
	if err != nil {
		return 0, err
	}
	return xattrResult(unix.Syscall6(unix.SYS_LISTXATTRAT, uintptr(n.fd), uintptr(unsafe.Pointer(child)),
		unix.AT_SYMLINK_NOFOLLOW, uintptr(unsafe.Pointer(unsafe.SliceData(b))), uintptr(len(b)), 0))
}

func (n Node) getXattrAt(name string, b []byte) (int, error) {
	return n.xattrAt(unix.SYS_GETXATTRAT, name, b)
}

func (n Node) setXattrAt(name string, b []byte) (int, error) {
	return n.xattrAt(unix.SYS_SETXATTRAT, name, b)
}

func (n Node) removeXattrAt(name string) (int, error) {
	return n.xattrAt(unix.SYS_REMOVEXATTRAT, name, nil)
}

func (n Node) xattrAt(call uintptr, name string, value []byte) (int, error) {
	child, childErr := unix.BytePtrFromString(n.Name)
	attribute, nameErr := unix.BytePtrFromString(name)
	if err := errors.Join(childErr, nameErr); err != nil {
		return 0, err
	}
	var args xattrArgs
	if len(value) > 0 {
		var pin runtime.Pinner // args holds the address as a number
		pin.Pin(&value[0])
		defer pin.Unpin()
		args = xattrArgs{value: uint64(uintptr(unsafe.Pointer(&value[0]))), size: uint32(len(value))}
	}
	return xattrResult(unix.Syscall6(call, uintptr(n.fd), uintptr(unsafe.Pointer(child)), unix.AT_SYMLINK_NOFOLLOW,
		uintptr(unsafe.Pointer(attribute)), uintptr(unsafe.Pointer(&args)), unsafe.Sizeof(args)))
}

func xattrResult(size, _ uintptr, errno unix.Errno) (int, error) {
	switch errno {
	case 0:
		return int(size), nil
	case unix.ENOSYS:
		return 0, errNoPath
	}
	return 0, errno
}

var errNoPath = errors.New("this kernel needs /proc for that, and it is not mounted")

const errNoXattr = unix.ENODATA
