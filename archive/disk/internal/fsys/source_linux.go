//go:build !portable

package fsys

import (
	"errors"
	"strconv"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// noOpenat2 is set once the kernel, or a filter in front of it, has refused the call.
var noOpenat2 atomic.Bool

// OpenListed opens a child that its directory lists as a regular file. A mount can put a device
// in its place, and opening a device can act on it, so a mount point is looked at first.
// Reading it after a Stat leaves its access time alone, where the system allows.
func (h Handle) OpenListed(name string, follow bool) (Handle, error) {
	if noOpenat2.Load() {
		return h.openIfRegular(name, follow)
	}
	flags := readFlags | unix.O_CLOEXEC
	if !follow {
		flags |= unix.O_NOFOLLOW
	}
	file, err := openForStat(func(extraFlags int) (Handle, error) {
		how := unix.OpenHow{Flags: uint64(flags | extraFlags), Resolve: unix.RESOLVE_NO_XDEV}
		fd, err := uninterrupted(func() (int, error) { return unix.Openat2(h.fd, name, &how) })
		return Handle{fd: fd}, err
	})
	switch {
	case err == nil:
		return file, nil
	case errors.Is(err, unix.EXDEV):
		return h.openIfRegular(name, follow)
	case errors.Is(err, unix.ENOSYS), errors.Is(err, unix.EPERM):
		file, err := h.openIfRegular(name, follow)
		if err == nil {
			noOpenat2.Store(true)
		}
		return file, err
	}
	return Handle{}, err
}

// Identity returns a text that only this file has on its device, or "" if the system has no such
// proof. Unlike inode numbers, file handles do not repeat where NFS joins several disks or subvolumes.
func (n Node) Identity() string {
	handle, _, err := unix.NameToHandleAt(n.fd, n.Name, unix.AT_EMPTY_PATH)
	if err != nil {
		return ""
	}
	// FUSE's handles stand for paths, and are reused. Asking for the type of a file system
	// can be a round trip, so that is done only for the kind of handle that FUSE gives.
	const inodeAndGeneration = 0x81
	if handle.Type() == inodeAndGeneration {
		var system unix.Statfs_t
		if unix.Fstatfs(n.fd, &system) != nil || system.Type == unix.FUSE_SUPER_MAGIC {
			return ""
		}
	}
	return strconv.Itoa(int(handle.Type())) + ":" + string(handle.Bytes())
}

// MountID tells apart two mounts of one device. It is 0 if the system does not say.
func (h Handle) MountID() uint64 {
	var st unix.Statx_t
	err := retry(func() error { return unix.Statx(h.fd, "", unix.AT_EMPTY_PATH, unix.STATX_MNT_ID, &st) })
	if err == nil && st.Mask&unix.STATX_MNT_ID != 0 {
		return st.Mnt_id
	}
	_, mount, _ := unix.NameToHandleAt(h.fd, "", unix.AT_EMPTY_PATH) // before Linux 5.8
	return uint64(mount)
}

// ReadCached is Read, but gives only what is in memory: ErrNotCached if that is nothing, and
// [errors.ErrUnsupported] if the file system cannot tell.
func (h Handle) ReadCached(b []byte, offset int64) (int, error) {
	n, err := uninterrupted(func() (int, error) { return unix.Preadv2(h.fd, [][]byte{b}, offset, unix.RWF_NOWAIT) })
	switch {
	case errors.Is(err, unix.EAGAIN):
		return 0, ErrNotCached
	case err != nil:
		return 0, errors.ErrUnsupported // Read reports any other trouble
	}
	return n, nil
}

// WillNeed has the system start to read a part of the file, and does not wait for it.
func (h Handle) WillNeed(offset, length int64) {
	_ = unix.Fadvise(h.fd, offset, length, unix.FADV_WILLNEED) // it is only a hint
}
